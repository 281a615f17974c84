"""Which alarm numbers mean that something is wrong, and how seriously."""

from collections.abc import Mapping
import re

from ....model.features import Alarm, Kind, Level, Rank, Reading
from .alarm_names import NAMES

BATTERY_LOW = 56
ON_BATTERY = 168
UTILITY_BAD = frozenset({57, 59, 67})
BATTERY_TEST_RUNNING = 256
TEST_RUNNING = frozenset({BATTERY_TEST_RUNNING, 257})
OVERLOAD = frozenset({25, 50, *range(159, 168), 243, 323})
BATTERY_BAD = frozenset({149, 191})
SHUTDOWN_PENDING = frozenset({55, 206})

_STATUSES = frozenset(
    {92, 93, 94, 95, 96, 109, 129, *range(138, 142), 144, 145, 148, 150}
    | {*range(152, 157), 158, *range(170, 174), 175, *range(178, 184), 185, 187}
    | {189, 190, 196, 197, 198, 210, *range(212, 216), 218, 227, 235, 236, 237}
    | {245, *range(251, 259)}
)
_OUTAGE = UTILITY_BAD | {6, 7, 8, BATTERY_LOW, 151, ON_BATTERY, 174, 184}
_CONDITIONS = _STATUSES | _OUTAGE
"""Shown as flags of their own, as they do not mean that the unit needs attention."""
_FOLLOW_AN_OUTAGE = frozenset({3, 4, 5, 105, 126, 142, 228, 229, 233, 234, 239})
"""Wrong while there is mains, and to be expected without: the bypass, summaries."""

# After the specification's mapping to pager levels. All others are warnings.
_LEVELS = {
    **dict.fromkeys((2, 3, 4, 6, *range(32, 41)), Level.NOTICE),
    **dict.fromkeys((12, 14, 16, 18, 20, 43, 46), Level.CRITICAL),
}

_UNKNOWN = Alarm("unknown_{n}", "Unknown alarm {n}")
_OUTLET_EVENTS = {901: "on", 925: "failed"}
_OUTLETS = 24


def describe(number: int) -> tuple[str, str]:
    """Return the key and the name of an alarm or a logged event."""
    name = NAMES.get(number)
    for first, what in _OUTLET_EVENTS.items():
        if first <= number < first + _OUTLETS:
            name = f"Outlet {number - first + 1} {what}"
    if name is None:
        return _UNKNOWN.key.format(n=number), _UNKNOWN.name.format(n=number)
    return re.sub(r"\W", "_", name.lower()), name


def _known(number: int) -> Alarm | Reading:
    key, name = describe(number)
    if number in _CONDITIONS:
        return Reading(f"condition_{key}", name, Kind.FLAG, rank=Rank.RARE)
    return Alarm(key, name)


_KNOWN = {number: _known(number) for number in NAMES}

FEATURES = (*_KNOWN.values(), _UNKNOWN)


def feature(number: int) -> Alarm | Reading:
    """Return what an alarm number becomes."""
    return _KNOWN.get(number) or _UNKNOWN.numbered(number)


def conditions(levels: Mapping[int, int]) -> dict[str, bool]:
    """Return the flag of each number that is not an alarm."""
    return {
        _KNOWN[n].key: bool(level) for n, level in levels.items() if n in _CONDITIONS
    }


def active(
    levels: Mapping[int, int], *, outage: bool, graded: bool
) -> dict[str, Level]:
    """Return what is wrong. Old units are not `graded`: any byte but 0 means active."""
    outage = outage or any(levels.get(n) for n in (*UTILITY_BAD, ON_BATTERY))
    return {
        feature(number).key: _LEVELS.get(level if graded else 0, Level.WARNING)
        for number, level in levels.items()
        if level
        and number not in _CONDITIONS
        and not (outage and number in _FOLLOW_AN_OUTAGE)
    }
