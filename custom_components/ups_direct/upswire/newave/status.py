"""The status word: its bits, and what they say together."""

from dataclasses import dataclass

from .. import readings
from ..features import Kind, Rank, Reading
from ..model import Status


def _flag(key: str, name: str, rank: Rank = Rank.RARE) -> Reading:
    return Reading(key, name, Kind.FLAG, rank=rank)


BYPASS_MAINS = Reading(
    "bypass_mains", "Bypass mains", Kind.POWERED, rank=Rank.SECONDARY
)
RECTIFIER = _flag("rectifier_on", "Rectifier", Rank.SECONDARY)
INVERTER = _flag("inverter_on", "Inverter", Rank.SECONDARY)
BYPASS = _flag("bypass_on", "Bypass", Rank.SECONDARY)
DISCHARGING = _flag("discharging", "Discharging", Rank.SECONDARY)
MAINTENANCE = _flag("maintenance_bypass", "Maintenance bypass", Rank.SECONDARY)
SUPPLIED = Reading("load_supplied", "Load supplied", Kind.POWERED, rank=Rank.RARE)
OUTPUT_OFF = _flag("output_off", "Output off")
ECO = _flag("eco_mode_on", "Eco mode enabled", Rank.SECONDARY)
ENERGY_MANAGEMENT = _flag("energy_management_on", "Energy management")
PARALLEL_VALUES = _flag("parallel_values", "Readings cover the parallel system")
BUZZER = _flag("buzzer_sounding", "Buzzer sounding")

BITS = {
    0: readings.MAINS,
    1: BYPASS_MAINS,
    4: RECTIFIER,
    5: INVERTER,
    6: BYPASS,
    # A converter inside the unit, not the voltage boost of a line-interactive one.
    8: _flag("booster_on", "Booster"),
    12: readings.CHARGING,
    13: DISCHARGING,
    14: readings.BATTERY_LOW,
    16: _flag("output_breaker_open", "Output breaker open"),
    17: MAINTENANCE,
    18: _flag("inverter_breaker_open", "Inverter breaker open"),
    19: _flag("battery_breaker_open", "Battery breaker open"),
    20: _flag("rectifier_breaker_open", "Rectifier breaker open"),
    21: _flag("bypass_breaker_open", "Bypass breaker open"),
    22: SUPPLIED,
    24: OUTPUT_OFF,
    25: ECO,
    26: ENERGY_MANAGEMENT,
    27: PARALLEL_VALUES,
    # An ordinary outage may set these two, so they are not alarms.
    28: BUZZER,
    29: _flag("alarm_light", "Alarm light"),
}

# Bit 17 says that the maintenance breaker is open, which is its normal state and what
# a unit without one reports. The news is that it is closed.
_INVERTED = 1 << 17

FEATURES = (readings.ON_BATTERY, *BITS.values())


@dataclass(frozen=True, slots=True)
class State:
    """What a status word says. A flag that the unit cannot tell is None."""

    status: Status | None
    flags: dict[str, bool | None]


def supported(mask: int) -> list[Reading]:
    """Return the readings of a unit with this mask."""
    return [readings.ON_BATTERY, *(BITS[bit] for bit in BITS if mask >> bit & 1)]


def interpret(word: int, mask: int) -> State:
    """Read the bits that the mask allows."""
    word ^= _INVERTED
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
