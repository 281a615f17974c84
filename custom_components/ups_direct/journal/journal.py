"""Keep a UPS's record, outage log and energy total current, and announce its events."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from ..upswire import Driver, Snapshot
from ..upswire.model import readings
from ..upswire.protection import News
from ..upswire.runtime.protector import Protector
from .battery import BatteryWatch
from .energy import SAMPLE_INTERVAL, EnergyMeter
from .events import EventFinder, UpsEvent
from .record import RecordStore

SIGNAL_EVENT: SignalType[Any, UpsEvent] = SignalType(f"{DOMAIN}_event")
"""Sent with the entry's coordinator, for each event."""
SIGNAL_UPDATE: SignalType[Any] = SignalType(f"{DOMAIN}_update")
"""Sent with the entry's coordinator, after any change that a trigger may wait for."""


class Journal:
    """Listens to the coordinator. Events wait until automations can hear them."""

    _coordinator: DataUpdateCoordinator[Snapshot]

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        driver: Driver,
        store: RecordStore,
        protector: Protector,
    ) -> None:
        self._hass, self._entry, self._driver, self._store = hass, entry, driver, store
        self._protector = protector
        self.record, self.log = store.record, store.log
        self.battery = BatteryWatch(self.record, protector.forget_battery)
        self.signal = f"{DOMAIN}_journal_{entry.entry_id}"
        """Sent when the outage log or what is known of the battery has changed."""
        self._shown: object = None
        self.energy = EnergyMeter(self.record)
        self.energy_signal = f"{DOMAIN}_energy_{entry.entry_id}"
        """Sent when the total has moved, which concerns one entity only."""
        self.watched_until = self.record.watched_until
        """When the previous run stopped."""
        self.announcing = False
        """Whether start-up is over, and changes are told to triggers."""
        self._finder = EventFinder(self.record, self.log, came_back=protector.came_back)
        self._waiting: list[UpsEvent] = []
        self._started = False
        self._subscriptions: list[Callable[[], None]] = []

    @property
    def metered(self) -> bool:
        """Whether the unit has an energy counter of its own."""
        return readings.ENERGY.key in self._driver.capabilities.readings

    @callback
    def async_start(self, coordinator: DataUpdateCoordinator[Snapshot]) -> None:
        """Begin to listen. Do so before the entities, which show the record."""
        hass, self._coordinator = self._hass, coordinator
        self._async_sample(dt_util.utcnow())
        self._subscriptions = [
            coordinator.async_add_listener(self._async_on_update),
            async_track_time_interval(hass, self._async_sample, SAMPLE_INTERVAL),
            async_at_started(hass, self._async_begin_announcing),
            self._entry.async_on_state_change(self._async_begin_announcing),
        ]

    async def async_close(self) -> None:
        """Stop listening, and save."""
        while self._subscriptions:
            self._subscriptions.pop()()
        # Events that nobody heard are left for the next start to find again.
        if self.announcing:
            self._async_send()
            self.announcing = False
            self.record.watched_until = dt_util.utcnow()
            self.energy.write()
            await self._store.async_save()

    @callback
    def async_announce(self, events: list[UpsEvent]) -> None:
        """Tell of these events, and have the triggers look at the UPS again."""
        self._waiting += events
        # After the entities, so that an automation which this starts sees new states.
        self._hass.loop.call_soon(self._async_send)

    @callback
    def async_hear(self, news: News) -> None:
        """Note in the log what protection did."""
        self.log.hear(news, powers_host=self._protector.settings.powers_host)
        self._async_publish_changes()

    @callback
    def async_new_battery(self, installed: date) -> None:
        """Forget all that the old battery did."""
        self.battery.replace(installed)
        self._async_publish_changes()

    @callback
    def _async_on_update(self) -> None:
        if self._coordinator.last_update_success:
            self.async_announce(self._finder.observe(self._driver, dt_util.utcnow()))
            self.battery.see(self._driver.snapshot, self._hass.loop.time())
            self._async_show_changes()
        else:
            self.energy.interrupt()
            self.battery.interrupt()
            self._finder.interrupt()
            self.async_announce([])

    @callback
    def _async_begin_announcing(self, hass: HomeAssistant | None = None) -> None:
        """Tell what has happened, once automations run and conditions can hold."""
        self._started |= hass is not None
        loaded = self._entry.state is ConfigEntryState.LOADED
        if self._started and loaded and not self.announcing:
            self.announcing = True
            self._async_send()

    @callback
    def _async_send(self) -> None:
        if not self.announcing:
            return
        events, self._waiting = self._waiting, []
        for event in events:
            async_dispatcher_send(self._hass, SIGNAL_EVENT, self._coordinator, event)
        async_dispatcher_send(self._hass, SIGNAL_UPDATE, self._coordinator)
        self._store.async_save_changes()

    @callback
    def _async_sample(self, now: datetime) -> None:
        if not self._coordinator.last_update_success:
            return
        before = self.energy.total
        self.energy.sample(self._driver.snapshot, now, metered=self.metered)
        if self.energy.total != before:
            async_dispatcher_send(self._hass, self.energy_signal)
        self.battery.see(self._driver.snapshot, self._hass.loop.time())
        self._async_publish_changes()

    @callback
    def _async_publish_changes(self) -> None:
        self._async_show_changes()
        if self.announcing:
            self._store.async_save_changes()

    @callback
    def _async_show_changes(self) -> None:
        record, revision = self.record, self.log.revision
        shown = revision, record.battery, record.test_failed, self.battery.verdict
        if shown != self._shown:
            self._shown = shown
            async_dispatcher_send(self._hass, self.signal)
