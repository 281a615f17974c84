"""Find measurements of the battery in a unit's snapshots. Times are in seconds."""

from dataclasses import dataclass, field
from statistics import median_high, median_low

from ..upswire import Snapshot, Status
from ..upswire.model import readings
from .capacity import Evidence, Measurement, is_like_load

_FULL_PERCENT = 98
_MIN_LOAD_PERCENT = 5
"""Below this a unit's load meter says too little."""
_SAMPLE_SECONDS = 60
_SAMPLES = 10
_MAX_SAMPLE_AGE_SECONDS = 24 * 3600
_MAX_DISCHARGE_LOAD_RATIO = 1.3
"""A discharge in which the load varies by more is like no other."""

_CHARGE, _RUNTIME = readings.BATTERY_CHARGE.key, readings.BATTERY_RUNTIME.key


@dataclass(slots=True)
class _Discharge:
    """One that began with a full battery, and has been watched throughout."""

    start: float
    seen: float
    load: float
    lightest: float
    heaviest: float
    load_seconds: float = 0.0
    reached: set[Evidence] = field(default_factory=set)

    def see(self, snapshot: Snapshot, load: float, now: float) -> list[Measurement]:
        self.load_seconds += self.load * (now - self.seen)
        self.seen, self.load = now, load
        self.lightest = min(self.lightest, load)
        self.heaviest = max(self.heaviest, load)
        seconds = now - self.start
        if seconds <= 0 or self.heaviest > _MAX_DISCHARGE_LOAD_RATIO * self.lightest:
            return []
        new = [mark for mark in _marks_reached(snapshot) if mark not in self.reached]
        self.reached.update(new)
        return [Measurement(mark, self.load_seconds / seconds, seconds) for mark in new]


def _marks_reached(snapshot: Snapshot) -> list[Evidence]:
    """Charge does not fall evenly, so discharges are timed to the same few marks."""
    charge = snapshot.number(_CHARGE)
    if charge is None:
        return []
    marks = {Evidence.DOWN_TO_50: charge <= 50}
    if _CHARGE in snapshot.estimated:
        # An estimate's first steps are the voltage's sag. Such a unit's flag is fixed.
        low = snapshot.values.get(readings.BATTERY_LOW.key)
        marks[Evidence.DOWN_TO_LOW] = bool(low)
    else:
        marks[Evidence.DOWN_TO_80] = charge <= 80
    return [mark for mark, reached in marks.items() if reached]


class EvidenceFinder:
    """Needs every snapshot. After a gap in them, begin with a new finder."""

    def __init__(self) -> None:
        self._was_full = False
        self._discharge: _Discharge | None = None
        self._last_sample: tuple[float, float] | None = None
        """The time and the load."""
        self._samples: list[tuple[float, float, float]] = []
        """The time, load and runtime of each that is in no measurement yet."""

    def see(self, snapshot: Snapshot, now: float) -> list[Measurement]:
        """Return the measurements that this snapshot completes."""
        load = snapshot.number(readings.LOAD.key) or 0
        discharging = snapshot.status in (Status.ON_BATTERY, Status.TESTING)
        full = not discharging and (snapshot.number(_CHARGE) or 0) >= _FULL_PERCENT
        was_full, self._was_full = self._was_full, full
        if load < _MIN_LOAD_PERCENT:
            self._discharge = self._last_sample = None
            return []
        if discharging and was_full:
            self._discharge = _Discharge(now, now, load, load, load)
        elif not discharging:
            self._discharge = None
        if full:
            return self._sample_runtime(snapshot, load, now)
        self._last_sample = None
        return self._discharge.see(snapshot, load, now) if self._discharge else []

    def _sample_runtime(
        self, snapshot: Snapshot, load: float, now: float
    ) -> list[Measurement]:
        """Take the median of ten samples at a like load, as the figure jumps about."""
        last = self._last_sample
        if last and now - last[0] < _SAMPLE_SECONDS:
            return []
        self._last_sample = now, load
        runtime = snapshot.number(_RUNTIME)
        # A unit's figure lags behind its load.
        settled = last and is_like_load(last[1], load)
        if not settled or not runtime or _RUNTIME in snapshot.estimated:
            return []
        samples = [s for s in self._samples if now - s[0] < _MAX_SAMPLE_AGE_SECONDS]
        self._samples = [*samples, (now, load, runtime)]
        alike = [s for s in self._samples if is_like_load(s[1], load)]
        if len(alike) < _SAMPLES:
            return []
        self._samples = [s for s in self._samples if s not in alike]
        _, loads, runtimes = zip(*alike, strict=True)
        kind = Evidence.UNIT_RUNTIME
        return [Measurement(kind, median_low(loads), median_high(runtimes))]
