"""How long the battery will last, from the present discharge alone. It errs early."""

from dataclasses import dataclass, replace
import math
from typing import Self

from .facts import Observation

_LOW_PERCENT = 25.0
"""The charge at which a unit is taken to call its battery low."""
_LOW_ESTIMATED_PERCENT = 40.0
"""The same for a charge worked out from the voltage, which lags and reads high."""
_SMALL_BATTERY_SECONDS = 300.0
"""What a small unit lasts at full load. It is used until the charge is seen to fall."""
_USUAL_LOAD_PERCENT, _LIGHTEST_LOAD_PERCENT = 50.0, 10.0

_SAG_SECONDS = 30.0
"""For this long after the transfer, the voltage falls for other reasons."""
_WINDOW_SECONDS, _SHORTEST_SPAN_SECONDS = 60.0, 30.0
_SMALLEST_DROP_PERCENT = 2.0

RESERVE_PERCENT = 20.0
"""What a battery is taken to hold when it turns low."""
_MIN_RESERVE_SECONDS, _MAX_RESERVE_SECONDS = 45.0, 120.0


@dataclass(frozen=True, slots=True)
class Sample:
    """The charge at one time."""

    time: float
    charge: float


@dataclass(frozen=True, slots=True)
class Outage:
    """One unbroken time on battery, with three samples of its falling charge."""

    since: float
    began_full: bool = False
    first: Sample | None = None
    older: Sample | None = None
    newer: Sample | None = None

    def sampled(self, sample: Sample) -> Self:
        """Keep the first sample, and one that is a minute or two old."""
        if sample.time - self.since < _SAG_SECONDS:
            return self
        if self.newer is None:
            return replace(self, first=sample, newer=sample)
        if sample.time - self.newer.time >= _WINDOW_SECONDS:
            return replace(self, older=self.newer, newer=sample)
        return self

    def rate(self, now: float, charge: float | None) -> float | None:
        """Return percent a second: the faster of the whole outage and its last part."""
        return max(
            (
                (sample.charge - charge) / (now - sample.time)
                for sample in (self.first, self.older)
                if sample
                and charge is not None
                and now - sample.time >= _SHORTEST_SPAN_SECONDS
                and sample.charge - charge >= _SMALLEST_DROP_PERCENT
            ),
            default=None,
        )


def at_load(seconds: float, then: float | None, now: float | None) -> float:
    """Convert a battery's life to another load. A load of 0 is often a dead meter."""
    if not then or not now:
        return seconds
    return (
        seconds * max(then, _LIGHTEST_LOAD_PERCENT) / max(now, _LIGHTEST_LOAD_PERCENT)
    )


def small_battery(load: float | None) -> float:
    """Return how long a small unit's full battery would last until it is low."""
    return at_load(_SMALL_BATTERY_SECONDS, 100, load or _USUAL_LOAD_PERCENT)


def until_low(
    ups: Observation, charge: float | None, rate: float | None, spent: float
) -> float:
    """Return the seconds on battery until it is low.

    That is infinite where the unit's own runtime is all that is needed. A runtime
    counts down to empty, which is too late only for a unit that cuts when it is low.
    """
    if ups.has_runtime and not (ups.arming and ups.arming.cuts_when_low):
        return math.inf
    if charge is None:
        return max(small_battery(ups.load) - spent, 0)
    low = _LOW_ESTIMATED_PERCENT if ups.charge_estimated else _LOW_PERCENT
    above = max(charge - low, 0)
    if rate is not None:
        return above / rate
    if ups.runtime is not None and charge:
        return ups.runtime * above / charge
    return small_battery(ups.load) * above / (100 - low)


def reserve(rate: float | None) -> float:
    """Return the seconds from low to empty. A battery that drains fast has few."""
    if rate is None:
        return (_MIN_RESERVE_SECONDS + _MAX_RESERVE_SECONDS) / 2
    seconds = RESERVE_PERCENT / rate
    return min(max(seconds, _MIN_RESERVE_SECONDS), _MAX_RESERVE_SECONDS)
