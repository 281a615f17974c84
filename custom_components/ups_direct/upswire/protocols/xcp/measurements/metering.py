"""Readings from the meters block, and those that must be worked out from it."""

from collections.abc import Iterable, Mapping
from datetime import date, time

from ....model import readings
from ....model.features import Kind, Reading
from ....model.snapshot import Status, Value
from ..codec.formats import Measure, combine
from ..identity import Profile
from ..tables import meters

_FEW_METERS = 5
_LOW_LOAD_PERCENT = 30
"""Below this percentage, filter currents would dominate a load taken from amperes."""


def as_value(reading: Reading, measure: Measure) -> Value:
    """Return a measure if it makes sense for the reading, else None."""
    if isinstance(measure, time):
        return measure.isoformat() if reading.kind is Kind.TEXT else None
    if isinstance(measure, date) != (reading.kind is Kind.DATE):
        return None
    if isinstance(measure, int | float):
        if reading.kind is Kind.POWER_FACTOR and not 0 <= measure <= 1:
            return None
        if reading.kind in (Kind.DURATION, Kind.CHARGE) and measure < 0:
            return None
    return measure


def _percent(part: float | None, whole: float | None) -> float | None:
    if part is None or not whole or whole < 0:
        return None
    return round(100 * part / whole, 1)


def _greatest(figures: Iterable[float | None]) -> float | None:
    return max((each for each in figures if each is not None), default=None)


class Metering:
    """Turns one unit's meters into readings."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._present = profile.identification.meters.keys()
        # What can be worked out is what comes out when every meter has a value.
        derived = self._derive(dict.fromkeys(self._present, 1), Status.ONLINE)
        self._derived = derived.keys()
        numbers = {*self._present, *derived}
        self._layout = meters.layout(numbers, profile.identification.phases)
        self._has_clock = {meters.DATE, meters.TIME} <= numbers
        if self._has_clock:
            del self._layout[meters.DATE], self._layout[meters.TIME]
        shown = self._layout.values()
        self._has_load = self._load(dict.fromkeys(numbers, 1)) is not None
        self.features = [*shown]
        if self._has_load and readings.LOAD not in shown:
            self.features.append(readings.LOAD)
        if self._has_clock:
            self.features.append(meters.CLOCK)

    def read(
        self, measures: Mapping[int, Measure], status: Status | None
    ) -> tuple[dict[str, Value], set[str]]:
        """Return the values, and the keys of those that were worked out."""
        numbers = {n: m for n, m in measures.items() if isinstance(m, int | float)}
        if len(numbers) > _FEW_METERS and not any(numbers.values()):
            # So a parallel system reads while one of its modules does not answer.
            return dict.fromkeys(each.key for each in self.features), set()
        derived = self._derive(numbers, status)
        found = {**measures, **derived}
        if meters.RUNNING_HOURS in numbers:
            found[meters.RUNNING_HOURS] = numbers[meters.RUNNING_HOURS] * 3600
        values = {r.key: as_value(r, found.get(n)) for n, r in self._layout.items()}
        estimated = {r.key for n, r in self._layout.items() if n in self._derived}
        if self._has_load and readings.LOAD.key not in values:
            known = {n: value for n, value in derived.items() if value is not None}
            values[readings.LOAD.key] = self._load(numbers | known)
            estimated.add(readings.LOAD.key)
        if status is Status.OFF:
            values[readings.LOAD.key] = 0
        values[meters.CLOCK.key] = combine(
            found.get(meters.DATE), found.get(meters.TIME)
        )
        return values, estimated

    def _derive(
        self, numbers: Mapping[int, float], status: Status | None
    ) -> dict[int, float | None]:
        """Stand in for the output meters that the unit lacks."""
        derived: dict[int, float | None] = {}
        for output, (inverter, bypass) in meters.OUTPUT_STAND_INS.items():
            if inverter in self._present:
                stand_in = bypass if status in (Status.BYPASS, Status.ECO) else inverter
                derived[output] = 0 if status is Status.OFF else numbers.get(stand_in)
        for whole, first in (
            (meters.OUTPUT_WATTS, meters.PHASE_WATTS),
            (meters.OUTPUT_VA, meters.PHASE_VA),
        ):
            parts = range(first, first + min(self._profile.identification.phases, 3))
            if len(parts) > 1 and all(part in self._present for part in parts):
                known = [numbers[part] for part in parts if part in numbers]
                derived[whole] = (
                    round(sum(known), 1) if len(known) == len(parts) else None
                )
        if self._profile.identification.phases > 1:
            for phase in range(3):
                needs = meters.PHASE_CURRENT + phase, meters.PHASE_CURRENT_LIMIT + phase
                if all(number in self._present for number in needs):
                    load = 0 if status is Status.OFF else _phase_load(numbers, phase)
                    derived[meters.PHASE_LOAD + phase] = load
        return {n: value for n, value in derived.items() if n not in self._present}

    def _load(self, numbers: Mapping[int, float]) -> float | None:
        """Return the share of whatever limits the unit first."""
        if meters.PHASE_LOAD in self._present:
            return _greatest(numbers.get(meters.PHASE_LOAD + i) for i in range(3))
        rated = numbers.get(meters.OUTPUT_VA_LIMIT)
        apparent = _percent(
            numbers.get(meters.OUTPUT_VA),
            rated or self._profile.identification.volt_amperes,
        )
        if apparent is not None and apparent < _LOW_LOAD_PERCENT:
            return apparent
        real = _percent(numbers.get(meters.OUTPUT_WATTS), self._profile.limits.watts)
        return _greatest([apparent, real, *(_phase_load(numbers, i) for i in range(3))])


def _phase_load(numbers: Mapping[int, float], phase: int) -> float | None:
    return _percent(
        numbers.get(meters.PHASE_CURRENT + phase),
        numbers.get(meters.PHASE_CURRENT_LIMIT + phase),
    )
