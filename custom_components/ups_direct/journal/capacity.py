"""What a battery holds, against what it held when it was first measured.

A `Measurement` is how long the full battery lasts at some load: by the unit's own
figure, or by the clock in a real discharge. The first at each load becomes the
reference for later ones of its kind at a like load.

Nobody knows just how a given unit's runtime follows its load. So a comparison gives a
range of capacities, and the figure moves only as far as it must to lie in that range.
A change of load alone therefore never moves it, and it errs on the high side.
"""

from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
import math
from typing import Self

WORN_PERCENT = 70
AGEING_PERCENT = 80
"""A worn battery must also show this much again, so that its repair cannot flicker."""

_LIKE_LOAD_RATIO = 1.1
_LOAD_ROUNDING_PERCENT = 0.5
_MAX_LOAD_EXPONENT = 1.4
"""Runtime is taken to fall with the load to a power between 0 and this."""
_NOISE_RATIO = 1.03
"""Without this allowance, noise would push the figure down at each new load."""
_MIN_REFERENCE_SECONDS = 60
"""A shorter time is too coarse to compare with, as charge is read every 10 s."""
_OLD_DAYS = 4 * 365
_IMPLAUSIBLE_DAYS = 15 * 365
"""Some units give a date from the factory's firmware, decades ago."""


class Evidence(StrEnum):
    """What a measurement's seconds are. Only those of one kind are compared."""

    UNIT_RUNTIME = "unit_runtime"
    DOWN_TO_80 = "down_to_80"
    DOWN_TO_50 = "down_to_50"
    DOWN_TO_LOW = "down_to_low"


class Verdict(StrEnum):
    """The state of a battery in one word, worst first."""

    REPLACE = "replace"
    TEST_FAILED = "test_failed"
    WORN = "worn"
    AGEING = "ageing"
    OLD = "old"
    GOOD = "good"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Measurement:
    """How long the full battery lasts at a load in percent."""

    kind: Evidence
    load: float
    seconds: float


@dataclass(frozen=True, slots=True)
class BatteryHistory:
    """All that is known of the battery that is now in the unit."""

    installed: date | None = None
    unit_date: date | None = None
    """The installation date that the unit last gave."""
    first_measured: date | None = None
    references: tuple[Measurement, ...] = ()
    """What the battery gave, or would have given, when it was first measured."""
    by_runtime: float | None = None
    """The capacity in percent by the unit's own figure."""
    by_discharge: float | None = None
    worn: bool = False

    @property
    def capacity(self) -> int | None:
        """The lower figure: many units report the same runtime all their life."""
        known = [c for c in (self.by_runtime, self.by_discharge) if c is not None]
        return round(min(*known, 100)) if known else None

    def after(self, measured: Measurement, today: date) -> Self:
        """Return the history with one more measurement."""
        reported = measured.kind is Evidence.UNIT_RUNTIME
        before = self.by_runtime if reported else self.by_discharge
        percent = 100.0 if before is None else before
        reference = self._reference_for(measured)
        if reference is None:
            if measured.seconds < _MIN_REFERENCE_SECONDS:
                return self
            # At a new load, the battery is taken to be as good as it last was.
            new = replace(measured, seconds=measured.seconds * 100 / max(percent, 1))
            return replace(
                self,
                references=(*self.references, new),
                first_measured=self.first_measured or today,
            )
        least, most = _capacity_range(measured, reference)
        percent = round(min(max(percent, least), most), 1)
        if reported:
            history = replace(self, by_runtime=percent)
        else:
            history = replace(self, by_discharge=percent)
        limit = AGEING_PERCENT if self.worn else WORN_PERCENT
        return replace(history, worn=(history.capacity or 0) < limit)

    def verdict(self, today: date, *, flagged: bool, test: str | None) -> Verdict:
        """Judge it. `flagged` is the unit's own flag, `test` the last test's result."""
        capacity = self.capacity
        since = self.installed or self.first_measured
        days = (today - since).days if since else 0
        findings = {
            Verdict.REPLACE: flagged,
            Verdict.TEST_FAILED: test == "failed",
            Verdict.WORN: self.worn,
            Verdict.AGEING: capacity is not None and capacity < AGEING_PERCENT,
            Verdict.OLD: _OLD_DAYS <= days < _IMPLAUSIBLE_DAYS,
            Verdict.GOOD: capacity is not None or test == "passed",
        }
        return next((key for key, found in findings.items() if found), Verdict.UNKNOWN)

    def _reference_for(self, measured: Measurement) -> Measurement | None:
        def distance(other: Measurement) -> float:
            return abs(math.log(other.load / measured.load))

        alike = (
            each
            for each in self.references
            if each.kind is measured.kind and is_like_load(each.load, measured.load)
        )
        return min(alike, key=distance, default=None)


def is_like_load(one: float, other: float) -> bool:
    """Whether runtimes at these two loads can be compared."""
    return max(one, other) <= _LIKE_LOAD_RATIO * min(one, other)


def _capacity_range(now: Measurement, then: Measurement) -> tuple[float, float]:
    """Return the least and the most percent that would explain a measurement."""
    rounding = _LOAD_ROUNDING_PERCENT
    lightest = min((now.load - rounding) / (then.load + rounding), 1)
    heaviest = max((now.load + rounding) / (then.load - rounding), 1)
    percent = 100 * now.seconds / then.seconds
    return (
        percent * math.pow(lightest, _MAX_LOAD_EXPONENT),
        percent * math.pow(heaviest, _MAX_LOAD_EXPONENT) * _NOISE_RATIO,
    )
