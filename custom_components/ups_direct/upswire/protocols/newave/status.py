"""The status word: what its bits say together."""

from dataclasses import dataclass

from ...model import readings
from ...model.features import Reading
from ...model.snapshot import Status, Value
from .tables.flags import (
    BITS,
    BYPASS,
    BYPASS_MAINS,
    DISCHARGING,
    ECO,
    INVERTED,
    INVERTER,
    MAINTENANCE,
    OUTPUT_OFF,
    SUPPLIED,
)

_DERIVED = (readings.ON_BATTERY, readings.POWER_FAILING)
FEATURES = (*_DERIVED, *BITS.values())


@dataclass(frozen=True, slots=True)
class State:
    """What a status word says. A flag that the unit cannot tell is None."""

    status: Status | None
    flags: dict[str, bool | None]

    def values(self, *, imminent: Value) -> dict[str, Value]:
        """Return the flags, given the alarm that says that a shutdown is imminent."""
        low, draining = (
            self.flags[readings.BATTERY_LOW.key],
            self.flags[DISCHARGING.key],
        )
        if draining is None:
            draining = self.flags[readings.ON_BATTERY.key]
        signs = (low and draining, imminent)
        failing = self.status is not Status.OFF and any(signs)
        known = signs != (None, None)
        return {**self.flags, readings.POWER_FAILING.key: failing if known else None}


def supported(mask: int) -> list[Reading]:
    """Return the readings of a unit with this mask."""
    return [*_DERIVED, *(BITS[bit] for bit in BITS if mask >> bit & 1)]


def interpret(word: int, mask: int) -> State:
    """Read the bits that the mask allows."""
    word ^= INVERTED
    flags = {
        reading.key: bool(word >> bit & 1) if mask >> bit & 1 else None
        for bit, reading in BITS.items()
    }
    status = _source(flags)
    if status is not None:
        on_battery = status is Status.ON_BATTERY
    elif flags[readings.MAINS.key] or flags[DISCHARGING.key] is False:
        on_battery = False
    else:
        on_battery = None
    return State(status, {**flags, readings.ON_BATTERY.key: on_battery})


def _source(flags: dict[str, bool | None]) -> Status | None:
    mains, supplied = flags[readings.MAINS.key], flags[SUPPLIED.key]
    inverter, bypass = flags[INVERTER.key], flags[BYPASS.key]
    discharging = flags[DISCHARGING.key]
    if supplied is False:
        return Status.OFF
    if flags[OUTPUT_OFF.key]:
        # Only the maintenance bypass can supply a load past an output that is off.
        return Status.BYPASS if supplied or flags[MAINTENANCE.key] else Status.OFF
    # A bypass with no mains behind it carries nothing.
    if not (discharging and flags[BYPASS_MAINS.key] is False):
        if flags[MAINTENANCE.key]:
            return Status.BYPASS
        if bypass:
            return Status.ECO if flags[ECO.key] else Status.BYPASS
    if inverter is None:
        inverter = supplied and bypass is False
    if mains is False and (inverter if discharging is None else discharging):
        return Status.ON_BATTERY
    # No bit tells a battery test from a stopped rectifier, so that stays unknown.
    return Status.ONLINE if mains and inverter and not discharging else None
