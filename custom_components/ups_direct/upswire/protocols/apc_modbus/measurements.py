"""Measurements, and which of them a unit has.

What a unit lacks reads all ones on some models and zero on others. So zero counts as
a value only where it is a likely one, such as the input voltage in an outage.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from ...model import readings
from ...model.features import Kind, Rank, Reading
from ...model.snapshot import Value
from .codec import Field, Image
from .tables import registers, states

_APPARENT_LOAD = Reading("apparent_load", "Apparent load", Kind.PERCENT, rank=Rank.RARE)
_BATTERY_DUE = Reading(
    "battery_replacement_date",
    "Battery replacement due",
    Kind.DATE,
    rank=Rank.SECONDARY,
)

# Each with its field for each phase, and its decimals.
_INPUT = (readings.INPUT_VOLTAGE, registers.INPUT_VOLTAGE, 1)
_OUTPUT = (
    (readings.OUTPUT_VOLTAGE, registers.OUTPUT_VOLTAGE, 1),
    (readings.OUTPUT_CURRENT, registers.OUTPUT_CURRENT, 2),
    (readings.LOAD, registers.REAL_LOAD, 1),
    (_APPARENT_LOAD, registers.APPARENT_LOAD, 1),
)
_TOTALS = (
    (readings.LOAD, readings.POWER, registers.REAL_LOAD, registers.RATED_WATTS),
    (
        _APPARENT_LOAD,
        readings.APPARENT_POWER,
        registers.APPARENT_LOAD,
        registers.RATED_VA,
    ),
)
_BYPASS = (
    readings.BYPASS_VOLTAGE,
    readings.BYPASS_FREQUENCY,
    states.BYPASS_STATUS.reading,
)

FEATURES = (
    readings.BATTERY_CHARGE,
    readings.BATTERY_RUNTIME,
    readings.BATTERY_VOLTAGE,
    readings.BATTERY_TEMPERATURE,
    _BATTERY_DUE,
    readings.POWER,
    readings.APPARENT_POWER,
    readings.ENERGY,
    readings.OUTPUT_FREQUENCY,
    readings.EFFICIENCY,
    states.EFFICIENCY_STATUS,
    states.INPUT_STATUS.reading,
    *_BYPASS,
    *(reading for reading, _, _ in (_INPUT, *_OUTPUT)),
    *(
        reading.on_phase(phase + 1)
        for reading, fields, _ in (_INPUT, *_OUTPUT)
        for phase in range(len(fields))
    ),
)


def _rounded(number: float | None, decimals: int | None) -> float | None:
    return None if number is None else round(number, decimals)


def _phases(voltages: Sequence[Field], image: Image) -> int:
    return max((n for n, v in enumerate(voltages, 1) if v.bits(image)), default=1)


@dataclass(frozen=True, slots=True)
class Meters:
    """How one unit is built, which is settled when it is first read."""

    input_phases: int = 1
    output_phases: int = 1
    bypass: bool = False

    @classmethod
    def of(cls, image: Image) -> Self:
        """Tell it from the registers that read something."""
        bypass = (registers.BYPASS_STATUS, registers.BYPASS_VOLTAGE)
        return cls(
            _phases(registers.INPUT_VOLTAGE, image),
            _phases(registers.OUTPUT_VOLTAGE, image),
            any(field.bits(image) for field in bypass),
        )

    @property
    def estimated(self) -> list[str]:
        """The keys of totals, which a unit with two phases does not report itself."""
        totals = [each.key for row in _TOTALS for each in row[:2]]
        return totals if self.output_phases > 1 else []

    def features(self, image: Image) -> list[Reading]:
        """Return the readings that the unit has."""
        has = {key for key, value in self.values(image).items() if value is not None}
        if registers.EFFICIENCY.integer(image):
            has |= {states.EFFICIENCY_STATUS.key, readings.EFFICIENCY.key}
        else:
            has.discard(states.EFFICIENCY_STATUS.key)
        if not registers.ENERGY.integer(image):
            has.discard(readings.ENERGY.key)
        if not registers.BATTERY_TEMPERATURE.integer(image):
            has.discard(readings.BATTERY_TEMPERATURE.key)
        if not self.bypass:
            has -= {reading.key for reading in _BYPASS}
        return [reading for reading in FEATURES if reading.key in has]

    def values(self, image: Image) -> dict[str, Value]:
        """Return every measurement."""
        watt_hours = registers.ENERGY.integer(image)
        found: dict[Reading, Value] = {
            readings.ENERGY: None if watt_hours is None else watt_hours / 1000,
            readings.OUTPUT_FREQUENCY: _rounded(
                registers.OUTPUT_FREQUENCY.number(image), 1
            ),
            readings.BYPASS_VOLTAGE: _rounded(
                registers.BYPASS_VOLTAGE.number(image), 1
            ),
            readings.BYPASS_FREQUENCY: _rounded(
                registers.BYPASS_FREQUENCY.number(image), 1
            ),
            states.INPUT_STATUS.reading: states.INPUT_STATUS.decode(image),
            states.BYPASS_STATUS.reading: states.BYPASS_STATUS.decode(image),
            **dict(_battery(image)),
            **dict(_efficiency(image)),
            **dict(self._by_phase(image)),
            **dict(self._totals(image)),
        }
        return {reading.key: value for reading, value in found.items()}

    def _by_phase(self, image: Image) -> Iterator[tuple[Reading, Value]]:
        for reading, fields, decimals in (_INPUT, *_OUTPUT):
            is_input = reading is readings.INPUT_VOLTAGE
            phases = self.input_phases if is_input else self.output_phases
            for phase, field in enumerate(fields[:phases], 1):
                named = reading.on_phase(phase) if phases > 1 else reading
                yield named, _rounded(field.number(image), decimals)

    def _totals(self, image: Image) -> Iterator[tuple[Reading, Value]]:
        for load, power, fields, rating in _TOTALS:
            # Each phase's load is a share of the rating of the whole unit.
            shares = [field.number(image) for field in fields[: self.output_phases]]
            total = None if None in shares else sum(filter(None, shares))
            full = rating.integer(image)
            yield load, _rounded(total, 1)
            yield (
                power,
                None if total is None or not full else round(total * full / 100),
            )


def _battery(image: Image) -> Iterator[tuple[Reading, Value]]:
    yield readings.BATTERY_CHARGE, _rounded(registers.CHARGE.number(image), 1)
    yield readings.BATTERY_RUNTIME, registers.RUNTIME.integer(image)
    temperature = registers.BATTERY_TEMPERATURE.number(image)
    yield readings.BATTERY_TEMPERATURE, _rounded(temperature, 1)
    yield _BATTERY_DUE, registers.BATTERY_DUE.day(image)
    voltage = registers.BATTERY_POSITIVE.number(image)
    if voltage is not None:
        voltage += abs(registers.BATTERY_NEGATIVE.number(image) or 0)
    yield readings.BATTERY_VOLTAGE, _rounded(voltage, 1)


def _efficiency(image: Image) -> Iterator[tuple[Reading, Value]]:
    """Tell a percentage from the negative codes that say why there is none."""
    raw = registers.EFFICIENCY.integer(image)
    # Code -1 is all ones.
    code = 1 if raw is None else max(0, -raw)
    why = None if raw == 0 else states.nth_state(states.EFFICIENCY_STATUS, code)
    percent = registers.EFFICIENCY.number(image) if why == "measured" else None
    yield states.EFFICIENCY_STATUS, why
    yield readings.EFFICIENCY, _rounded(percent, 1)
