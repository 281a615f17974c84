"""The usages beyond the standard values, the makers' codes, and the features."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...driver.power_device import points
from ...driver.power_device.points import (
    BATTERY,
    BATTERY_SYSTEM,
    INPUT,
    OUTLET,
    OUTPUT,
    SUMMARY,
    UPS,
    Place,
    Point,
    Quantity,
    point,
)
from ...driver.power_device.quirks import APC, CYBERPOWER, EATON, PHOENIXTEC, maker_of
from ...model import readings
from ...model.features import Alarm, Level

_PLAIN, _DELAY, _FLAG = Quantity.PLAIN, Quantity.DELAY, Quantity.FLAG
_APC_GENERAL = 0xFF86_0005
_REBOOT, _STARTUP, _SHUTDOWN = 0x84_0055, 0x84_0056, 0x84_0057
_TIMED = (SUMMARY, OUTPUT, UPS, OUTLET)

SHUTDOWN = point("shutdown_delay", _DELAY, _SHUTDOWN, *_TIMED)
STARTUP = point("startup_delay", _DELAY, _STARTUP, *_TIMED)
REBOOT = point("reboot_delay", _DELAY, _REBOOT, SUMMARY)
STARTUP_MINUTES = point("startup_minutes", _DELAY, 0xFFFF_0056, OUTLET)
APC_DELAY = point("apc_delay", _DELAY, 0xFF86_007D, _APC_GENERAL, OUTPUT)
APC_TRIGGER = point("apc_trigger", _PLAIN, 0xFF86_007C, _APC_GENERAL, OUTPUT)
SHUTDOWN_INDEX = point("shutdown_index", _PLAIN, _SHUTDOWN, OUTPUT)
AUTOMATIC_RESTART = point("automatic_restart", _PLAIN, 0xFFFF_0043, INPUT)

CHARGE_LIMIT = point("charge_limit", _PLAIN, 0x85_0029, SUMMARY, BATTERY)
FULLY_DISCHARGED = point("fully_discharged", _FLAG, 0x85_0047, SUMMARY)

APC_BATTERY_DATE_USAGE = 0xFF86_0016
BATTERY_DATE = Point(
    "battery_installation_date",
    _PLAIN,
    (
        # In the summary, ManufacturerDate is that of the UPS.
        Place(0x85_0085, BATTERY),
        Place(APC_BATTERY_DATE_USAGE, BATTERY),
        Place(APC_BATTERY_DATE_USAGE, SUMMARY),
    ),
)

APC_TRANSFER_CAUSE = point("transfer_cause", _PLAIN, 0xFF86_0052, INPUT)
# APC has not published these. They are as NUT and apcupsd both read them.
TRANSFER_CAUSES = {
    0: "no_transfer",
    1: "low_input_voltage",
    2: "high_input_voltage",
    3: "distorted_input",
    7: "input_frequency",
    **dict.fromkeys((4, 8, 9), "blackout"),
    **dict.fromkeys((5, 11, 12, 13), "self_test"),
    **dict.fromkeys((6, 10), "command"),
}

TEST = point("test", _PLAIN, 0x84_0058, BATTERY, BATTERY_SYSTEM, OUTPUT, SUMMARY)
QUICK_TEST, DEEP_TEST, ABORT_TEST = 1, 2, 3
TEST_RUNNING = 5
TEST_RESULTS = {
    1: "passed",
    2: "failed",  # "done, with a warning", which the owner should hear of
    3: "failed",
    4: "aborted",
    TEST_RUNNING: "in_progress",
    6: "not_run",
}

BEEPER = point("beeper", _PLAIN, 0x84_005A, SUMMARY, UPS, BATTERY)
BEEPER_OFF, BEEPER_ON, BEEPER_MUTED = 1, 2, 3
LOW_TRANSFER = point(
    "low_transfer_voltage", Quantity.ELECTRIC, 0x84_0053, INPUT, OUTPUT
)
HIGH_TRANSFER = point(
    "high_transfer_voltage", Quantity.ELECTRIC, 0x84_0054, INPUT, OUTPUT
)


@dataclass(frozen=True, slots=True)
class Sensitivity:
    """Where a maker keeps the sensitivity, and its levels in order of code."""

    point: Point
    levels: tuple[str, ...]


def _sensitivity(usage: int, levels: str, *collections: int) -> Sensitivity:
    found = point("sensitivity", _PLAIN, usage, *collections)
    return Sensitivity(found, tuple(levels.split()))


# By vendor, as a vendor's page means something else to each. From NUT's usage tables.
SENSITIVITIES: Mapping[int, Sensitivity] = {
    APC: _sensitivity(0xFF86_0061, "low medium high", INPUT, SUMMARY),
    CYBERPOWER: _sensitivity(0xFF01_0043, "low normal high", OUTPUT, 0xFF01_00BA),
    EATON: _sensitivity(0xFFFF_004C, "normal high low", OUTPUT),
}


@dataclass(frozen=True, slots=True)
class Outlet:
    """The values of one group of outlets."""

    number: int
    on: Point
    present: Point
    shutdown: Point
    startup: Point


def _outlet(number: int) -> Outlet:
    def at(name: str, quantity: Quantity, usage: int) -> Point:
        # The first collection is the output as a whole.
        place = Place(usage, OUTLET, number + 1)
        return Point(f"outlet_{number}{name}", quantity, (place,))

    return Outlet(
        number,
        on=at("", _FLAG, 0x84_006B),
        present=at("_present", _FLAG, 0x84_0060),
        shutdown=at("_shutdown", _DELAY, _SHUTDOWN),
        startup=at("_startup", _DELAY, _STARTUP),
    )


OUTLETS = tuple(_outlet(number) for number in range(1, 9))


def points_of(ids: tuple[int, int]) -> list[Point]:
    """Return what is looked for, beyond the standard values, on such a unit."""
    vendor = maker_of(ids)
    found = [SHUTDOWN, STARTUP, TEST, BEEPER, LOW_TRANSFER, HIGH_TRANSFER]
    found += [CHARGE_LIMIT, FULLY_DISCHARGED, BATTERY_DATE]
    found += [p for o in OUTLETS for p in (o.on, o.present, o.shutdown, o.startup)]
    found += [APC_DELAY, APC_TRIGGER, REBOOT] if vendor == APC else [SHUTDOWN_INDEX]
    found += [AUTOMATIC_RESTART if vendor in (EATON, PHOENIXTEC) else STARTUP_MINUTES]
    if vendor == APC:
        found.append(APC_TRANSFER_CAUSE)
    if vendor in SENSITIVITIES:
        found.append(SENSITIVITIES[vendor].point)
    return found


@dataclass(frozen=True, slots=True)
class AlarmFlag:
    """A flag that is an alarm."""

    point: Point
    alarm: Alarm
    level: Level
    raised: bool = True
    """What the flag reads while the alarm is active."""


ALARMS = (
    AlarmFlag(
        points.INTERNAL_FAILURE, Alarm("ups_failed", "UPS failed"), Level.CRITICAL
    ),
    AlarmFlag(
        points.OVERHEATED, Alarm("overtemperature", "Overtemperature"), Level.WARNING
    ),
    AlarmFlag(
        points.COMMUNICATION_LOST,
        Alarm("internal_communication_fault", "Internal communication fault"),
        Level.WARNING,
    ),
    AlarmFlag(
        points.BATTERY_PRESENT,
        Alarm("battery_disconnected", "Battery disconnected"),
        Level.CRITICAL,
        raised=False,
    ),
)

OPTIONAL_FLAGS = (readings.CHARGING, readings.OVERLOAD, readings.REPLACE_BATTERY)
"""Each is the standard value of the same key."""

METERS = (
    readings.BATTERY_CHARGE,
    readings.BATTERY_RUNTIME,
    readings.BATTERY_VOLTAGE,
    readings.INPUT_VOLTAGE,
    readings.INPUT_CURRENT,
    readings.INPUT_FREQUENCY,
    readings.OUTPUT_VOLTAGE,
    readings.OUTPUT_CURRENT,
    readings.OUTPUT_FREQUENCY,
    readings.APPARENT_POWER,
    readings.POWER,
    readings.LOAD,
    readings.TEMPERATURE,
    readings.BATTERY_TEMPERATURE,
)
RATINGS = (
    readings.RATED_BATTERY_VOLTAGE,
    readings.RATED_VOLTAGE,
    readings.RATED_FREQUENCY,
    readings.RATED_APPARENT_POWER,
    readings.RATED_POWER,
)
