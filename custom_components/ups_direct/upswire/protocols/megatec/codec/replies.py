"""What a reply can hold, in any dialect."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from enum import Enum, IntFlag, auto
import re

from ....errors import BadAnswerError

DECIMAL = re.compile(rb"[ #]*(\d+\.\d+)")
SIGNED = re.compile(rb"[ #]*(-?\d+\.\d+)")
WHOLE = re.compile(rb"[ #]*(\d+)")
_MISSING = re.compile(rb"-+(\.-+)?| *\. +| +")


class Flag(IntFlag):
    """The status bits of Q1."""

    BEEPER = 0x01
    SHUTDOWN = 0x02
    TESTING = 0x04
    STANDBY_TYPE = 0x08
    FAILED = 0x10
    REGULATING = 0x20
    """Bypass on an on-line unit; boost or buck, or nothing, on a standby one."""
    BATTERY_LOW = 0x40
    MAINS_FAILED = 0x80


@dataclass(frozen=True, slots=True, kw_only=True)
class StatusLine:
    """The reply to a status request. What it leaves out is None."""

    flags: Flag
    input_voltage: float | None
    output_voltage: float | None
    load: float | None
    battery_voltage: float | None
    """Of one cell or of the whole pack."""
    fault_voltage: float | None = None
    input_frequency: float | None = None
    output_frequency: float | None = None
    output_current: float | None = None
    temperature: float | None = None
    ratings: int | None = None
    """The last byte in the T dialect."""


@dataclass(frozen=True, slots=True)
class Rating:
    """What a unit is built for. A rating of zero is no rating."""

    voltage: float | None = None
    current: float | None = None
    battery_voltage: float | None = None
    frequency: float | None = None


@dataclass(frozen=True, slots=True)
class Extras:
    """The figures that some units work out themselves."""

    charge: int
    runtime: int
    input_frequency: float | None = None
    output_current: float | None = None


@dataclass(frozen=True, slots=True)
class Query[T]:
    """A request, and how to read its reply."""

    request: bytes
    parse: Callable[[bytes], T]
    length: int
    """The bytes in a whole reply, which tell its end where the CR is missing.

    It is 0 where they vary.
    """
    _: KW_ONLY
    drifts: bool = False
    """Whether it returns measurements, so that two valid replies may differ."""
    sometimes_refused: bool = False
    """Whether units that know it refuse it now and then."""


class Verdict(Enum):
    """The unit's acknowledgement or refusal: a reply that carries no data."""

    ACCEPTED = auto()
    REFUSED = auto()
    GARBLED = auto()
    UNCLEAR = auto()


_VERDICTS = {
    **dict.fromkeys((b"ACK", b"(ACK", b"OK"), Verdict.ACCEPTED),
    **dict.fromkeys((b"NAK", b"(NAK", b"N", b"#-1"), Verdict.REFUSED),
    b"@": Verdict.GARBLED,
    # Said to a query that is not known, and to any command, carried out or not.
    b"UPS No Ack": Verdict.UNCLEAR,
}


def parse_verdict(line: bytes, request: bytes) -> Verdict | None:
    """Return what the line says of the request, if it says only that."""
    line = line.strip(b"\0\n ")
    return Verdict.REFUSED if line == request else _VERDICTS.get(line)


def quote(line: bytes) -> str:
    """Return bytes as printable text that loses none of them."""
    return repr(line)[1:]


class UnreadableError(BadAnswerError):
    """A line does not have the shape that was expected."""

    def __init__(self, line: bytes, expected: str) -> None:
        super().__init__(reason=f"{quote(line[:80])} is not {expected}")
        self.line = line


def number(field: bytes, shape: re.Pattern[bytes], line: bytes) -> float | None:
    """Read one field of a line."""
    if _MISSING.fullmatch(field):
        return None
    if (match := shape.fullmatch(field)) is None:
        raise UnreadableError(line, "a line of numbers")
    return float(match[1])


def with_data(status: StatusLine) -> StatusLine:
    """Refuse a line of zeros. Read literally, it would say that mains is fine."""
    if not any(getattr(status, each.name) for each in fields(status)[1:]):
        raise BadAnswerError(reason="the status is all zeros, so the UPS gave no data")
    return status
