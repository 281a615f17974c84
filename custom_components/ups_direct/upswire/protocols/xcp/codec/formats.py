"""The five formats of meters and statistics, and dates and times in commands."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
import math

from .cursor import Cursor

type Measure = int | float | date | time | None

_DATE, _TIME, _SECONDS, _FIXED_POINT = 0xE0, 0xE1, 0xE2, 0xF0
_WIDEST_FLOAT = 0x97
_MONTH_AND_DAY = 0x80
_BINARY_CENTURIES = (19, 20)
_MEASURE_BYTES = 4


def from_bcd(raw: bytes) -> list[int]:
    """Return each byte's two decimal digits, or raise ValueError."""
    return [int(f"{byte:02x}") for byte in raw]


def decode_date(raw: bytes) -> date | None:
    """Read a date whose century comes first."""
    with suppress(ValueError):
        if raw[0] in _BINARY_CENTURIES:
            # As the 9355's document has it. In BCD this would be the 14th century.
            return date(raw[0] * 100 + raw[1], raw[2], raw[3])
        century, year, month, day = from_bcd(
            bytes([raw[0] & ~_MONTH_AND_DAY]) + raw[1:]
        )
        year += century * 100
        if year < 1900:
            return None
        day_of_year = month * 100 + day
        if raw[0] & _MONTH_AND_DAY or not 1 <= day_of_year <= 366:
            return date(year, month, day)
        return date(year, 1, 1) + timedelta(days=day_of_year - 1)
    return None


def decode_time(raw: bytes, *, binary: bool = False) -> time | None:
    """Read hours, minutes and, if they are there, seconds."""
    try:
        hour, minute, second = [*(raw if binary else from_bcd(raw)), 0][:3]
        return time(hour, minute, second)
    except ValueError:
        return None


def combine(day: Measure, hour: Measure) -> datetime | None:
    """Join a date and a time, if that is what they are."""
    if isinstance(day, date) and isinstance(hour, time):
        return datetime.combine(day, hour)
    return None


def encode_moment(moment: datetime) -> bytes:
    """Return century, year, month, day, hours, minutes, seconds and hundredths."""
    digits = f"{moment.year:04}{moment:%m%d%H%M%S}{moment.microsecond // 10_000:02}"
    raw = bytes.fromhex(digits)
    return bytes([raw[0] | _MONTH_AND_DAY]) + raw[1:]


def parse_measures(formats: Mapping[int, int], data: bytes) -> dict[int, Measure]:
    """Read meters or statistics by their map. What a short block lacks is None."""
    fields = {
        number: raw
        for index, number in enumerate(formats)
        if len(raw := data[index * _MEASURE_BYTES : (index + 1) * _MEASURE_BYTES])
        == _MEASURE_BYTES
    }
    # Nothing in a time says whether it is binary, so it goes the way the dates go.
    binary = any(
        formats[number] == _DATE and raw[-1] in _BINARY_CENTURIES
        for number, raw in fields.items()
    )
    return dict.fromkeys(formats) | {
        number: _measure(formats[number], raw, binary) for number, raw in fields.items()
    }


def _measure(form: int, raw: bytes, binary: bool) -> Measure:
    if form == _DATE:
        return decode_date(raw[::-1])
    if form == _TIME:
        return decode_time(raw[:0:-1], binary=binary)
    whole = int.from_bytes(raw, "little", signed=True)
    if form in (_SECONDS, _FIXED_POINT):
        return whole
    places = form & 0x0F
    if form > _FIXED_POINT:
        return round(whole / (1 << places), math.ceil(places * math.log10(2)))
    if form > _WIDEST_FLOAT or (value := Cursor(raw, "meters").real()) is None:
        return None
    return round(value, places) if places else round(value)
