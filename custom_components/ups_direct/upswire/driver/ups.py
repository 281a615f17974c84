"""One UPS, or one module of a parallel system: its state and its commands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
import re
from types import EllipsisType, MappingProxyType
from typing import Any

from ..config import Config
from ..errors import (
    InvalidValueError,
    NoMainsForTestError,
    NoSuchOutletError,
    NotSupportedError,
    PowerControlDisabledError,
)
from ..model import readings
from ..model.arming import Arming, Countdown
from ..model.commands import BATTERY_TESTS
from ..model.features import Command, Feature, Level, Setting
from ..model.parameters import parse_all
from ..model.power_estimate import RATED_WATTS, RATINGS, estimate_power
from ..model.snapshot import (
    Capabilities,
    HistoryEntry,
    Identity,
    Snapshot,
    Status,
    Value,
)
from .counting import CountdownCheck
from .parts import Parts

_STATUS = "status"


class Ups(ABC):
    """Holds the latest snapshot, and checks every command before it is sent."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.identity = Identity()
        self.capabilities = Capabilities()
        self.snapshot = Snapshot()
        self.parts = Parts(self._forget)
        """Protocols read through this whatever can fail while the rest answers."""
        self._listeners: list[Callable[[], None]] = []
        self._rated_watts: int | None = RATED_WATTS.parse(
            config.options.get(RATED_WATTS.key)
        )
        self._estimates_power = False
        self._reported_power_failing: Value = None
        """`power_failing` as the driver last published it, without countdowns."""
        self._countdown: Countdown | None = None
        """The countdown as the driver last published it."""
        self._countdown_check = CountdownCheck()
        self._status_is_old = False
        """Whether the status is from before the link was opened anew."""
        self._announced = self.snapshot
        """The snapshot that the listeners last heard of."""

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` on each new snapshot. Return a function to unsubscribe."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    async def send(self, key: str, /, **arguments: object) -> Any:
        """Carry out a command, and return what it reports, if anything."""
        command = self._permitted(self.capabilities.commands, key)
        known = {parameter.key for parameter in command.parameters}
        for name in arguments.keys() - known:
            takes = ", ".join(sorted(known)) or "no values"
            raise InvalidValueError(
                name=name, value="given", reason=f"{key} takes {takes}"
            )
        parsed = parse_all(command.parameters, arguments)
        if key in BATTERY_TESTS and self.snapshot.values.get(readings.ON_BATTERY.key):
            raise NoMainsForTestError
        await self._ready()
        if command.power:
            self._countdown_check.note_order()
        return await self._send(command, parsed)

    async def set(self, key: str, value: object) -> None:
        """Change a setting."""
        setting = self._permitted(self.capabilities.settings, key)
        accepts = replace(setting.accepts, key=key, required=True)
        parsed = accepts.parse(value)
        await self._ready()
        await self._set(setting, parsed)

    async def history(self) -> list[HistoryEntry]:
        """Fetch the unit's own event log, oldest first."""
        raise NotSupportedError(name="an event history")

    def _permitted[T: (Command, Setting)](
        self, offered: Mapping[str, T], key: str
    ) -> T:
        if (feature := offered.get(key)) is None:
            outlets, named = self.capabilities.outlets, re.match(r"outlet_(\d+)", key)
            if outlets and named and int(named[1]) not in outlets:
                raise NoSuchOutletError(number=named[1], count=len(outlets))
            raise NotSupportedError(name=key)
        if feature.power:
            self._require_power_control(key)
        return feature

    def _require_power_control(self, name: str) -> None:
        """Guard a call that can cut, bypass or alter the output."""
        if not self.config.allow_power_control:
            raise PowerControlDisabledError(name=name)

    async def _ready(self) -> None:  # noqa: B027
        """Wait until it is known that a command would reach this unit."""

    @abstractmethod
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        """Send a checked command once, and read back its effect."""

    @abstractmethod
    async def _set(self, setting: Setting, value: Any) -> None:
        """Write a checked value once, and read it back."""

    def _declare(
        self,
        features: Iterable[Feature],
        *,
        outlets: Mapping[int, str | None] | None = None,
        history: bool = False,
        arming: Arming | None = None,
    ) -> None:
        """Say what the unit has. Power is added where it can be estimated."""
        listed = [readings.ALARM, *features]
        keys = {feature.key for feature in listed}
        self._estimates_power = (
            readings.POWER.key not in keys
            and readings.LOAD.key in keys
            and (self._rated_watts is not None or not keys.isdisjoint(RATINGS))
        )
        if self._estimates_power:
            listed.append(readings.POWER)
        self.capabilities = Capabilities.of(
            listed, outlets=outlets, history=history, arming=arming
        )

    def _publish(
        self,
        values: Mapping[str, Value],
        *,
        status: Status | EllipsisType | None = ...,
        alarms: Mapping[str, Level] | None = None,
        estimated: Iterable[str] = (),
        dips: int = 0,
        countdown: Countdown | EllipsisType | None = ...,
    ) -> None:
        """Merge what was just read into the snapshot, and tell of any change.

        Values that the unit was not declared to have are left out. `estimated` names
        those of `values` that were worked out; `dips` counts new ones. It may be
        called at any time and from any task, with only what has just arrived.
        A `countdown` is left out too, unless `_is_running` says that it is real.
        """
        keys = [*values, *([] if alarms is None else [readings.ALARM.key])]
        with_status = status is not ...
        self.parts.note([*keys, *[_STATUS] * with_status], with_status=with_status)
        self._status_is_old &= not with_status
        old = self.snapshot
        stale = old.stale.difference(values)
        if self.parts.outdated:
            stale |= readings.BATTERY_KEYS.intersection(values)
        on_battery = readings.ON_BATTERY.key
        if values.get(on_battery) and not old.values.get(on_battery):
            self.parts.note_transfer()
            stale = readings.BATTERY_KEYS
        if countdown is not ...:
            running = self._is_running(countdown)
            self._countdown = countdown if running else None
            if running is False:
                self._on_no_countdown()
        if alarms is not None:
            values = {**values, readings.ALARM.key: bool(alarms)}
        changed = replace(
            old,
            status=old.status if status is ... else status,
            estimated=old.estimated.difference(values).union(estimated),
            alarms=old.alarms if alarms is None else MappingProxyType(dict(alarms)),
            dips=old.dips + dips,
            stale=stale,
            reachable=old.reachable or with_status,
        )
        self._adopt_values(changed, values)

    def _forget(self, keys: Collection[str]) -> None:
        """Make values unknown that have stopped arriving. Ratings are kept."""
        changed, has = self.snapshot, self.capabilities.readings
        if _STATUS in keys:
            changed = replace(changed, status=None, reachable=False)
            self._countdown, self._status_is_old = None, False
        if readings.ALARM.key in keys:
            changed = replace(changed, alarms=MappingProxyType({}))
        expired = (key for key in keys if not (key in has and has[key].rating))
        self._adopt_values(changed, dict.fromkeys(expired))

    def _adopt_values(self, changed: Snapshot, values: Mapping[str, Value]) -> None:
        """Complete a snapshot with new values and what follows from them."""
        has, marked = self.capabilities, changed.estimated
        merged = {**changed.values, **values}
        countdown = self._mark_if_ours(self._countdown)
        self._reported_power_failing = values.get(
            readings.POWER_FAILING.key, self._reported_power_failing
        )
        merged[readings.POWER_FAILING.key] = (
            countdown is not None and countdown.imminent
        ) or self._reported_power_failing
        if self._estimates_power:
            merged[readings.POWER.key] = estimate_power(merged, self._rated_watts)
            marked |= {readings.POWER.key}
        kept = {
            key: value
            for key, value in merged.items()
            if key in has.readings or key in has.settings
        }
        new = replace(
            changed,
            values=MappingProxyType(kept),
            estimated=marked.intersection(kept),
            countdown=countdown,
            stale=frozenset(key for key in changed.stale if kept.get(key) is not None),
        )
        if new != self.snapshot:
            self.snapshot = new
        # New values beside an old status would pass for news that it still holds.
        if new != self._announced and not self._status_is_old:
            self._notify()

    def _is_running(self, countdown: Countdown | None) -> bool | None:
        """Whether a countdown that the unit shows counts down. None if not yet seen."""
        return self._countdown_check.is_running(
            countdown and self._mark_if_ours(countdown)
        )

    def _mark_if_ours(self, countdown: Countdown | None) -> Countdown | None:
        """Return the countdown, with `ours` set if `Driver.arm` began it."""
        return countdown

    def _on_no_countdown(self) -> None:  # noqa: B027
        """Note that the unit has just shown that no countdown is running."""

    def _notify(self) -> None:
        self._announced = self.snapshot
        for listener in tuple(self._listeners):
            listener()
