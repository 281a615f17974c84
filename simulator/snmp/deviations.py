"""The ways in which real cards depart from their MIBs."""

from collections.abc import Callable, Container
from dataclasses import replace
from enum import Enum, auto
from functools import partial

from .objects import Kind, Object, Table, Value, oid

RFC_1628 = oid("1.3.6.1.2.1.33.1")
_VOLTS = ("3.3.1.3", "4.4.1.2", "5.3.1.2")
_HERTZ = ("3.3.1.2", "4.2", "5.1")
_LINES = ("3.3.1", "4.4.1", "5.3.1")


class Deviation(Enum):
    """One kind of fault. The first group changes only the objects of RFC 1628."""

    PLACEHOLDERS = auto()
    """The temperature is -273, battery voltage -1, output current NULL, input
    frequency 65535, power 655350 and output frequency 4294967295."""
    ZERO_RUNTIME = auto()
    ZERO_READINGS = auto()
    """Temperature, power and input frequency are 0."""
    GAUGES = auto()
    VOLTS_IN_TENTHS = auto()
    HERTZ_IN_HUNDREDTHS = auto()
    KILOWATTS = auto()
    WHOLE_AMPERES_AND_HERTZ = auto()
    LOAD_IN_TENTHS = auto()
    PHANTOM_ZEROS = auto()
    PHANTOM_NULLS = auto()
    PHANTOM_COPIES = auto()
    NO_PHASE_COUNT = auto()
    SOURCE_OTHER = auto()
    SOURCE_NONE = auto()
    ALARM_PADDING = auto()

    ROWS_END_IN_ZERO = auto()
    """The rows of phases in RFC 1628, and of input phases in MGE's MIB."""
    LONG_PHASE_ROWS = auto()
    """PowerNet's rows of phases end in 1.1.n, where NUT reads them, and not in 1.n."""
    ALARM_FLOOD = auto()
    """Each table of alarms has 2000 rows of a fan failure before the true ones."""
    TEST_READS_ON_BATTERY = auto()
    """Also in the MIBs that have a status for a test."""
    NO_ROWS_WHEN_LOST = auto()
    ONE_OID_AT_A_TIME = auto()
    """A request that reads more is never answered."""
    BROKEN_BULK = auto()
    WALK_STANDS_STILL = auto()
    ENDLESS_WALK = auto()
    OVERSIZED_REPLY = auto()
    """The first value of each answer to a read is 60,000 bytes of text."""


def _below(table: Table, *names: str) -> Table:
    prefixes = [RFC_1628 + oid(name) for name in names]
    return {k: v for k, v in table.items() if any(k[: len(p)] == p for p in prefixes)}


def _fix(values: dict[str, Value], table: Table) -> None:
    for name, value in values.items():
        is_large = isinstance(value, int) and value >= 2**31
        for key, item in _below(table, name).items():
            table[key] = Object(Kind.GAUGE if is_large else item.kind, value)


def _scale(names: tuple[str, ...], factor: float, table: Table) -> None:
    def scaled(item: Object) -> Value:
        value = item.read()
        return value * factor if isinstance(value, int) else value

    for key, item in _below(table, *names).items():
        table[key] = replace(item, reading=partial(scaled, item))


def _gauges(table: Table) -> None:
    for key, item in _below(table, "2", "3", "4").items():
        value = item.read()
        if isinstance(value, int) and value >= 0:
            table[key] = replace(item, kind=Kind.GAUGE)


def _phantoms(filler: Object | None, table: Table) -> None:
    for key, item in _below(table, *_LINES).items():
        for line in (2, 3):
            table.setdefault((*key[:-1], line), filler or item)


def _drop_phase_count(table: Table) -> None:
    for key in _below(table, "3.2", "4.3", "5.2"):
        del table[key]


def _end_rows_in_zero(table: Table) -> None:
    for key in _below(table, *_LINES):
        table[*key, 0] = table.pop(key)


def _pad_alarms(table: Table) -> None:
    for row in range(1, 9):
        table.setdefault((*RFC_1628, 6, 2, 1, 2, row), Object(Kind.OID, (0, 0)))


_CHANGES: dict[Deviation, Callable[[Table], None]] = {
    Deviation.PLACEHOLDERS: partial(
        _fix,
        {"2.7": -273, "2.5": -1, "4.4.1.3": None}
        | {"3.3.1.2": 65535, "4.4.1.4": 655350, "4.2": 2**32 - 1},
    ),
    Deviation.ZERO_RUNTIME: partial(_fix, {"2.3": 0}),
    Deviation.ZERO_READINGS: partial(_fix, {"2.7": 0, "4.4.1.4": 0, "3.3.1.2": 0}),
    Deviation.GAUGES: _gauges,
    Deviation.VOLTS_IN_TENTHS: partial(_scale, _VOLTS, 10),
    Deviation.HERTZ_IN_HUNDREDTHS: partial(_scale, _HERTZ, 10),
    Deviation.KILOWATTS: partial(_scale, ("4.4.1.4",), 0.001),
    Deviation.WHOLE_AMPERES_AND_HERTZ: partial(_scale, ("4.4.1.3", *_HERTZ), 0.1),
    Deviation.LOAD_IN_TENTHS: partial(_scale, ("4.4.1.5",), 10),
    Deviation.PHANTOM_ZEROS: partial(_phantoms, Object(Kind.INTEGER, 0)),
    Deviation.PHANTOM_NULLS: partial(_phantoms, Object(Kind.NULL)),
    Deviation.PHANTOM_COPIES: partial(_phantoms, None),
    Deviation.NO_PHASE_COUNT: _drop_phase_count,
    Deviation.ROWS_END_IN_ZERO: _end_rows_in_zero,
    Deviation.SOURCE_OTHER: partial(_fix, {"4.1": 1}),
    Deviation.SOURCE_NONE: partial(_fix, {"4.1": 2}),
    Deviation.ALARM_PADDING: _pad_alarms,
}


def deviate(table: Table, deviations: Container[Deviation]) -> None:
    """Make the changes that concern objects rather than requests."""
    for deviation, change in _CHANGES.items():
        if deviation in deviations:
            change(table)
