"""Outlet groups: which there are, and what each is doing."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model import readings
from ...model.arming import Countdown
from ...model.features import Kind, Rank, Reading
from ...model.snapshot import Value
from .codec import Image
from .tables import registers

MAIN = 0
"""The main group's number. Switched groups count from 1, as on the unit's panel."""

_ON, _OFF = 1 << 0, 1 << 1
REBOOTING, SHUTTING_DOWN = 1 << 2 | 1 << 4, 1 << 3
CYCLING = REBOOTING | SHUTTING_DOWN
# APC's two documents number these differently, but in both they all mean a wait.
# Bit 7 may only say that the group will be shed, some time in this outage.
WAITING = 0b1111 << 8
BUSY = CYCLING | WAITING | 1 << 7


def _countdown(key: str, name: str) -> Reading:
    return Reading(
        f"outlet_{{n}}_{key}", f"{{n}} {name}", Kind.DURATION, rank=Rank.RARE
    )


_COUNTDOWNS = {
    _countdown("off_countdown", "turns off in").ranked(Rank.SECONDARY): (
        registers.OFF_COUNTDOWN
    ),
    _countdown("on_countdown", "turns on in"): registers.ON_COUNTDOWN,
    _countdown("stay_off_countdown", "stays off for"): registers.STAY_OFF_COUNTDOWN,
}

FEATURES = (readings.OUTLET, *_COUNTDOWNS)


@dataclass(frozen=True, slots=True)
class Group:
    """One outlet group."""

    number: int

    @property
    def switchable(self) -> bool:
        """Whether a command can address it."""
        return self.number < len(registers.OFF_COUNTDOWN)

    def is_on(self, image: Image) -> bool | None:
        """Whether it has power."""
        return {_ON: True, _OFF: False}.get(self._status(image) & (_ON | _OFF))

    def shows(self, image: Image, bits: int) -> bool:
        """Whether its status has any of these bits."""
        return bool(self._status(image) & bits)

    def off_in(self, image: Image) -> int:
        """Return the seconds until it turns off, or -1 if it is not going to."""
        seconds = registers.OFF_COUNTDOWN[self.number].integer(image)
        return -1 if seconds is None else seconds

    def features(self) -> list[Reading]:
        """Return its readings."""
        has = FEATURES if self.switchable else (readings.OUTLET,)
        return [reading.numbered(self.number) for reading in has]

    def _status(self, image: Image) -> int:
        return registers.GROUP_STATUS[self.number].bits(image)


def present(image: Image) -> list[Group]:
    """Return the groups that the unit has. It may have no main group."""
    bits = registers.GROUPS_PRESENT.bits(image)
    return [Group(n) for n in range(len(registers.GROUP_STATUS)) if bits >> n & 1]


def names(groups: Sequence[Group], image: Image) -> dict[int, str]:
    """Return each group's name on the unit, made unique."""
    given = {}
    for group in groups:
        n = group.number
        name = registers.GROUP_NAME[n].text(image) if group.switchable else None
        given[n] = name or ("Main outlets" if n == MAIN else f"Outlet group {n}")
    listed = list(given.values())
    return {
        n: name if listed.count(name) == 1 else f"{name} ({n})"
        for n, name in given.items()
    }


def powered(groups: Sequence[Group], image: Image) -> dict[str, Value]:
    """Return whether each group is on."""
    return {readings.OUTLET.key.format(n=g.number): g.is_on(image) for g in groups}


def countdowns(groups: Sequence[Group], image: Image) -> dict[str, Value]:
    """Return the seconds left on each countdown, or None where it is not running."""
    found: dict[str, Value] = {}
    for reading, fields in _COUNTDOWNS.items():
        for group in groups:
            if group.switchable:
                left = fields[group.number].bits(image)
                found[reading.key.format(n=group.number)] = left if left > 0 else None
    return found


def countdown(groups: Sequence[Group], image: Image) -> Countdown | None:
    """Return the countdown after which no group has power, if one runs."""
    main = Group(MAIN)
    last = [group for group in groups if group.switchable and group.is_on(image)]
    if main in last:
        last = [main]
    elif main.off_in(image) > 0:
        return Countdown(main.off_in(image))
    if not last or not all(
        g.off_in(image) > 0 or g.shows(image, CYCLING) for g in last
    ):
        return None
    left = max(group.off_in(image) for group in last)
    returns = all(group.shows(image, CYCLING) for group in last)
    return Countdown(left if left >= 0 else None, returns)


def signalling(groups: Sequence[Group], image: Image) -> list[Group]:
    """Return the groups whose countdown raises "shutdown imminent", by note 176.

    That includes a countdown that has run out, and reads 0.
    """
    main = Group(MAIN)
    watched = [main] if main in groups else [g for g in groups if g.switchable]
    return [
        group
        for group in watched
        if group.off_in(image) >= 0
        or (group.is_on(image) and group.shows(image, CYCLING))
    ]
