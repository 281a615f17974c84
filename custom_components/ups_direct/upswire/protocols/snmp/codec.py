"""Requests and replies as plain data, and a card's values as numbers and text."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, StrEnum

from ...model.features import Kind
from ...model.snapshot import clean_text

LONGEST_TEXT_BYTES = 128

type Oid = str
"""In dotted form, without a dot in front."""
type Raw = int | bytes | Oid | None
"""A value of any numeric type, a text, an OID or NULL."""
type Values = Mapping[Oid, Raw]
"""An object that the card does not have is left out."""


class Ticks(int):
    """A number of the type TimeTicks, which it must keep when it is written back."""


class Verb(StrEnum):
    """The kinds of request. GETBULK is broken on too many cards."""

    GET = "GET"
    GETNEXT = "GETNEXT"
    SET = "SET"


class ErrorStatus(IntEnum):
    """Those values of a reply's error-status that are told apart (RFC 3416)."""

    TOO_BIG = 1
    NO_SUCH_NAME = 2
    READ_ONLY = 4
    NO_ACCESS = 6
    RESOURCE_UNAVAILABLE = 13
    AUTHORIZATION_ERROR = 16
    NOT_WRITABLE = 17


@dataclass(frozen=True, slots=True)
class Request:
    """One question or order. A repetition has the same `number`."""

    number: int
    verb: Verb
    values: Values


@dataclass(frozen=True, slots=True)
class Reply:
    """The answer to a request."""

    values: Values
    error: int = 0
    position: int = 0
    """Which object of the request caused the error, counted from 1."""


def arcs(oid: Oid) -> tuple[int, ...]:
    """Return an OID in the form in which it sorts as a walk does."""
    return tuple(map(int, oid.split(".")))


def rows(values: Values) -> str:
    """Return values as lines of `oid|type|value`, the form of a recorded walk."""
    return "".join(f"{oid}|{_typed(value)}\n" for oid, value in values.items())


def _typed(value: Raw) -> str:
    match value:
        case Ticks():
            return f"67|{value:d}"
        case int():
            return f"{2 if value < 2**31 else 66}|{value}"
        case bytes():
            return f"4x|{value.hex()}"
        case str():
            return f"6|{value}"
    return "5|"


def text(value: Raw) -> str | None:
    """Return a value if it is a text, and neither blank nor junk."""
    return clean_text(value[:LONGEST_TEXT_BYTES]) if isinstance(value, bytes) else None


def integer(value: Raw) -> int | None:
    """Return a value if it is a number."""
    return value if isinstance(value, int) else None


_PLACEHOLDERS = frozenset({-1, 65_535, 655_350, 2**31 - 1, 2**32 - 1})

_RANGES = {
    Kind.VOLTAGE: (0, 1000),
    Kind.CELL_VOLTAGE: (1, 3),
    Kind.CURRENT: (0, 5000),
    Kind.FREQUENCY: (0, 100),
    Kind.POWER: (0, 10**7),
    Kind.APPARENT_POWER: (0, 10**7),
    Kind.ENERGY: (0, 10**8),
    Kind.PERCENT: (0, 200),
    Kind.CHARGE: (0, 100),
    Kind.TEMPERATURE: (-50, 150),
    Kind.DURATION: (0, 30 * 24 * 3600),
}
_SOMETIMES_TEN_TIMES_TOO_HIGH = (Kind.VOLTAGE, Kind.FREQUENCY, Kind.PERCENT)
_TENTH_OF_MAINS_HERTZ = (4.5, 6.5)
_IDLE_PHASE_WATTS = -100
"""A phase that carries nothing can read a little below zero."""


def measure(value: Raw, kind: Kind, scale: float) -> float | None:
    """Return a value in its reading's unit, or None for a placeholder or nonsense.

    The scale goes by the object and never by its type, which cards choose freely.
    """
    if not isinstance(value, int):
        return None
    # A counter passes through the values that elsewhere stand for "unknown".
    if value in _PLACEHOLDERS and (kind is not Kind.ENERGY or value >= 2**31 - 1):
        return None
    number, (least, most) = value * scale, _RANGES[kind]
    if kind in _SOMETIMES_TEN_TIMES_TOO_HIGH and number > most:
        number /= 10
    elif kind is Kind.FREQUENCY:
        lowest, highest = _TENTH_OF_MAINS_HERTZ
        number *= 10 if lowest <= number <= highest else 1
    elif kind is Kind.POWER and _IDLE_PHASE_WATTS <= number < 0:
        number = 0
    return round(number, 2) if least <= number <= most else None
