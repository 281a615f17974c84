"""Triggers for the automation editor.

They follow the coordinator and not entity states. A state trigger ignores a change
from unavailable, and so would miss an outage that began during a restart.
"""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, ClassVar, override

import probatio

from homeassistant.const import (
    ATTR_DEVICE_ID,
    CONF_BELOW,
    CONF_FOR,
    CONF_OPTIONS,
    CONF_TARGET,
)
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_call_later, async_track_point_in_utc_time
from homeassistant.helpers.target import TargetSelection
from homeassistant.helpers.trigger import (
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from .const import ATTR_REASON, DOMAIN
from .coordinator import UpsCoordinator
from .helpers.devices import async_device_id
from .helpers.targets import async_target_entries
from .journal.events import EventType, UpsEvent, battery_details
from .journal.journal import SIGNAL_EVENT, SIGNAL_UPDATE
from .upswire.model import readings

_FOR = {probatio.Optional(CONF_FOR, default=timedelta()): cv.positive_time_period}


class UpsTrigger(Trigger):
    """A trigger on the UPSes in a target."""

    _fields: ClassVar[dict[Any, Any]] = {}
    _run_action: TriggerActionRunner

    @classmethod
    @override
    async def async_validate_config(
        cls, hass: HomeAssistant, config: ConfigType
    ) -> ConfigType:
        """Validate the target and the options."""
        schema = probatio.Schema(
            {
                probatio.Required(CONF_TARGET): cv.TARGET_FIELDS,
                probatio.Required(CONF_OPTIONS, default={}): cls._fields,
            }
        )
        return dict(schema(config))

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._key = config.key
        self._target = TargetSelection(config.target or {})
        self._options = config.options or {}

    @override
    async def async_attach_runner(
        self,
        run_action: TriggerActionRunner,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        """Start to listen."""
        self._run_action = run_action
        return self._async_listen()

    @abstractmethod
    def _async_listen(self) -> CALLBACK_TYPE:
        """Subscribe, and return how to stop."""

    def _targets(self, coordinator: UpsCoordinator) -> bool:
        entry_id = coordinator.config_entry.entry_id
        return entry_id in async_target_entries(self._hass, self._target)

    def _fire(self, coordinator: UpsCoordinator, details: dict[str, Any]) -> None:
        payload = {
            ATTR_DEVICE_ID: async_device_id(coordinator),
            **self._options,
            **battery_details(coordinator.data),
            **details,
        }
        self._run_action(payload, f"{self._key} of {coordinator.name}")


class EventTrigger(UpsTrigger):
    """Fires when the event entity does."""

    _events: ClassVar[tuple[EventType, ...]]

    @override
    def _async_listen(self) -> CALLBACK_TYPE:
        return async_dispatcher_connect(self._hass, SIGNAL_EVENT, self._async_on_event)

    @callback
    def _async_on_event(self, coordinator: UpsCoordinator, event: UpsEvent) -> None:
        if event.type in self._events and self._targets(coordinator):
            self._fire(coordinator, event.data)


@dataclass(frozen=True, slots=True)
class Episode:
    """One occurrence of a state, such as an outage. A trigger fires once in it."""

    identity: Hashable
    due: datetime


class EpisodeTrigger(UpsTrigger):
    """Fires once a state has lasted long enough, even across a restart."""

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._handled_episodes: dict[str, Hashable] = {}
        self._timers: dict[str, CALLBACK_TYPE] = {}

    @abstractmethod
    def _episode(self, coordinator: UpsCoordinator, now: datetime) -> Episode | None:
        """Return the episode that the UPS is in."""

    @override
    def _async_listen(self) -> CALLBACK_TYPE:
        for entry in self._hass.config_entries.async_loaded_entries(DOMAIN):
            if entry.runtime_data.journal.announcing:
                # Saving an automation must not fire it.
                self._async_check(entry.runtime_data, fire=False)
        disconnect = async_dispatcher_connect(
            self._hass, SIGNAL_UPDATE, self._async_check
        )

        @callback
        def stop() -> None:
            disconnect()
            while self._timers:
                self._timers.popitem()[1]()

        return stop

    @callback
    def _async_check(self, coordinator: UpsCoordinator, *, fire: bool = True) -> None:
        entry_id, now = coordinator.config_entry.entry_id, dt_util.utcnow()
        if cancel := self._timers.pop(entry_id, None):
            cancel()
        episode = self._episode(coordinator, now)
        if not episode or self._handled_episodes.get(entry_id) == episode.identity:
            return
        if not self._targets(coordinator):
            return
        if episode.due > now:
            self._timers[entry_id] = async_track_point_in_utc_time(
                self._hass, partial(self._async_on_due, coordinator), episode.due
            )
            return
        self._handled_episodes[entry_id] = episode.identity
        # What fell due before the last restart has fired already.
        if fire and (
            coordinator.journal.watched_until is None
            or episode.due > coordinator.journal.watched_until
        ):
            self._fire(coordinator, {})

    @callback
    def _async_on_due(self, coordinator: UpsCoordinator, now: datetime) -> None:
        if not coordinator.config_entry.disabled_by:
            self._async_check(coordinator)


class PowerLostTrigger(EventTrigger, EpisodeTrigger):
    """Mains failed, or has been out for a time."""

    _fields = _FOR
    _events = (EventType.POWER_LOST,)

    @override
    def _async_listen(self) -> CALLBACK_TYPE:
        kind = EpisodeTrigger if self._options[CONF_FOR] else EventTrigger
        return kind._async_listen(self)  # noqa: SLF001

    @override
    def _episode(self, coordinator: UpsCoordinator, now: datetime) -> Episode | None:
        start = coordinator.journal.record.outage_start
        # A record that the unit has not confirmed may be of an outage long past.
        if (
            start
            and coordinator.journal.record.in_outage
            and (coordinator.runtime.has_answered or coordinator.on_battery)
        ):
            return Episode(start, start + self._options[CONF_FOR])
        return None


class PowerRestoredTrigger(EventTrigger):
    """Mains came back."""

    _events = (EventType.POWER_RESTORED,)


class BatteryLowTrigger(EventTrigger):
    """The battery ran low during an outage."""

    _events = (EventType.BATTERY_LOW,)


class AlarmRaisedTrigger(EventTrigger):
    """The UPS raised an alarm."""

    _events = (EventType.ALARM_RAISED,)


class TestFinishedTrigger(EventTrigger):
    """A battery test passed or failed."""

    _events = (EventType.TEST_PASSED, EventType.TEST_FAILED)


class RuntimeLowTrigger(EpisodeTrigger):
    """Runtime is below a limit on battery. It fires once for each outage."""

    _fields = {probatio.Required(CONF_BELOW): cv.positive_time_period}  # noqa: RUF012

    @override
    def _episode(self, coordinator: UpsCoordinator, now: datetime) -> Episode | None:
        runtime = coordinator.data.number(readings.BATTERY_RUNTIME.key)
        limit = self._options[CONF_BELOW].total_seconds()
        if coordinator.on_battery and runtime is not None and runtime < limit:
            return Episode(coordinator.journal.record.outage_start, now)
        return None


class LinkLostTrigger(EpisodeTrigger):
    """A UPS that was on battery stopped answering."""

    _fields = _FOR

    @override
    def _episode(self, coordinator: UpsCoordinator, now: datetime) -> Episode | None:
        if coordinator.on_battery and (since := coordinator.lost_since):
            return Episode(since, since + self._options[CONF_FOR])
        return None


class ShutdownDueTrigger(UpsTrigger):
    """Shutdown is due. It fires also if that is so already, so it cannot be missed."""

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._fired: set[str] = set()

    @override
    def _async_listen(self) -> CALLBACK_TYPE:
        # Not at once: an automation that is still being turned on would not run.
        first = async_call_later(
            self._hass, 1, HassJob(self._async_check_all, cancel_on_shutdown=True)
        )
        disconnect = async_dispatcher_connect(
            self._hass, SIGNAL_UPDATE, self._async_check
        )

        @callback
        def stop() -> None:
            first()
            disconnect()

        return stop

    @callback
    def _async_check_all(self, now: datetime) -> None:
        for entry in self._hass.config_entries.async_loaded_entries(DOMAIN):
            if entry.runtime_data.journal.announcing:
                self._async_check(entry.runtime_data)

    @callback
    def _async_check(self, coordinator: UpsCoordinator) -> None:
        entry_id, due = (
            coordinator.config_entry.entry_id,
            coordinator.protection.outlook.due,
        )
        if due is None:
            # A reload may clear `due` briefly, which must not fire this again.
            if not coordinator.on_battery:
                self._fired.discard(entry_id)
        elif entry_id not in self._fired and self._targets(coordinator):
            self._fired.add(entry_id)
            self._fire(coordinator, {ATTR_REASON: due.value})


TRIGGERS: dict[str, type[Trigger]] = {
    "power_lost": PowerLostTrigger,
    "power_restored": PowerRestoredTrigger,
    "battery_low": BatteryLowTrigger,
    "runtime_low": RuntimeLowTrigger,
    "alarm_raised": AlarmRaisedTrigger,
    "link_lost": LinkLostTrigger,
    "shutdown_due": ShutdownDueTrigger,
    "test_finished": TestFinishedTrigger,
}


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the triggers."""
    return TRIGGERS
