"""Megatec's lines, without their CR, to values and back.

There is no checksum, so the exact shape of a line is all that tells it from junk.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntFlag, auto
import math
import re

from ..errors import BadAnswerError
from ..model import Identity, clean_text

# The patterns are searched for, as a reply may be glued to a fragment of the last.
# One NUL may stand for a 0 among the flags, and some bridges send * for the bracket.
_STATUS = re.compile(
    rb"[(*](.{5}) (.{5}) (.{5}) (.{3}) (.{4}) (.{4}) (.{4}) ([01\0]{8})\0*\Z"
)
_RATING = re.compile(rb"#(.{5}) (.{3}) (.{5}) (.{4})\0*\Z")
_EXTRAS = re.compile(rb"\((\d{3}) (\d{5}) (\d\d\.\d) (\d{3}\.\d) \d{3} \d{3}( |\Z)")
_DECIMAL = re.compile(rb"[ #]*(\d+\.\d+)")
_SIGNED = re.compile(rb"[ #]*(-?\d+\.\d+)")
_WHOLE = re.compile(rb"[ #]*(\d+)")
_EITHER = re.compile(rb"[ #]*(\d+(?:\.\d+)?)")
_MISSING = re.compile(rb"-+(\.-+)?")
_STATUS_FIELDS = (_DECIMAL, _DECIMAL, _DECIMAL, _WHOLE, _DECIMAL, _DECIMAL, _SIGNED)


class Flag(IntFlag):
    """The status bits."""

    BEEPER = 0x01
    SHUTDOWN = 0x02
    TESTING = 0x04
    STANDBY_TYPE = 0x08
    FAILED = 0x10
    REGULATING = 0x20
    """Bypass on an on-line unit; boost or buck, or nothing, on a standby one."""
    BATTERY_LOW = 0x40
    MAINS_FAILED = 0x80


@dataclass(frozen=True, slots=True)
class StatusLine:
    """The reply to Q1, QS or D."""

    input_voltage: float | None
    fault_voltage: float | None
    output_voltage: float | None
    load: float | None
    frequency: float | None
    """The input's, but the output's in the QS dialect."""
    battery_voltage: float | None
    """Of one cell or of the whole pack."""
    temperature: float | None
    flags: Flag


@dataclass(frozen=True, slots=True)
class Rating:
    """The reply to F. A rating of zero is no rating."""

    voltage: float | None = None
    current: float | None = None
    battery_voltage: float | None = None
    frequency: float | None = None


@dataclass(frozen=True, slots=True)
class Extras:
    """The reply to QI, which some QS units have."""

    charge: int
    runtime: int
    input_frequency: float
    output_current: float


class Verdict(Enum):
    """A reply that carries no data."""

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


def _unreadable(line: bytes, expected: str) -> BadAnswerError:
    return BadAnswerError(reason=f"{repr(line[:60])[1:]} is not {expected}")


def _number(field: bytes, shape: re.Pattern[bytes], line: bytes) -> float | None:
    if _MISSING.fullmatch(field):
        return None
    if (match := shape.fullmatch(field)) is None:
        raise _unreadable(line, "a line of numbers")
    return float(match[1])


def parse_status(line: bytes) -> StatusLine:
    """Read `(MMM.M NNN.N PPP.P QQQ RR.R S.SS TT.T bbbbbbbb`."""
    match = _STATUS.search(line)
    if match is None or match[8].count(0) > 1:
        raise _unreadable(line, "a Megatec status")
    mains, fault, output, load, frequency, battery, temperature = numbers = [
        _number(field, shape, line)
        for field, shape in zip(match.groups(), _STATUS_FIELDS, strict=False)
    ]
    if not any(numbers):
        # Read literally, this would say that mains is fine.
        raise BadAnswerError(reason="the status is all zeros, so the UPS gave no data")
    flags = Flag(int(match[8].replace(b"\0", b"0"), 2))
    return StatusLine(
        mains, fault, output, load, frequency, battery, temperature, flags
    )


def parse_rating(line: bytes) -> Rating:
    """Read `#MMM.M QQQ SS.SS RR.R`."""
    if (match := _RATING.search(line)) is None:
        raise _unreadable(line, "a Megatec rating")
    return Rating(*(_number(field, _EITHER, line) or None for field in match.groups()))


def parse_identity(line: bytes) -> Identity:
    """Read maker, model and version by column: any may be blank or hold spaces."""
    line = line.lstrip(b"\0\n")
    if not line.startswith(b"#") or _RATING.match(line):
        raise _unreadable(line, "a Megatec identity")
    maker, model, version = (
        # Some firmware fills a column with 2s in place of spaces.
        clean_text(column) if column.strip(b"2") else None
        for column in (line[1:16], line[17:27], line[28:38])
    )
    return Identity(manufacturer=maker, model=model, firmware=version)


def parse_extras(line: bytes) -> Extras:
    """Read the start of `(CCC RRRRR FF.F AAA.A LLL HHH …`."""
    match = _EXTRAS.search(line)
    if match is None or int(match[1]) > 100:
        raise _unreadable(line, "an answer to QI")
    return Extras(int(match[1]), int(match[2]), float(match[3]), float(match[4]))


@dataclass(frozen=True, slots=True)
class Query[T]:
    """A request, and how to read its reply."""

    request: bytes
    parse: Callable[[bytes], T]
    length: int
    """The bytes in a whole reply, which tell its end where the CR is missing."""
    drifts: bool = False
    """Whether two sound replies may differ."""


RATING = Query(b"F", parse_rating, 21)
IDENTITY = Query(b"I", parse_identity, 38)
EXTRAS = Query(b"QI", parse_extras, 48, drifts=True)


def status_query(dialect: str) -> Query[StatusLine]:
    """Return Q1, QS or D."""
    return Query(dialect.upper().encode(), parse_status, 46, drifts=True)


def _minutes(seconds: int) -> int:
    return math.ceil(seconds / 60)


def timed_test(duration: int) -> bytes:
    """Return the command to test for at least `duration` seconds."""
    return b"T%02d" % _minutes(duration)


def shutdown(delay: int, off_time: int | None = None) -> bytes:
    """Return the command to cut the output after at least `delay` seconds."""
    tenths = max(math.ceil(delay / 6), 2)
    command = b"S.%d" % tenths if tenths < 10 else b"S%02d" % _minutes(delay)
    return command if off_time is None else command + b"R%04d" % _minutes(off_time)
