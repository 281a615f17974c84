"""From the values in reports to what they say. No I/O.

The reports' layout is in the descriptor, which `links.descriptor` reads.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

from ...driver.power_device import points
from . import tables

YEARS = range(2002, 2070)
"""The years of a real battery date. APC's factory placeholders are all in 2001."""
_LARGEST_PACKED_DATE = 0xFFFF


@dataclass(frozen=True, slots=True, kw_only=True)
class Flags:
    """The flags that the status rests on. None is one that the unit does not give."""

    ac_present: bool
    discharging: bool | None
    below_limit: bool | None
    time_expired: bool
    imminent: bool
    good: bool | None
    testing: bool
    bypass: bool
    eco: bool
    boost: bool
    buck: bool

    @classmethod
    def from_values(cls, values: Mapping[str, float | None]) -> Self:
        """Pick them out of what has been read."""

        def flag(point: points.Point) -> bool | None:
            return None if (value := values.get(point.key)) is None else bool(value)

        return cls(
            ac_present=bool(flag(points.AC_PRESENT)),
            discharging=flag(points.DISCHARGING),
            below_limit=flag(points.BELOW_CAPACITY_LIMIT),
            time_expired=bool(flag(points.TIME_LIMIT_EXPIRED)),
            imminent=bool(flag(points.SHUTDOWN_IMMINENT)),
            good=flag(points.GOOD),
            testing=values.get(tables.TEST.key) == tables.TEST_RUNNING,
            bypass=bool(flag(points.BYPASS) or flag(points.MANUAL_BYPASS)),
            eco=bool(flag(points.ECO)),
            boost=bool(flag(points.BOOST)),
            buck=bool(flag(points.BUCK)),
        )

    @property
    def ambiguous(self) -> bool:
        """Whether the flags alone do not tell if the battery carries the load."""
        return self.ac_present == self.discharging or bool(self.below_limit)


def test_result(code: float | None) -> str | None:
    """Return the result that the usage Test reads as. Some units only ever read 0."""
    return None if code is None else tables.TEST_RESULTS.get(int(code))


def decode_date(number: float) -> date | None:
    """Read a battery date, or return None if it is no real one.

    The class packs one into 16 bits: years since 1980, month, day. APC's own usage has
    the decimal digits MMDDYY in 24 bits, and so is always larger.
    """
    raw = int(number)
    try:
        if raw <= _LARGEST_PACKED_DATE:
            day = date(1980 + (raw >> 9), raw >> 5 & 0xF, raw & 0x1F)
        else:
            digits = f"{raw:06x}"
            day = date(2000 + int(digits[4:]), int(digits[:2]), int(digits[2:4]))
    except ValueError:
        return None
    return day if day.year in YEARS else None


def encode_date(day: date, *, decimal: bool) -> int:
    """Write a date in the class's form, or in APC's decimal one."""
    if decimal:
        return int(f"{day:%m%d%y}", 16)
    return (day.year - 1980) << 9 | day.month << 5 | day.day


def is_running(delay: float | None) -> bool:
    """Whether a delay is counting down. Idle ones read -1, or on some units 0."""
    return delay is not None and delay > 0
