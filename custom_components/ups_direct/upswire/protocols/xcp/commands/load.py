"""The commands that switch the load of a whole unit, or of one outlet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
import math

from ....model import commands
from ....model.features import Command, Rank
from ....model.snapshot import Status
from ..codec.formats import encode_moment
from ..codec.requests import Code, Request, word
from ..codec.status import StatusBlock, Timer
from ..identity import Profile
from ..status import verdict

_DELAY, _DURATION = commands.DELAY, commands.DURATION
_MAX_SCHEDULE_SECONDS = 21 * 24 * 3600
"""Twice this still fits the 65,530 minutes that a unit can count."""
MAX_DELAY_SECONDS = 65534
_MAX_OUTLET_DELAY_SECONDS = 32767
_MAX_EARLY_SECONDS = 59
"""Some units carry out a delay in minutes up to so many seconds early."""
_TOLERANCE_SECONDS = 1
_OUTLET_OFF, _OUTLET_ON = 3, 4

CANCEL_START = Command(
    "cancel_start", "Cancel scheduled start", power=True, rank=Rank.RARE
)
_LOAD_COMMANDS = (
    commands.SHUTDOWN_AND_RETURN,
    commands.SHUTDOWN_AND_RESTORE,
    commands.TURN_ON_AFTER,
    commands.TURN_OFF_AFTER,
    commands.TURN_ON_AT,
    commands.TURN_OFF_AT,
    commands.CANCEL_SHUTDOWN,
    CANCEL_START,
)
FEATURES = (*_LOAD_COMMANDS, *map(commands.per_outlet, _LOAD_COMMANDS))


type Shows = Callable[[StatusBlock, float], bool | None]
"""Whether a status, so many seconds after a command, proves or disproves it."""


@dataclass(frozen=True, slots=True)
class Step:
    """One control command."""

    request: Request
    shows: Shows | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    """How a unit carries out a command."""

    command: Command
    steps: Callable[..., list[Step]]
    """Takes the command's values by name."""


def is_off(block: StatusBlock) -> bool:
    """Whether the load has no power."""
    return verdict.source(block) is Status.OFF


def is_on(block: StatusBlock) -> bool:
    """Whether the load has power, and not through the bypass."""
    return verdict.source(block) not in (Status.OFF, Status.BYPASS, None)


def reaches(state: Callable[[StatusBlock], bool]) -> Shows:
    """Look for a state. Its absence proves nothing, as a unit may take its time."""
    return lambda block, _age: state(block) or None


def checked_moment(time: datetime) -> bytes:
    """Return the bytes of a time, if a unit can keep it."""
    if time.tzinfo is not None:
        raise commands.TIME.invalid(time.isoformat(), "the UPS knows no time zones")
    if not 1900 <= time.year <= 7999:
        raise commands.TIME.invalid(time.isoformat(), "the year must be 1900 to 7999")
    return encode_moment(time)


class Load:
    """Plans the load commands of the whole unit, or of one outlet."""

    def __init__(self, profile: Profile, outlet: int = 0) -> None:
        self._outlet = outlet
        self._address = profile.outlets.get(outlet, 0)
        self._has_seconds = bool(outlet) and Code.SET_OUTLET in profile.codes
        addressable = not outlet or profile.addresses_outlets
        self._codes = profile.codes if addressable else frozenset()

    @property
    def can_switch(self) -> bool:
        """Whether it can be turned on and off at once."""
        return self._has_seconds or {Code.TURN_ON, Code.TURN_OFF} <= self._codes

    def switch(self, on: bool) -> list[Step]:
        """Turn on or off at once."""
        code = Code.TURN_ON if on else Code.TURN_OFF
        if code not in self._codes:
            return self._in_seconds(on, 1)
        return [Step(self._request(code), reaches(is_on if on else is_off))]

    def plans(self) -> Iterator[Plan]:
        """List what the unit's own command list makes possible."""
        for plan in self._plans():
            command = plan.command
            if self._outlet:
                command = commands.per_outlet(command).numbered(self._outlet)
                # A button for each outlet would crowd the device page.
                command = command if command.parameters else command.ranked(Rank.RARE)
            yield Plan(command, plan.steps)

    def _plans(self) -> Iterator[Plan]:
        if Code.OFF_AND_RESTART in self._codes:
            command = commands.limited(
                commands.SHUTDOWN_AND_RETURN, _DELAY, maximum=MAX_DELAY_SECONDS
            )
            yield Plan(command, self._off_and_restart)
        if {Code.ON_IN_MINUTES, Code.OFF_IN_MINUTES} <= self._codes:
            command = commands.SHUTDOWN_AND_RESTORE
            for parameter in (_DELAY, _DURATION):
                command = commands.limited(
                    command, parameter, maximum=_MAX_SCHEDULE_SECONDS
                )
            yield Plan(command, self._off_and_restore)
        yield from self._timers(
            True, commands.TURN_ON_AFTER, commands.TURN_ON_AT, CANCEL_START
        )
        yield from self._timers(
            False,
            commands.TURN_OFF_AFTER,
            commands.TURN_OFF_AT,
            commands.CANCEL_SHUTDOWN,
        )

    def _timers(
        self, on: bool, after: Command, at: Command, cancel: Command
    ) -> Iterator[Plan]:
        has_minutes = (Code.ON_IN_MINUTES if on else Code.OFF_IN_MINUTES) in self._codes
        has_dates = (Code.ON_AT if on else Code.OFF_AT) in self._codes

        def start(delay: int) -> list[Step]:
            # Zero would cancel the timer, so the shortest delay is one step.
            if self._has_seconds and delay <= _MAX_OUTLET_DELAY_SECONDS:
                return self._in_seconds(on, max(delay, 1))
            return self._in_minutes(
                on, _minutes(delay if on else delay + _MAX_EARLY_SECONDS)
            )

        if has_minutes or self._has_seconds:
            longest = (
                2 * _MAX_SCHEDULE_SECONDS if has_minutes else _MAX_OUTLET_DELAY_SECONDS
            )
            yield Plan(commands.limited(after, _DELAY, maximum=longest), start)
        if has_dates:
            yield Plan(at, lambda time: self._at(on, time))
        cancelling = [
            *(self._in_minutes(on, 0) if has_minutes else ()),
            *(self._at(on, None) if has_dates else ()),
            *(self._in_seconds(on, 0) if self._has_seconds else ()),
        ]
        if cancelling:
            yield Plan(cancel, lambda: cancelling)

    def _off_and_restart(self, delay: int) -> list[Step]:
        def shows(block: StatusBlock, age: float) -> bool | None:
            if not block.has_restart_timer:
                return None
            if (left := block.off_and_restart) is None:
                return delay <= age + _TOLERANCE_SECONDS and is_off(block)
            return left >= delay - age - _TOLERANCE_SECONDS

        return [Step(self._request(Code.OFF_AND_RESTART, word(delay)), shows)]

    def _off_and_restore(self, delay: int, duration: int) -> list[Step]:
        off = _minutes(delay + _MAX_EARLY_SECONDS)
        # The start goes first, so that no failure can leave the load off for good.
        start = self._in_minutes(True, off + _minutes(duration + _MAX_EARLY_SECONDS))
        return start + self._in_minutes(False, off)

    def _in_minutes(self, on: bool, minutes: int) -> list[Step]:
        code = Code.ON_IN_MINUTES if on else Code.OFF_IN_MINUTES
        return _timer(self._request(code, word(minutes)), on, minutes * 60, step=60)

    def _in_seconds(self, on: bool, seconds: int) -> list[Step]:
        target = bytes([_OUTLET_ON if on else _OUTLET_OFF, self._address])
        return _timer(Request(Code.SET_OUTLET, target + word(seconds)), on, seconds)

    def _at(self, on: bool, time: datetime | None) -> list[Step]:
        if time is not None:
            checked_moment(time)
            # The unit keeps whole minutes, and must not act early.
            time += (datetime.min - time) % timedelta(minutes=1)  # noqa: DTZ901
        when = checked_moment(time)[:6] if time else bytes(6)
        return _timer(self._request(Code.ON_AT if on else Code.OFF_AT, when), on, time)

    def _request(self, code: Code, parameters: bytes = b"") -> Request:
        return Request(
            code, parameters + (bytes([self._outlet]) if self._outlet else b"")
        )


def _minutes(seconds: int) -> int:
    return max(math.ceil(seconds / 60), 1)


def _timer(request: Request, on: bool, wanted: Timer, step: int = 0) -> list[Step]:
    def shows(block: StatusBlock, age: float) -> bool | None:
        if not block.has_timers:
            return None
        timer = block.turn_on if on else block.turn_off
        if isinstance(wanted, datetime) or not wanted:
            return timer == (wanted or None)
        if isinstance(timer, int):
            return 0 <= wanted - timer <= age + _TOLERANCE_SECONDS + step
        return wanted <= age + _TOLERANCE_SECONDS and (is_on if on else is_off)(block)

    return [Step(request, shows)]
