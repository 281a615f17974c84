"""The shape of a MIB's table. Every OID in one follows the MIB's `base`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from ....model.features import Reading
from ..codec import Oid, Raw
from .conditions import Condition

TENTHS = 0.1
HUNDREDTHS = 0.01
"""TimeTicks are hundredths of a second."""
MINUTES = 60


class Role(StrEnum):
    """What several MIBs of one card can tell. Only the first of them is asked."""

    SOURCE = "source"
    BATTERY = "battery"
    REPLACE = "replace"


@dataclass(frozen=True, slots=True)
class State:
    """An object whose number stands for a condition."""

    oid: Oid
    meanings: Mapping[int, Condition]
    role: Role | None = None

    def conditions(self, value: Raw) -> Iterator[Condition]:
        """Yield what a value says."""
        if isinstance(value, int) and value in self.meanings:
            yield self.meanings[value]


@dataclass(frozen=True, slots=True)
class Digits:
    """A text of 0s and 1s, in which each place, counted from 1, is a condition."""

    oid: Oid
    meanings: Mapping[int, Condition]
    role: None = None

    def conditions(self, value: Raw) -> Iterator[Condition]:
        """Yield what a value says."""
        for place, condition in self.meanings.items():
            if isinstance(value, bytes) and value[place - 1 : place] == b"1":
                yield condition


def source(oid: Oid, numbers: Mapping[Condition, tuple[int, ...]]) -> State:
    """Return the state that says where the output's power comes from."""
    meanings = {number: each for each in numbers for number in numbers[each]}
    return State(oid, meanings, Role.SOURCE)


@dataclass(frozen=True, slots=True)
class AlarmTable:
    """A table with a row for each active alarm, whose value is the alarm's OID."""

    count: Oid
    column: Oid
    meanings: Mapping[Oid, Condition]


@dataclass(frozen=True, slots=True)
class Meter:
    """An object, or a column of a table of phases, that is a reading."""

    reading: Reading
    oid: Oid
    scale: float = 1
    coarse: bool = field(default=False, kw_only=True)
    """Whether any other MIB's object for the same reading is better."""


@dataclass(frozen=True, slots=True)
class PhaseTable:
    """A table with a row for each phase of the input, the output or the bypass."""

    count: Oid | None
    voltage: Meter
    others: tuple[Meter, ...] = ()
    between_lines: tuple[Oid, int] | None = None
    """An object, and its value if the voltages are measured between lines."""


@dataclass(frozen=True, slots=True)
class Order:
    """A value to write. One that is an OID follows the MIB's base too."""

    oid: Oid
    value: int | Oid


@dataclass(frozen=True, slots=True)
class Tests:
    """How a battery test is ordered, and where its verdict is."""

    result: Oid
    results: Mapping[int, str]
    quick: Order
    deep: Order | None = None
    cancel: Order | None = None
    lock: Oid | None = None
    """An object whose present value must be written along with each order."""


@dataclass(frozen=True, slots=True)
class Outlets:
    """The columns of the table of outlets."""

    state: Oid
    states: Mapping[int, bool]
    on: Order
    off: Order
    name: Oid | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Mib:
    """Where one MIB keeps all that we read and write."""

    name: str
    base: Oid
    probes: tuple[Oid, ...]
    """A card has the MIB if it has one of these. None is needed for RFC 1628."""
    maker: str | None = None
    identity: Mapping[str, Oid]
    """By the fields of `Identity`."""
    states: tuple[State | Digits, ...] = ()
    alarms: AlarmTable | None = None
    meters: tuple[Meter, ...] = ()
    phases: tuple[PhaseTable, ...] = ()
    tests: Tests | None = None
    outlets: Outlets | None = None

    def oid(self, rest: Oid) -> Oid:
        """Return the whole OID of one of its objects."""
        return f"{self.base}.{rest}"


PASS_FAIL = {1: "passed", 2: "failed", 4: "in_progress"}
"""PowerNet's verdicts, which CyberPower and NetAgent share. 3 is no valid test."""
