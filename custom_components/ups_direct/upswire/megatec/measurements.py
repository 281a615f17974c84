"""Turn a status line and the ratings into readings."""

from collections.abc import Mapping
from typing import Any

from .. import readings
from ..features import Reading
from ..model import Status, Value
from .battery import (
    Calibration,
    ChargeEstimate,
    count_cells,
    is_overcharged,
    is_per_cell,
)
from .codec import Extras, Rating, StatusLine
from .status import State


class Meter:
    """Keeps what must be steady from one line to the next."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._given_cells: int | None = options["battery_cells"]
        self._cells = 0
        self._charge = ChargeEstimate()
        self._calibration = Calibration.from_options(options)

    def read(
        self,
        line: StatusLine,
        rating: Rating | None,
        extras: Extras | None,
        *,
        qs: bool,
        now: float,
    ) -> tuple[dict[str, Value], set[str]]:
        """Return every measurement, and the keys of those that are estimates."""
        state, rating = State.of(line), rating or Rating()
        live = state.status is not Status.OFF if qs else state.mains
        frequency = readings.OUTPUT_FREQUENCY if qs else readings.INPUT_FREQUENCY
        cell, pack = self._battery_voltages(line.battery_voltage, rating, state)
        values: dict[Reading, Value] = {
            # Unknown, unless the dialect or QI gives them below.
            readings.INPUT_FREQUENCY: None,
            readings.OUTPUT_CURRENT: None,
            readings.INPUT_VOLTAGE: line.input_voltage,
            readings.OUTPUT_VOLTAGE: line.output_voltage,
            readings.LOAD: None if line.load is None else round(line.load),
            # Units without a meter or a sensor send zeros.
            frequency: (line.frequency or None) if live else line.frequency,
            readings.TEMPERATURE: line.temperature or None,
            readings.BATTERY_VOLTAGE: pack,
            readings.CELL_VOLTAGE: cell if cell == line.battery_voltage else None,
            readings.RATED_VOLTAGE: rating.voltage,
            readings.RATED_CURRENT: rating.current,
            readings.RATED_BATTERY_VOLTAGE: rating.battery_voltage,
            readings.RATED_FREQUENCY: rating.frequency,
        }
        estimates: dict[Reading, Value] = {}
        if rating.voltage and rating.current:
            volt_amperes = round(rating.voltage * rating.current)
            estimates[readings.RATED_APPARENT_POWER] = volt_amperes
        if extras:
            values[readings.BATTERY_CHARGE] = extras.charge
            values[readings.BATTERY_RUNTIME] = extras.runtime
            values[readings.INPUT_FREQUENCY] = extras.input_frequency
            values[readings.OUTPUT_CURRENT] = extras.output_current
        else:
            estimates |= self._estimate(cell, line.load, state, now)
        return (
            {reading.key: value for reading, value in (values | estimates).items()},
            {reading.key for reading in estimates},
        )

    def _battery_voltages(
        self, volts: float | None, rating: Rating, state: State
    ) -> tuple[float | None, float | None]:
        """Return the voltage of a cell and of the pack."""
        if not volts:
            return None, None
        if not self._cells or is_overcharged(volts / self._cells):
            rated = rating.battery_voltage
            self._cells = count_cells(volts, rated, charging=state.mains)
        cells = self._given_cells or self._cells
        if is_per_cell(volts):
            return volts, round(volts * cells, 2) if cells else None
        return volts / cells if cells else None, volts

    def _estimate(
        self, cell: float | None, load: float | None, state: State, now: float
    ) -> dict[Reading, Value]:
        charge = runtime = None
        if cell is not None:
            charging = state.mains and state.status is not Status.TESTING
            charge = self._charge.update(cell, None if charging else load or 0.0, now)
            if self._calibration:
                runtime = self._calibration.runtime(charge, load)
        return {readings.BATTERY_CHARGE: charge, readings.BATTERY_RUNTIME: runtime}
