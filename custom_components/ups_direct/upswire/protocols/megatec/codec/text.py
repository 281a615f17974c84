"""Megatec's own lines, which the text dialect of QS shares."""

from dataclasses import replace
import math
import re

from ....model.snapshot import Identity, clean_text
from .replies import (
    DECIMAL,
    SIGNED,
    WHOLE,
    Extras,
    Flag,
    Query,
    Rating,
    StatusLine,
    UnreadableError,
    number,
    with_data,
)

# The patterns are searched for, as a reply may be glued to a fragment of the last.
# One NUL may stand for a 0 among the flags, and some bridges send * for the bracket.
_STATUS = re.compile(
    rb"[(*](.{5}) (.{5}) (.{5}) (.{3}) (.{4}) (.{4}) (.{4}) ([01\0]{8})\0*\Z"
)
_STATUS_FIELDS = (DECIMAL, DECIMAL, DECIMAL, WHOLE, DECIMAL, DECIMAL, SIGNED)
_RATING = re.compile(rb"[#(](.{5}) (.{3}) (.{5}) (.{4})\0*\Z")
_EXTRAS = re.compile(rb"\((\d{3}) (\d{5}) (\d\d\.\d) (\d{3}\.\d) \d{3} \d{3}( |\Z)")
_EITHER = re.compile(rb"[ #]*(\d+(?:\.\d+)?)")


def parse_status(line: bytes) -> StatusLine:
    """Read `(MMM.M NNN.N PPP.P QQQ RR.R S.SS TT.T bbbbbbbb`."""
    match = _STATUS.search(line)
    if match is None or match[8].count(0) > 1:
        raise UnreadableError(line, "a Megatec status")
    mains, fault, output, load, frequency, battery, temperature = (
        number(field, shape, line)
        for field, shape in zip(match.groups(), _STATUS_FIELDS, strict=False)
    )
    status = StatusLine(
        flags=Flag(int(match[8].replace(b"\0", b"0"), 2)),
        input_voltage=mains,
        fault_voltage=fault,
        output_voltage=output,
        load=load,
        input_frequency=frequency,
        battery_voltage=battery,
        temperature=temperature,
    )
    return with_data(status)


def parse_qs_status(line: bytes) -> StatusLine:
    """Read the same line, in which QS puts the output's frequency."""
    status = parse_status(line)
    frequency = status.input_frequency
    return replace(status, input_frequency=None, output_frequency=frequency)


def parse_rating(line: bytes) -> Rating:
    """Read `#MMM.M QQQ SS.SS RR.R`, which begins with a bracket in answer to QRI."""
    if (match := _RATING.search(line)) is None:
        raise UnreadableError(line, "a Megatec rating")
    return Rating(*(number(field, _EITHER, line) or None for field in match.groups()))


def parse_identity(line: bytes) -> Identity | Rating:
    """Read maker, model and version by column: any may be blank or hold spaces.

    Some units answer with their ratings instead.
    """
    line = line.lstrip(b"\0\n")
    if not line.startswith(b"#"):
        raise UnreadableError(line, "a Megatec identity")
    if _RATING.match(line):
        return parse_rating(line)
    # Some firmware fills the columns, and the gaps between them, with 2s.
    maker, model, version = (
        clean_text(column) if column.strip(b"2") else None
        for column in (line[1:16], line[17:27], line[28:38])
    )
    return Identity(manufacturer=maker, model=model, firmware=version)


def parse_extras(line: bytes) -> Extras:
    """Read the start of `(CCC RRRRR FF.F AAA.A LLL HHH …`."""
    match = _EXTRAS.search(line)
    if match is None or int(match[1]) > 100:
        raise UnreadableError(line, "an answer to QI")
    return Extras(int(match[1]), int(match[2]), float(match[3]), float(match[4]))


Q1 = Query(b"Q1", parse_status, 46, drifts=True)
D = replace(Q1, request=b"D")
QS = replace(Q1, request=b"QS", parse=parse_qs_status)
F: Query[Identity | Rating] = Query(b"F", parse_rating, 21)
I = Query(b"I", parse_identity, 38)  # noqa: E741
QI = Query(b"QI", parse_extras, 48, drifts=True)


def _minutes(seconds: int) -> int:
    return math.ceil(seconds / 60)


def timed_test(duration: int) -> bytes:
    """Return the command to test for at least `duration` seconds."""
    return b"T%02d" % _minutes(duration)


def shutdown_delay(asked: int) -> int:
    """Return the next delay that can be said: tenths of a minute, then whole ones."""
    return max(6 * math.ceil(asked / 6), 12) if asked < 60 else 60 * _minutes(asked)


def shutdown(delay: int, off_time: int | None = None) -> bytes:
    """Return the command to cut the output after at least `delay` seconds."""
    delay = shutdown_delay(delay)
    command = b"S.%d" % (delay // 6) if delay < 60 else b"S%02d" % (delay // 60)
    return command if off_time is None else command + b"R%04d" % _minutes(off_time)
