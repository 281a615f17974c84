"""Pack voltage, charge and runtime, none of which Q1 states outright."""

from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass
import math
import time
from typing import Any, Self

from ...driver.clock import now
from ...errors import InvalidValueError, MissingValueError

_MAX_CELL_VOLTS = 3.0
"""A reading below this many volts is that of one cell."""
_PLAUSIBLE_CELL_VOLTS = (1.55, 2.55)
_EMPTY_CELL_VOLTS, _FULL_CELL_VOLTS = 1.75, 2.10
"""Volts per lead cell, without load."""
_BLOCK_FLOAT_VOLTS = 13.6
"""Volts of a full 12 V block on its charger."""
_CELLS_KEY = "battery_cells"
"""In `Host.memory`."""
_CHARGE_KEY, _CHARGING_AT_KEY = "battery_charge", "battery_charging_at"
"""In `Host.memory`: the last estimate, and its Unix time if it was made on mains."""
_LOW_CHARGE_PERCENT = 20.0
"""The highest estimate while the unit says that its battery is low."""
_FULL_LOAD_SAG_VOLTS = 0.1
"""How far a cell's voltage is assumed to drop under full load."""
_SMOOTHING_SECONDS = 15.0
_RECHARGE_SECONDS = 4 * 3600
_DEAD_BAND_PERCENT = 5.0
_MIN_LOAD_PERCENT = 10.0
_HEAVIER_EXPONENT = 1.3


def is_per_cell(volts: float) -> bool:
    """Whether a battery voltage is that of one cell. The unit's type does not tell."""
    return volts < _MAX_CELL_VOLTS


def rated_cells(rated: float) -> int:
    """Return the cells that a rated battery voltage stands for, or 0.

    Packs are made of 6 V or 12 V blocks. Some units give half a volt less, and some
    their charger's voltage.
    """
    if 0 <= 6 * (blocks := round(rated / 6)) - rated <= 0.5:
        return 3 * blocks
    blocks = round(rated / _BLOCK_FLOAT_VOLTS)
    return (
        6 * blocks if blocks and abs(rated / blocks - _BLOCK_FLOAT_VOLTS) <= 0.3 else 0
    )


class CellCount:
    """The 2 V cells in the pack. A flat pack looks like a full and smaller one."""

    def __init__(self, memory: MutableMapping[str, Any]) -> None:
        self._memory = memory

    def count(self, volts: float, rated: float | None, *, floating: bool) -> int:
        """Return the number, or 0. Only a pack `floating` on mains is measured."""
        by_rating = rated_cells(rated or 0.0)
        if is_per_cell(volts):
            return by_rating
        learned = self._memory.get(_CELLS_KEY)
        if not isinstance(learned, int) or learned < 0:
            learned = 0
        if _fits(volts, by_rating):
            learned = by_rating
        elif floating:
            # A pack that is still charging gives too few cells, never too many.
            measured = 6 * round(volts / _BLOCK_FLOAT_VOLTS)
            learned = max(measured, learned if _fits(volts, learned) else 0)
        if learned:
            self._memory[_CELLS_KEY] = learned
        return learned if learned and volts / learned < _PLAUSIBLE_CELL_VOLTS[1] else 0


def _fits(volts: float, cells: int) -> bool:
    return _PLAUSIBLE_CELL_VOLTS[0] * cells < volts < _PLAUSIBLE_CELL_VOLTS[1] * cells


class ChargeEstimate:
    """Follows the voltage, but only falls on battery, and rises as a charger would.

    The charger's voltage would otherwise look like a full battery the moment that
    mains is back, and a lighter load like charge that has returned.
    """

    def __init__(self, memory: MutableMapping[str, Any]) -> None:
        self._memory = memory
        self._charge: float | None = None
        self._updated = 0.0

    def update(self, cell_volts: float, drain: float | None, *, low: bool) -> int:
        """Return percent. `drain` is the load in percent, or None on mains."""
        rested = cell_volts + _FULL_LOAD_SAG_VOLTS * min(drain or 0.0, 100.0) / 100
        target = min(
            max(
                100
                * (rested - _EMPTY_CELL_VOLTS)
                / (_FULL_CELL_VOLTS - _EMPTY_CELL_VOLTS),
                0.0,
            ),
            100.0,
        )
        if self._charge is None:
            self._charge = min(target, self._remembered()) if drain is None else target
            self._updated = now()
        charge = self._charge
        elapsed, self._updated = now() - self._updated, now()
        if target < charge - (_DEAD_BAND_PERCENT if drain is None else 0.0):
            charge += (target - charge) * (1 - math.exp(-elapsed / _SMOOTHING_SECONDS))
        elif drain is None and target > charge:
            charge = min(target, charge + 100 * elapsed / _RECHARGE_SECONDS)
        self._charge = min(charge, _LOW_CHARGE_PERCENT) if low else charge
        self._remember(round(self._charge), charging=drain is None)
        return round(self._charge)

    def _remembered(self) -> float:
        """Return the last run's estimate, and what is known to have charged since."""
        charge, at = self._memory.get(_CHARGE_KEY), self._memory.get(_CHARGING_AT_KEY)
        if not isinstance(charge, int):
            return 100.0
        away = max(time.time() - at, 0) if isinstance(at, int) else 0
        return max(charge, 0) + 100 * away / _RECHARGE_SECONDS

    def _remember(self, charge: int, *, charging: bool) -> None:
        """Change the memory only with the estimate, as each change is written."""
        memory = self._memory
        if (memory.get(_CHARGE_KEY), _CHARGING_AT_KEY in memory) != (charge, charging):
            memory[_CHARGE_KEY] = charge
            memory.pop(_CHARGING_AT_KEY, None)
            if charging:
                memory[_CHARGING_AT_KEY] = round(time.time())


@dataclass(frozen=True, slots=True)
class Calibration:
    """Runtime of a full battery as a power of the load, through measured points."""

    seconds: float
    load: float
    """The heavier of the calibrated loads."""
    exponent: float | None

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self | None:
        """Read one or two pairs of minutes and load."""
        points = []
        for suffix in ("", "_2"):
            keys = f"calibration_load{suffix}", f"calibration_runtime{suffix}"
            missing = [key for key in keys if options[key] is None]
            if len(missing) == 1:
                raise MissingValueError(name=missing[0])
            if not missing:
                points.append((options[keys[0]], 60 * options[keys[1]]))
        if not points:
            return None
        (light, long), (heavy, short) = min(points), max(points)
        if len(points) == 1:
            return cls(short, heavy, None)
        if light == heavy or long <= short:
            raise InvalidValueError(
                name="calibration_runtime_2",
                value=f"{options['calibration_runtime_2']:g}",
                reason="the two loads must differ, and the heavier must run shorter",
            )
        exponent = math.log(long / short) / math.log(heavy / light)
        return cls(short, heavy, min(exponent, 3.0))

    def runtime(self, charge: float, load: float | None) -> int:
        """Return seconds. A load of 0 is often a meter that does not work."""
        lightest = min(_MIN_LOAD_PERCENT, self.load)
        ratio = self.load / max(load or self.load, lightest)
        # With one point, err on the short side both ways.
        exponent = self.exponent or (1.0 if ratio > 1 else _HEAVIER_EXPONENT)
        return round(self.seconds * math.pow(ratio, exponent) * charge / 100)
