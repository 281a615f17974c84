"""Item 3017: the bits of the status word."""

from ....model import readings
from ....model.features import Kind, Rank, Reading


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
# a unit without one reports. The flag is true when it is closed.
INVERTED = 1 << 17
