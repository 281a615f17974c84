"""Power stations that cut their output at a charge that the owner sets. No I/O.

An EcoFlow raises no flag before it does so, and its runtime counts down to 0 %. At the
limit it reports its battery as worn out and missing, and is no longer discharging.
"""

from ...driver.power_device import points
from ...driver.power_device.device import Values
from ...model import readings
from . import tables

_LOW_MARGIN_POINTS = 5
"""How far above the limit the battery is low. The output can go one point above."""

_CHARGE = readings.BATTERY_CHARGE.key
KEYS = _CHARGE, tables.CHARGE_LIMIT.key
"""The measurements that the functions here need."""


def corrected_flags(flags: Values, measured: Values) -> Values:
    """Return the flags as a unit that follows the class would have set them."""
    charge, limit = map(measured.get, KEYS)
    if flags.get(tables.FULLY_DISCHARGED.key):
        return flags | {
            points.BELOW_CAPACITY_LIMIT.key: True,
            points.REPLACE_BATTERY.key: False,
            points.BATTERY_PRESENT.key: True,
        }
    # On mains it can use its battery down to the limit, and the output stays.
    if flags.get(points.AC_PRESENT.key) or charge is None:
        return flags
    if charge <= (limit or 0) + _LOW_MARGIN_POINTS:
        return flags | {points.BELOW_CAPACITY_LIMIT.key: True}
    return flags


def usable_runtime(runtime: float, measured: Values) -> float:
    """Return the part of the unit's runtime that lies above the limit."""
    charge, limit = map(measured.get, KEYS)
    if charge is None or not limit:
        return runtime
    return round(runtime * (charge - limit) / charge) if charge > limit else 0
