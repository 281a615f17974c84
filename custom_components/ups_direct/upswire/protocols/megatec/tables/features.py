"""The readings and alarms that a Megatec unit can have."""

from ....model import readings
from ....model.commands import SWITCH
from ....model.features import Alarm, Feature, Kind, Level, Rank, Reading, Setting

UPS_FAILED = Alarm("ups_failed", "UPS failed")
DIP_VOLTAGE = Reading(
    "last_dip_voltage", "Last dip voltage", Kind.VOLTAGE, rank=Rank.RARE, rating=True
)
AUTOMATIC_RESTART = Setting(
    "automatic_restart", "Automatic restart", SWITCH, power=True
)

ALWAYS: tuple[Feature, ...] = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.SHUTDOWN_PENDING,
    readings.POWER_FAILING,
    DIP_VOLTAGE,
    UPS_FAILED,
)

MEASURED = (
    readings.INPUT_VOLTAGE,
    readings.INPUT_FREQUENCY,
    readings.OUTPUT_VOLTAGE,
    readings.OUTPUT_FREQUENCY,
    readings.OUTPUT_CURRENT,
    readings.LOAD,
    readings.BATTERY_VOLTAGE,
    readings.CELL_VOLTAGE,
    readings.BATTERY_CHARGE,
    readings.BATTERY_RUNTIME,
    readings.TEMPERATURE,
    readings.RATED_VOLTAGE,
    readings.RATED_CURRENT,
    readings.RATED_APPARENT_POWER,
    readings.RATED_BATTERY_VOLTAGE,
    readings.RATED_FREQUENCY,
)
"""Each is declared once the unit has given a value for it."""

_BY_WARNING = {
    (1,): ("battery_disconnected", "Battery disconnected", Level.CRITICAL),
    (2,): ("neutral_fault", "Neutral fault", Level.WARNING),
    (3,): ("site_wiring_fault", "Site wiring fault", Level.WARNING),
    (4,): ("input_phase_rotation", "Input phase rotation", Level.WARNING),
    (5,): ("bypass_phase_rotation", "Bypass phase rotation", Level.WARNING),
    (7, 38): ("battery_overvoltage", "Battery overvoltage", Level.WARNING),
    (9,): ("output_overload", "Output overload", Level.CRITICAL),
    (10,): ("fan_failure", "Fan failure", Level.WARNING),
    (11,): ("emergency_power_off", "Emergency power off", Level.CRITICAL),
    (13,): ("overtemperature", "Overtemperature", Level.CRITICAL),
    (14,): ("charger_failure", "Charger failure", Level.CRITICAL),
    (16, 17, 18): ("fuse_failure", "Fuse failure", Level.CRITICAL),
    (56,): ("battery_needs_replacement", "Battery needs replacement", Level.WARNING),
    (62,): ("eeprom_fault", "Settings memory fault", Level.WARNING),
}
WARNINGS = {
    number: (Alarm(key, name), level)
    for numbers, (key, name, level) in _BY_WARNING.items()
    for number in numbers
}
"""The alarms of a QGS unit, by their place in the answer to QWS."""
OTHER_WARNING = (Alarm("other_warning", "Other warning"), Level.WARNING)
NO_ALARM = frozenset({8, 15, 55})
"""A low battery, a shutdown that was ordered, and outlets about to go as planned."""
WARNING_FLAGS = {9: readings.OVERLOAD, 56: readings.REPLACE_BATTERY}
WARNED: tuple[Feature, ...] = (
    *dict.fromkeys(alarm for alarm, _ in (*WARNINGS.values(), OTHER_WARNING)),
    *WARNING_FLAGS.values(),
)
"""These are declared once the unit has answered QWS."""
