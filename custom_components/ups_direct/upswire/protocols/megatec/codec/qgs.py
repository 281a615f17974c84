"""The lines of Voltronic's larger units."""

import re

from ....model.snapshot import Identity, clean_text
from . import text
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

_STATUS = re.compile(
    rb"\((.{5}) (.{4}) (.{5}) (.{4}) (.{5}) (.{3}) .{5} .{5} (.{5}) .{5} (.{5}) "
    rb"([01]{2})([01]{10})\0*\Z"
)
_STATUS_FIELDS = (DECIMAL, DECIMAL, DECIMAL, DECIMAL, DECIMAL, WHOLE, DECIMAL, SIGNED)
_ON_LINE = b"10"
_FLAGS = {
    9: Flag.MAINS_FAILED,
    8: Flag.BATTERY_LOW,
    7: Flag.REGULATING,
    6: Flag.FAILED,
    4: Flag.TESTING,
    3: Flag.SHUTDOWN,
}
_MUTED = 2
_BATTERY = re.compile(rb"\([\d.]{4,5} \d\d \d\d (\d{3}) (\d{3,5})\0*\Z")
_MODE = re.compile(rb"\(([A-Z])\0*\Z")
_WARNINGS = re.compile(rb"\(([01]{64})\0*\Z")
_OPTIONS = re.compile(rb"\(E([a-z]*)D([a-z]*)\0*\Z")
_MODEL = re.compile(rb"\((.{15}) [ #\d]{7} \d+ \d/\d ")
_VERSION = re.compile(rb"\(VERFW: ?([\w.]+)\0*\Z")


def _find(pattern: re.Pattern[bytes], line: bytes, request: str) -> re.Match[bytes]:
    if (match := pattern.search(line)) is None:
        raise UnreadableError(line, f"an answer to {request}")
    return match


def parse_status(line: bytes) -> StatusLine:
    """Read eleven numbers, then two digits for the type and ten flags."""
    match = _find(_STATUS, line, "QGS")
    mains, mains_hertz, output, output_hertz, current, load, battery, temperature = (
        number(field, shape, line)
        for field, shape in zip(match.groups(), _STATUS_FIELDS, strict=False)
    )
    bits = int(match[10], 2)
    flags = Flag(sum(flag for bit, flag in _FLAGS.items() if bits >> bit & 1))
    if match[9] != _ON_LINE:
        flags |= Flag.STANDBY_TYPE
    if not bits >> _MUTED & 1:
        flags |= Flag.BEEPER
    status = StatusLine(
        flags=flags,
        input_voltage=mains,
        input_frequency=mains_hertz,
        output_voltage=output,
        output_frequency=output_hertz,
        output_current=current,
        load=load,
        battery_voltage=battery,
        temperature=temperature,
    )
    return with_data(status)


def parse_battery(line: bytes) -> Extras:
    """Read `(VVV.V NN PP CCC MMM`, which ends with the charge and the minutes left."""
    charge, minutes = map(int, _find(_BATTERY, line, "QBV").groups())
    if charge > 100:
        raise UnreadableError(line, "an answer to QBV")
    return Extras(charge, 60 * minutes)


def parse_mode(line: bytes) -> str:
    """Read the letter of the operating mode."""
    return _find(_MODE, line, "QMOD")[1].decode()


def parse_warnings(line: bytes) -> frozenset[int]:
    """Return the numbers of the active warnings, counted from 1."""
    digits = _find(_WARNINGS, line, "QWS")[1].decode()
    return frozenset(place for place, digit in enumerate(digits, 1) if digit == "1")


def parse_restart(line: bytes) -> bool:
    """Return whether the output comes back with mains, unless that is switched off."""
    return b"r" not in _find(_OPTIONS, line, "QFLAG")[2]


def parse_model(line: bytes) -> Identity:
    """Read the model, which is padded in front."""
    return Identity(model=clean_text(_find(_MODEL, line, "QMD")[1].lstrip(b"# ")))


def parse_version(line: bytes) -> str:
    """Read the version of the firmware."""
    return _find(_VERSION, line, "QVFW")[1].decode()


QGS = Query(b"QGS", parse_status, 75, drifts=True, sometimes_refused=True)
QBV = Query(b"QBV", parse_battery, 0, drifts=True, sometimes_refused=True)
QMOD = Query(b"QMOD", parse_mode, 0, sometimes_refused=True)
QWS = Query(b"QWS", parse_warnings, 65, sometimes_refused=True)
QFLAG = Query(b"QFLAG", parse_restart, 0, sometimes_refused=True)
QRI: Query[Identity | Rating] = Query(
    b"QRI", text.parse_rating, 21, sometimes_refused=True
)
QMD: Query[Identity | Rating] = Query(b"QMD", parse_model, 0, sometimes_refused=True)
QVFW = Query(b"QVFW", parse_version, 0, sometimes_refused=True)
