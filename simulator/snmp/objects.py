"""The objects that a card serves."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from enum import IntEnum

type Oid = tuple[int, ...]
type Value = float | str | bytes | Oid | None
"""A number is rounded when it is sent. None is NULL."""
type Reading = Value | Callable[[], Value]
type Table = dict[Oid, Object]


class Kind(IntEnum):
    """The type of a value, numbered by its tag on the wire."""

    INTEGER = 2
    TEXT = 4
    NULL = 5
    OID = 6
    COUNTER = 65
    GAUGE = 66
    TICKS = 67
    NO_SUCH_OBJECT = 128
    NO_SUCH_INSTANCE = 129
    END_OF_VIEW = 130


def oid(text: str) -> Oid:
    """Return the numbers of a dotted name."""
    return tuple(map(int, text.strip(".").split(".")))


@dataclass(frozen=True, slots=True)
class Write:
    """What setting an object does."""

    name: str
    accepts: Container[Value]
    apply: Callable[..., object]
    is_order: bool = False
    """Whether it acts again when it is given the value that it holds."""
    possible: Callable[[], bool] = lambda: True
    """Whether the unit takes it in its present state."""


@dataclass(frozen=True, slots=True)
class Object:
    """One instance of a MIB's object."""

    kind: Kind
    reading: Reading = None
    write: Write | None = None

    def read(self) -> Value:
        """Return its present value."""
        value = self.reading() if callable(self.reading) else self.reading
        return round(value) if isinstance(value, float) else value


class Tree:
    """Collects the objects of one MIB, by their names below its base."""

    def __init__(self, base: str) -> None:
        self.base = oid(base)
        self.objects: Table = {}
        self.when_lost: Table = {}
        """What changes when the card has lost its UPS. The rest goes stale."""

    def add(self, kind: Kind, readings: dict[str, Reading]) -> None:
        """Add read-only objects of one type."""
        for name, reading in readings.items():
            self.objects[self.base + oid(name)] = Object(kind, reading)

    def control(
        self, name: str, reading: Reading, write: Write, kind: Kind = Kind.INTEGER
    ) -> None:
        """Add an object that can be set."""
        self.objects[self.base + oid(name)] = Object(kind, reading, write)

    def lost(self, name: str, value: Value) -> None:
        """Give the value that an object has while the UPS is lost."""
        key = self.base + oid(name)
        self.when_lost[key] = Object(self.objects[key].kind, value)

    def alarms(self, group: str, names: str, rows: dict[int, int]) -> None:
        """Add a count and a table of alarms, laid out as in RFC 1628."""
        at = self.base + oid(group)
        table = {(*at, 1, 0): Object(Kind.GAUGE, len(rows))}
        for row, alarm in rows.items():
            table[*at, 2, 1, 1, row] = Object(Kind.INTEGER, row)
            table[*at, 2, 1, 2, row] = Object(
                Kind.OID, (*self.base, *oid(names), alarm)
            )
            table[*at, 2, 1, 3, row] = Object(Kind.TICKS, 0)
        self.objects |= table
        self.when_lost |= table


def parse_walk(lines: Iterable[str]) -> Table:
    """Read a recording, whose lines are `oid|type|value`. Type `4x` is in hex."""
    table = {}
    for line in lines:
        name, tag, text = line.split("|", 2)
        kind = Kind(int(tag.removesuffix("x")))
        value: Value = None
        if kind is Kind.TEXT:
            value = bytes.fromhex(text) if tag.endswith("x") else text
        elif kind is Kind.OID:
            value = oid(text)
        elif kind is not Kind.NULL:
            value = int(text)
        table[oid(name)] = Object(kind, value)
    return table
