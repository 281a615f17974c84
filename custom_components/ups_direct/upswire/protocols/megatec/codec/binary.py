"""The binary answer to QS, of Voltronic's P and T units."""

from functools import partial
import re

from .replies import Flag, Query, Rating, StatusLine, UnreadableError, with_data

_P_SIZES = (2, 1, 2, 1, 1, 2, 3, 1, 1, 1)
_T_SIZES = (*_P_SIZES, 1)
_ESCAPE = re.compile(rb"\(([\0-\4])")
_ESCAPED = b"\r\x11\x13\n "
_BATTERY_SCALE = 510
_MAX_FREQUENCY_HZ = 99.9
_RATED_VOLTAGES = dict(enumerate((110.0, 120.0, 220.0, 230.0, 240.0)))


def _unescape(field: bytes, size: int) -> bytes:
    """Undo as many escapes as the size needs, since a bracket may also be data."""
    if len(field) <= size:
        return field
    return _ESCAPE.sub(
        lambda match: bytes([_ESCAPED[match[1][0]]]), field, count=len(field) - size
    )


def _volts(value: int, ratio: int) -> float:
    return round(value * ratio // 51 / 256, 1)


def parse_status(line: bytes, sizes: tuple[int, ...]) -> StatusLine:
    """Read `#` and big-endian fields with spaces between. NULs are data."""
    line = line.lstrip(b"\n")
    raw = line[1:].split(b" ")
    fields = list(map(_unescape, raw, sizes))
    shape = line[:1], len(raw), tuple(map(len, fields))
    if shape != (b"#", len(sizes), sizes):
        raise UnreadableError(line, "a binary QS status")
    mains, mains_ratio, output, output_ratio, load, period, clock, *rest = map(
        int.from_bytes, fields
    )
    battery, battery_ratio, flags, *ratings = rest
    frequency = min(clock / period, _MAX_FREQUENCY_HZ) if period else 0.0
    status = StatusLine(
        # Here the regulating bit never means bypass, as it would on an on-line unit.
        flags=Flag(flags) | Flag.STANDBY_TYPE,
        input_voltage=_volts(mains, mains_ratio),
        output_voltage=_volts(output, output_ratio),
        load=load,
        output_frequency=round(frequency, 1),
        battery_voltage=round(battery * battery_ratio / _BATTERY_SCALE, 2),
        ratings=ratings[0] if ratings else None,
    )
    return with_data(status)


def parse_ratings(byte: int) -> Rating:
    """Read the last byte of a T unit's status."""
    return Rating(
        voltage=_RATED_VOLTAGES.get(byte & 0x07),
        battery_voltage=12.0 * (1 + (byte >> 5 & 0x03)),
        frequency=60.0 if byte & 0x80 else 50.0,
    )


P = Query(b"QS", partial(parse_status, sizes=_P_SIZES), 0, drifts=True)
T = Query(b"QS", partial(parse_status, sizes=_T_SIZES), 0, drifts=True)
