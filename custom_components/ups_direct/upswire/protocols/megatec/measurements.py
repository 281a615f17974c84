"""Turn a status line, the ratings and a unit's own figures into readings."""

from collections.abc import Mapping, MutableMapping
from typing import Any

from ...model import readings
from ...model.features import Rank, Reading
from ...model.snapshot import Status, Value
from .battery import Calibration, CellCount, ChargeEstimate, is_per_cell
from .codec.replies import Extras, Flag, Rating, StatusLine
from .status import State
from .tables.features import MEASURED

_PLACEHOLDER_CELSIUS = (25.0, 29.0)


class Meter:
    """Makes readings from lines, and keeps the estimates between them."""

    def __init__(
        self, options: Mapping[str, Any], memory: MutableMapping[str, Any]
    ) -> None:
        self.found: dict[str, Reading] = {}
        """The readings for which the unit has given a value."""
        self._given_cells: int | None = options["battery_cells"]
        self._cells = CellCount(memory)
        self._charge = ChargeEstimate(memory)
        self._calibration = Calibration.from_options(options)

    def read(
        self, line: StatusLine, rating: Rating, extras: Extras | None, *, fresh: bool
    ) -> tuple[dict[str, Value], set[str]]:
        """Return the measurements, and the keys of those that are estimates.

        Extras that are not `fresh` are neither given again nor replaced by estimates.
        """
        state = State.of(line)
        cell, pack = self._battery_voltages(line.battery_voltage, rating, state)
        values: dict[Reading, Value] = {
            readings.INPUT_VOLTAGE: line.input_voltage,
            readings.INPUT_FREQUENCY: _metered(line.input_frequency, live=state.mains),
            readings.OUTPUT_VOLTAGE: line.output_voltage,
            readings.OUTPUT_FREQUENCY: _metered(
                line.output_frequency, live=state.status is not Status.OFF
            ),
            readings.OUTPUT_CURRENT: line.output_current,
            readings.LOAD: None if line.load is None else round(line.load),
            readings.TEMPERATURE: line.temperature or None,
            readings.BATTERY_VOLTAGE: pack,
            readings.CELL_VOLTAGE: cell if cell == line.battery_voltage else None,
            readings.RATED_VOLTAGE: rating.voltage,
            readings.RATED_CURRENT: rating.current,
            readings.RATED_BATTERY_VOLTAGE: rating.battery_voltage,
            readings.RATED_FREQUENCY: rating.frequency,
        }
        estimates = self._estimate(cell, line.load, state)
        if rating.voltage and rating.current:
            volt_amperes = round(rating.voltage * rating.current)
            estimates[readings.RATED_APPARENT_POWER] = volt_amperes
        values |= estimates
        for reading, value in _own_figures(extras).items():
            values[reading] = value
            estimates.pop(reading, None)
            if not fresh:
                del values[reading]
        self._note_readings(values)
        if line.battery_voltage:
            # Unknown until the cells have been counted, but the unit will have it.
            self.found[readings.BATTERY_CHARGE.key] = readings.BATTERY_CHARGE
            if self._calibration:
                self.found[readings.BATTERY_RUNTIME.key] = readings.BATTERY_RUNTIME
        return (
            {reading.key: value for reading, value in values.items()},
            {reading.key for reading in estimates},
        )

    def _note_readings(self, values: Mapping[Reading, Value]) -> None:
        for reading in MEASURED:
            if (value := values.get(reading)) is not None:
                filler = (
                    reading is readings.TEMPERATURE and value in _PLACEHOLDER_CELSIUS
                )
                rank = Rank.RARE if filler else reading.rank
                self.found.setdefault(reading.key, reading.ranked(rank))

    def _battery_voltages(
        self, volts: float | None, rating: Rating, state: State
    ) -> tuple[float | None, float | None]:
        """Return the voltage of a cell and of the pack."""
        if not volts:
            return None, None
        floating = _charging(state) and Flag.BATTERY_LOW not in state.flags
        cells = self._given_cells or self._cells.count(
            volts, rating.battery_voltage, floating=floating
        )
        if is_per_cell(volts):
            return volts, round(volts * cells, 2) if cells else None
        return volts / cells if cells else None, volts

    def _estimate(
        self, cell: float | None, load: float | None, state: State
    ) -> dict[Reading, Value]:
        charge = runtime = None
        if cell is not None:
            drain = None if _charging(state) else load or 0.0
            charge = self._charge.update(cell, drain, low=state.failing)
            if self._calibration:
                runtime = self._calibration.runtime(charge, load)
        return {readings.BATTERY_CHARGE: charge, readings.BATTERY_RUNTIME: runtime}


def _charging(state: State) -> bool:
    return state.mains and not state.discharging


def _metered(hertz: float | None, *, live: bool) -> float | None:
    """Units without a meter send zeros, which a dead line alone explains."""
    return (hertz or None) if live else hertz


def _own_figures(extras: Extras | None) -> dict[Reading, Value]:
    if extras is None:
        return {}
    figures = {
        readings.BATTERY_CHARGE: extras.charge,
        readings.BATTERY_RUNTIME: extras.runtime,
        readings.INPUT_FREQUENCY: extras.input_frequency,
        readings.OUTPUT_CURRENT: extras.output_current,
    }
    return {reading: value for reading, value in figures.items() if value is not None}
