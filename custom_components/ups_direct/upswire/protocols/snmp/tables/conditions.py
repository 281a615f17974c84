"""What a card's states, flags and alarm rows can say."""

from enum import Enum, auto

from ....model.features import Alarm, Level
from ....model.snapshot import Status


class Flag(Enum):
    """A condition that is neither a `Status` nor an `Alarm`."""

    UPS_LOST = auto()
    BATTERY_LOW = auto()
    DISCHARGING = auto()
    INPUT_BAD = auto()
    QUICK_TEST = auto()
    DEEP_TEST = auto()
    TEST_WAS_CAUSE = auto()
    """The last transfer to battery was for a test, which may be long over."""
    SHUTDOWN_PENDING = auto()
    SHUTDOWN_IMMINENT = auto()


type Condition = Status | Flag | Alarm

REPLACE_BATTERY = Alarm("battery_needs_replacement", "Battery needs replacement")
BATTERY_FAULT = Alarm("battery_fault", "Battery fault")
NO_BATTERY = Alarm("battery_disconnected", "Battery disconnected")
BATTERY_HOT = Alarm("battery_overtemperature", "Battery overtemperature")
TEST_FAILED = Alarm("battery_test_failed", "Battery test failed")
OVERLOAD = Alarm("output_overload", "Output overload")
OVERTEMPERATURE = Alarm("overtemperature", "Overtemperature")
OUTPUT_BAD = Alarm("output_bad", "Output out of tolerance")
BYPASS_BAD = Alarm("bypass_not_available", "Bypass not available")
CHARGER = Alarm("charger_failure", "Charger failure")
FAN = Alarm("fan_failure", "Fan failure")
FUSE = Alarm("fuse_failure", "Fuse failure")
GENERAL = Alarm("general_fault", "General fault")

LEVELS = {
    REPLACE_BATTERY: Level.WARNING,
    BATTERY_FAULT: Level.CRITICAL,
    NO_BATTERY: Level.CRITICAL,
    BATTERY_HOT: Level.WARNING,
    TEST_FAILED: Level.WARNING,
    OVERLOAD: Level.CRITICAL,
    OVERTEMPERATURE: Level.WARNING,
    OUTPUT_BAD: Level.CRITICAL,
    BYPASS_BAD: Level.WARNING,
    CHARGER: Level.CRITICAL,
    FAN: Level.WARNING,
    FUSE: Level.CRITICAL,
    GENERAL: Level.CRITICAL,
}
