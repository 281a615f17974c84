"""Home Assistant as the host that protection stops."""

import asyncio
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_SERVICE,
    EVENT_CALL_SERVICE,
    EVENT_SERVICE_REGISTERED,
    EVENT_SERVICE_REMOVED,
    RESTART_EXIT_CODE,
)
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.hassio import is_hassio
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.start import async_at_started
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..helpers.issues import names_of
from ..helpers.store import async_load_store
from ..helpers.words import Words
from ..journal.events import EventType, UpsEvent
from ..upswire import Driver
from ..upswire.protection import (
    Cancelled,
    Cause,
    News,
    Outlook,
    PowerLoss,
    Reason,
    Report,
    Stage,
    Started,
)
from ..upswire.protection.sequence import HostTold
from ..upswire.protection.storage import LaterFormatError
from ..upswire.runtime.protected_host import read_boot_id
from ..upswire.runtime.protector import Protector
from ..upswire.runtime.sequence_runner import SequenceRunner
from ..upswire.runtime.ups_runtime import UpsRuntime
from . import notices, options, supervisor
from .actions import Actions
from .repairs import ProblemRepairs
from .reports import Reports
from .store import ProtectionStore

_REBOOT = ("hassio", "host_reboot")
_RESTARTS = {("homeassistant", "restart"), _REBOOT}
_RESTART_SECONDS = 120.0
"""For how long after such an action a stop is taken to be its doing."""
_FORECAST_STEP = timedelta(seconds=15)
"""A forecast that moves by less is left as it is, so that a countdown runs evenly."""
_RUNNER: HassKey[SequenceRunner] = HassKey(f"{DOMAIN}_host_sequence")


@singleton(_RUNNER)
@callback
def _async_host_runner(hass: HomeAssistant) -> SequenceRunner:
    """Return the one sequence that all units which feed this host share."""

    def expected() -> int:
        entries = hass.config_entries.async_entries(
            DOMAIN, include_ignore=False, include_disabled=False
        )
        chosen = (options.settings_of(entry.options) for entry in entries)
        return sum(each.protect and each.powers_host for each in chosen)

    return SequenceRunner(expected)


class Protection:
    """One entry's `Protector`, with its actions, its store and what the owner sees."""

    protector: Protector
    outlook: Outlook

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, driver: Driver) -> None:
        self.hass, self.entry, self._driver = hass, entry, driver
        self.signal = f"{DOMAIN}_protection_{entry.entry_id}"
        """Sent when anything that an entity shows has changed."""
        self.shutdown_at: datetime | None = None
        self.output_off_at: datetime | None = None
        self.before = Actions(
            hass,
            entry.options.get(options.CONF_BEFORE),
            f"{entry.title} before shutdown",
        )
        self.host_action = self._read_host_action()
        self.store = ProtectionStore(hass, entry.entry_id)
        self.store_is_later = False
        """Whether a later release wrote the file, which is then left alone."""
        self._reports = Reports(hass, entry)
        self._started = asyncio.Event()
        self._restarts_asked: dict[tuple[str, str], float] = {}
        self._announce: Callable[[list[UpsEvent]], None] = lambda events: None
        self._log_news: Callable[[News], None] = lambda news: None
        self._subscriptions: list[Callable[[], None]] = []

    @classmethod
    async def async_load(
        cls, hass: HomeAssistant, entry: ConfigEntry, driver: Driver
    ) -> Self:
        """Go on from what was stored, before the driver connects."""
        self = cls(hass, entry, driver)
        await self._reports.async_load()
        self.protector = Protector(
            driver,
            options.settings_of(entry.options),
            self,
            await async_load_store(self.store, self._async_on_unreadable),
            boot_id=await hass.async_add_executor_job(read_boot_id),
            host_runner=_async_host_runner(hass),
        )
        if self.protector.unreadable:
            self._async_on_unreadable(self.protector.unreadable)
        self.outlook = self.protector.outlook
        return self

    @callback
    def _async_on_unreadable(self, error: Exception) -> None:
        if isinstance(error, LaterFormatError | UnsupportedStorageVersionError):
            self.store_is_later = True
        elif options.settings_of(self.entry.options).protect:
            text = Words(self.hass)("store_damaged", **names_of(self.hass, self.entry))
            notices.async_notify(self.hass, self.entry, "store_damaged", [text])

    def _read_host_action(self) -> Actions:
        config = options.async_host_action(self.hass, self.entry.options)
        return Actions(self.hass, config, f"{self.entry.title} host shutdown")

    @callback
    def async_start(
        self,
        runtime: UpsRuntime,
        announce: Callable[[list[UpsEvent]], None],
        log_news: Callable[[News], None],
    ) -> None:
        """Begin to watch. `announce` hears of events, and of every other change."""
        bus, protector = self.hass.bus, self.protector
        self._announce, self._log_news = announce, log_news
        self._repairs = ProblemRepairs(self, runtime)
        self.host_action = self._read_host_action()
        self._subscriptions = [
            self._reports.async_start(),
            protector.subscribe(self._async_on_step),
            async_at_started(self.hass, self._async_on_started),
            bus.async_listen(EVENT_SERVICE_REGISTERED, self._async_on_services),
            bus.async_listen(EVENT_SERVICE_REMOVED, self._async_on_services),
            bus.async_listen(EVENT_CALL_SERVICE, self._async_on_restart, _is_restart),
        ]

    @callback
    def async_close(self) -> None:
        """Stop listening."""
        while self._subscriptions:
            self._subscriptions.pop()()

    async def async_is_restart(self) -> bool:
        """Whether Home Assistant, which has begun to stop, is known to start again."""
        since = self.hass.loop.time() - _RESTART_SECONDS
        asked = {action for action, at in self._restarts_asked.items() if at > since}
        if isinstance(self.protector.step_reached, HostTold):
            stopping = await supervisor.async_is_stopping(self.hass)
            if stopping:
                return _REBOOT in asked
            # Its "running" proves nothing where another action stops the machine.
            if stopping is False and self._stops_by_supervisor:
                return True
        return self.hass.exit_code == RESTART_EXIT_CODE or bool(asked)

    @callback
    def _async_on_restart(self, event: Event) -> None:
        # The Supervisor restarts Home Assistant with the signal that also stops it.
        action = event.data[ATTR_DOMAIN], event.data[ATTR_SERVICE]
        self._restarts_asked[action] = self.hass.loop.time()

    @callback
    def _async_on_started(self, hass: HomeAssistant) -> None:
        self._started.set()
        self.protector.enter(Stage.RUNNING)

    @callback
    def _async_on_services(self, event: Event) -> None:
        if event.data[ATTR_DOMAIN] == "hassio":
            self.host_action = self._read_host_action()
        self.protector.wake()

    @callback
    def _async_on_step(self) -> None:
        old, new = self.outlook, self.protector.outlook
        times = (
            self._steady(self.shutdown_at, new.shutdown_at, exact=new.due != old.due),
            self._steady(self.output_off_at, new.output_off_at),
        )
        same = _shown(old) == _shown(new)
        self.outlook = new
        if not same or times != (self.shutdown_at, self.output_off_at):
            self.shutdown_at, self.output_off_at = times
            async_dispatcher_send(self.hass, self.signal)
            self._announce([])
        # While Home Assistant starts or stops, actions and links come and go.
        if self.protector.stage is Stage.RUNNING:
            self._repairs.async_update()
            self._reports.async_follow_clock(self.protector)

    def _steady(
        self, shown: datetime | None, moment: float | None, *, exact: bool = False
    ) -> datetime | None:
        if moment is None:
            return None
        time = self.protector.wall_time(moment).replace(microsecond=0)
        near = shown is not None and abs(time - shown) < _FORECAST_STEP
        return shown if near and not exact else time

    @callback
    def async_missing(self) -> list[str]:
        """Return what the actions name that does not exist, or why they are invalid."""
        used = [self.before]
        if self.protector.settings.powers_host:
            used.append(self.host_action)
        faults = [fault for each in used for fault in each.async_faults()]
        return [*faults, *(name for each in used for name in each.async_missing())]

    @property
    def limiting_notices(self) -> list[str]:
        """The keys of what the driver reports that hinders protection."""
        ups = self.protector.unit.facts.ups
        reported = self._driver.snapshot.notices if ups else ()
        return [notice.key for notice in reported if notice.limits_protection]

    @property
    def _stops_by_supervisor(self) -> bool:
        """Whether the host's action is the Supervisor's shutdown, and nothing else."""
        return self.host_action.services == [supervisor.HOST_SHUTDOWN]

    # What follows is `ProtectedHost`.

    @property
    def can_stop(self) -> bool:
        """Whether the host's action could run."""
        return self.host_action.runnable

    @property
    def actions_missing(self) -> bool:
        """Whether a step would fail for want of what it names."""
        return self._started.is_set() and bool(self.async_missing())

    @property
    def has_platform(self) -> bool:
        """Whether the Supervisor runs Home Assistant."""
        return is_hassio(self.hass)

    async def platform_is_stopping(self) -> bool:
        """Ask the Supervisor whether the host is going down."""
        return bool(await supervisor.async_is_stopping(self.hass))

    async def run_actions(self, reason: Reason) -> None:
        """Run the owner's actions, once what they call has been set up."""
        if self.before.async_missing():
            await self._started.wait()
        await self.before.async_run({"reason": reason.value})

    async def stop(self, reason: Reason) -> None:
        """Run the host's action."""
        try:
            await self.host_action.async_run({"reason": reason.value})
        except HomeAssistantError as error:
            # Among several steps, the one that timed out may be another.
            accepted = self._stops_by_supervisor and supervisor.has_accepted(error)
            if not (accepted or await self.platform_is_stopping()):
                raise

    async def save(self, data: dict[str, Any]) -> None:
        """Write protection's state."""
        await self.store.async_save(data)

    @callback
    def tell(self, news: News) -> None:
        """Fire an event, or leave a notification."""
        self._log_news(news)
        match news:
            case Started(reason):
                details = {"reason": reason.value}
                self._announce([UpsEvent(EventType.SHUTDOWN_STARTED, details)])
            case Cancelled(cause):
                if cause is Cause.HOST_STILL_RUNNING:
                    LOGGER.warning(
                        "%s told the host to stop, and it still runs", self.entry.title
                    )
                details = {"reason": cause.value}
                self._announce([UpsEvent(EventType.SHUTDOWN_CANCELLED, details)])
                notices.async_cancelled(self.hass, self.entry, news)
            case Report() | PowerLoss():
                self._reports.async_add(news, self.protector)


def _shown(outlook: Outlook) -> object:
    """Return what the entities show of an outlook, other than its times."""
    return outlook.condition, outlook.reason, outlook.due, outlook.held


@callback
def _is_restart(data: Any) -> bool:
    return (data[ATTR_DOMAIN], data[ATTR_SERVICE]) in _RESTARTS
