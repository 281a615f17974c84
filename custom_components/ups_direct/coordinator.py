"""Keep one UPS's state current, and tell Home Assistant what happens to it."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import override

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util
from homeassistant.util.signal_type import SignalType

from .const import CONF_MEASUREMENT_INTERVAL, CONF_STATUS_INTERVAL, DOMAIN, LOGGER
from .helpers.errors import translate
from .journal.energy import SAMPLE_INTERVAL, EnergyMeter
from .journal.events import Journal, UpsEvent
from .journal.record import RecordStore
from .protection import repairs
from .protection.host import Protection
from .upswire import Driver, Monitor, Snapshot, UpsError
from .upswire.errors import NoAnswerError
from .upswire.model import readings
from .upswire.runtime.monitor import MEASUREMENT_INTERVAL
from .upswire.server import Share

type UpsConfigEntry = ConfigEntry[UpsCoordinator]

SIGNAL_EVENT: SignalType["UpsCoordinator", UpsEvent] = SignalType(f"{DOMAIN}_event")
SIGNAL_UPDATE: SignalType["UpsCoordinator"] = SignalType(f"{DOMAIN}_update")

_CONNECT_LIMIT = 30
"""Seconds after which set-up goes on without the unit, so that protection can."""


class UpsCoordinator(DataUpdateCoordinator[Snapshot]):
    """Is pushed to by a `Monitor`: its own timer cannot go below a second."""

    config_entry: UpsConfigEntry

    def __init__(
        self,
        hass: HomeAssistant,
        entry: UpsConfigEntry,
        driver: Driver,
        store: RecordStore,
        protection: Protection,
        share: Share | None,
    ) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        self.driver = driver
        self.data = driver.snapshot
        self.protection = protection
        self.share = share
        self.heard = False
        """Whether the unit has answered since the entry was loaded."""
        self.record = store.record
        self.energy = EnergyMeter(self.record)
        self.energy_signal = f"{DOMAIN}_energy_{entry.entry_id}"
        """Sent when the total has moved, which concerns one entity only."""
        self.watched_until = self.record.watched_until
        """When the previous run stopped."""
        self.lost_since: datetime | None = None
        self.link_error: UpsError | None = None
        self._store = store
        self._journal = Journal(self.record, came_back=protection.protector.came_back)
        self._saved = replace(self.record)
        self._monitor: Monitor
        self._polling: asyncio.Task[None] | None = None
        self._subscriptions: list[Callable[[], None]] = []
        self._started = self._stopping = False
        self._held: list[UpsEvent] | None = []
        """Events that wait until automations can hear them; None from then on."""

    @property
    def announcing(self) -> bool:
        """Whether start-up is over, and changes are told to triggers."""
        return self._held is None

    @property
    def on_battery(self) -> bool:
        """Whether the unit was on battery when it was last heard."""
        if not self.heard:
            return self.protection.protector.state.on_battery
        return bool(self.data.values.get(readings.ON_BATTERY.key))

    @property
    def metered(self) -> bool:
        """Whether the unit has an energy counter of its own."""
        return readings.ENERGY.key in self.driver.capabilities.readings

    async def async_connect(self) -> None:
        """Try once to read the unit, so that its entities are there from the start."""
        error: UpsError | None = None
        try:
            async with asyncio.timeout(_CONNECT_LIMIT):
                await self.driver.connect()
                self.data = await self.driver.read()
        except UpsError as failure:
            error = failure
        except TimeoutError:
            error = NoAnswerError(device=self.driver.config.name)
        self.heard = error is None
        if error is None:
            self._async_sample_energy(dt_util.utcnow())
        else:
            self._async_lose_link(error)
        options = self.config_entry.options
        self._monitor = Monitor(
            self.driver,
            self._async_on_link,
            status_interval=options.get(CONF_STATUS_INTERVAL),
            measurement_interval=options.get(
                CONF_MEASUREMENT_INTERVAL, MEASUREMENT_INTERVAL
            ),
            urgent=self.protection.protector.settings.protect,
            connected=self.heard,
        )

    @override
    async def _async_update_data(self) -> Snapshot:
        """Bring the measurements forward. This is only asked for by hand."""
        self._monitor.refresh()
        if not self.last_update_success and self.last_exception:
            raise self.last_exception
        return self.driver.snapshot

    @callback
    def async_start(self) -> None:
        """Begin to poll and to protect, now that the entities are there."""
        hass, entry = self.hass, self.config_entry
        self._async_on_snapshot()
        self._subscriptions = [
            self.driver.subscribe(self._async_on_snapshot),
            async_track_time_interval(hass, self._async_sample_energy, SAMPLE_INTERVAL),
            async_at_started(hass, self._async_release_events),
            entry.async_on_state_change(self._async_release_events),
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_on_stop),
            hass.bus.async_listen(EVENT_HOMEASSISTANT_CLOSE, self._async_on_close),
        ]
        # No background task: those are cancelled long before the last stage.
        self._polling = asyncio.create_task(
            self._monitor.run(), name=f"{DOMAIN} {entry.title}"
        )
        self.protection.async_start(
            self._monitor, self._async_announce, linked=self.heard, followers=self.share
        )

    @override
    async def async_shutdown(self) -> None:
        """Stop polling, let go of the port and save."""
        await super().async_shutdown()
        while self._subscriptions:
            self._subscriptions.pop()()
        await self.protection.async_close()
        polling, self._polling = self._polling, None
        if polling is not None:
            polling.cancel()
            await asyncio.wait([polling])
        await self.driver.close()
        if polling is not None:
            await self._async_save()

    async def _async_save(self) -> None:
        # Events that nobody heard are left for the next start to find again.
        if self.announcing:
            self.record.watched_until = dt_util.utcnow()
            self.energy.write()
            await self._store.async_save()

    async def _async_on_stop(self, event: Event) -> None:
        self.protection.async_stopping()
        if self.protection.protector.has_last_word:
            await self._async_save()
            self._held, self._stopping = [], True
        else:
            await self.async_shutdown()

    async def _async_on_close(self, event: Event) -> None:
        """Let protection arm the UPS, now that the recorder has closed."""
        await self.protection.protector.last_stage()
        await self.async_shutdown()

    @callback
    def _async_on_link(self, error: UpsError | None) -> None:
        self.protection.protector.on_link(error)
        if error is None:
            LOGGER.info("%s answers again", self.name)
            self.last_update_success = self.heard = True
            self.lost_since = self.link_error = None
            self._async_on_snapshot()
        else:
            self._async_lose_link(error)
            self._async_announce([])

    @callback
    def _async_lose_link(self, error: UpsError) -> None:
        self.lost_since, self.link_error = dt_util.utcnow(), error
        self.energy.interrupt()
        if self.share is not None:
            self.share.lose_link()
        self.async_set_update_error(translate(error, UpdateFailed))

    @callback
    def _async_on_snapshot(self) -> None:
        # While the link is being set up again, the snapshot's status is still old.
        if not self.last_update_success:
            return
        if self.share is not None:
            self.share.update(self.driver)
        events = self._journal.observe(self.driver, dt_util.utcnow())
        # States first, so that an automation that an event starts sees the new ones.
        self.async_set_updated_data(self.driver.snapshot)
        self._async_announce(events)
        self._async_update_issues()

    @callback
    def _async_release_events(self, hass: HomeAssistant | None = None) -> None:
        """Tell what has happened, once automations run and conditions can hold."""
        self._started |= hass is not None
        loaded = self.config_entry.state is ConfigEntryState.LOADED
        if self._started and loaded and not (self.announcing or self._stopping):
            held, self._held = self._held or [], None
            self._async_announce(held)

    @callback
    def _async_announce(self, events: list[UpsEvent]) -> None:
        if self._held is not None:
            self._held += events
            return
        for event in events:
            async_dispatcher_send(self.hass, SIGNAL_EVENT, self, event)
        async_dispatcher_send(self.hass, SIGNAL_UPDATE, self)
        self._async_save_changes()

    @callback
    def _async_sample_energy(self, now: datetime) -> None:
        if not self.last_update_success:
            return
        before = self.energy.total
        self.energy.sample(self.driver.snapshot, now, metered=self.metered)
        if self.energy.total != before:
            async_dispatcher_send(self.hass, self.energy_signal)
        if self.announcing:
            self._async_save_changes()

    @callback
    def _async_save_changes(self) -> None:
        if self.record != self._saved:
            self._saved = replace(self.record)
            self._store.async_schedule_save()

    @callback
    def _async_update_issues(self) -> None:
        hass, entry = self.hass, self.config_entry
        worn = self.data.values.get(readings.REPLACE_BATTERY.key)
        if worn is not None:
            repairs.async_set_issue(
                hass, entry, repairs.REPLACE_BATTERY, active=bool(worn)
            )
        failed = self.record.test_failed
        repairs.async_set_issue(hass, entry, repairs.TEST_FAILED, active=failed)
        for notice in self.driver.notices:
            active = notice in self.data.notices
            repairs.async_set_issue(hass, entry, notice.key, active=active)
