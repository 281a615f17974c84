"""Compare a card's readings with each other, and add the totals. No I/O."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from statistics import fmean

from ....model import readings
from ....model.features import Reading

type Numbers = dict[str, float | None]

_TOTALS: dict[Reading, Callable[[list[float]], float]] = {
    readings.LOAD: fmean,
    readings.POWER: sum,
    readings.APPARENT_POWER: sum,
}
_FREQUENCIES = {
    readings.INPUT_FREQUENCY: readings.INPUT_VOLTAGE,
    readings.OUTPUT_FREQUENCY: readings.OUTPUT_VOLTAGE,
    readings.BYPASS_FREQUENCY: readings.BYPASS_VOLTAGE,
}
_MIN_VOLT_AMPERES = 100
"""Below this, readings are too coarse to be compared."""
_MIN_POWER_FACTOR = 0.02
_PLAUSIBLE_POWER_FACTORS = (0.3, 1.3)
_IMPOSSIBLE_POWER_FACTOR = 3


@dataclass(slots=True)
class Measured:
    """The readings of one moment, and the keys of those that were worked out."""

    values: Numbers
    estimated: set[str] = field(default_factory=set)

    def keys_of(self, reading: Reading) -> list[str]:
        """Return a reading's keys: for the whole unit and for each phase."""
        return keys_of(reading, self.values)

    def known(self, reading: Reading) -> list[float]:
        """Return those of its values that are known."""
        values = (self.values[key] for key in self.keys_of(reading))
        return [each for each in values if each is not None]

    def scale(self, reading: Reading, factor: float | None) -> None:
        """Multiply all its values, or make them unknown."""
        for key in self.keys_of(reading):
            value = self.values[key]
            known = value is not None and factor is not None
            self.values[key] = round((value or 0) * (factor or 0), 2) if known else None


def keys_of(reading: Reading, keys: Iterable[str]) -> list[str]:
    """Return those keys that are of this reading, on any phase."""
    return [k for k in keys if k == reading.key or k.startswith(f"{reading.key}_l")]


def check(values: Numbers) -> Measured:
    """Return readings with their totals, and without what the others disprove."""
    measured = Measured(dict(values))
    _add_totals(measured)
    _check_power(measured)
    for frequency, voltage in _FREQUENCIES.items():
        if values.get(frequency.key) == 0 and any(measured.known(voltage)):
            measured.scale(frequency, None)
    return measured


def _add_totals(measured: Measured) -> None:
    for reading, combine in _TOTALS.items():
        keys, known = measured.keys_of(reading), measured.known(reading)
        if keys and reading.key not in keys:
            complete = len(known) == len(keys)
            measured.values[reading.key] = (
                round(combine(known), 1) if complete else None
            )
            if reading is readings.LOAD:
                measured.estimated.add(reading.key)


def _check_power(measured: Measured) -> None:
    """Find watts that are kilowatts or a placeholder, and amperes that are whole."""
    if (watts := measured.values.get(readings.POWER.key)) is None:
        return
    volts = max(measured.known(readings.OUTPUT_VOLTAGE), default=0)
    apparent = volts * sum(measured.known(readings.OUTPUT_CURRENT))
    lowest, highest = _PLAUSIBLE_POWER_FACTORS
    if watts == 0 and measured.values.get(readings.LOAD.key):
        measured.scale(readings.POWER, None)
    elif apparent >= _MIN_VOLT_AMPERES and watts / apparent < _MIN_POWER_FACTOR:
        in_kilowatts = lowest <= watts * 1000 / apparent <= highest
        measured.scale(readings.POWER, 1000 if in_kilowatts else None)
        measured.estimated.update(measured.keys_of(readings.POWER))
    elif watts >= _MIN_VOLT_AMPERES and watts > _IMPOSSIBLE_POWER_FACTOR * apparent:
        measured.scale(readings.OUTPUT_CURRENT, 10 if apparent else None)
