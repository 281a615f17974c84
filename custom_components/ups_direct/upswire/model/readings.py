"""The readings that protocols share, so that a key means the same on every UPS."""

from .features import Kind, Rank, Reading

_SECONDARY, _RARE = Rank.SECONDARY, Rank.RARE

MAINS = Reading("mains", "Mains", Kind.POWERED)
ON_BATTERY = Reading("on_battery", "On battery", Kind.FLAG)
"""True only while the battery carries the load because mains failed."""
BATTERY_LOW = Reading("battery_low", "Battery level", Kind.PROBLEM)
REPLACE_BATTERY = Reading(
    "replace_battery", "Battery health", Kind.PROBLEM, rank=_SECONDARY
)
OVERLOAD = Reading("overload", "Overload", Kind.PROBLEM, rank=_SECONDARY)
SHUTDOWN_PENDING = Reading(
    "shutdown_pending", "Shutdown pending", Kind.FLAG, rank=_SECONDARY
)
POWER_FAILING = Reading("power_failing", "Power failing", Kind.PROBLEM)
"""The unit itself says that its whole output is about to go.

A driver publishes it for a low battery that still discharges, with or without mains
or a test, and for a "shutdown imminent" signal. `Ups` adds `Countdown.imminent`.
"""
ALARM = Reading("alarm", "Alarm", Kind.PROBLEM)
"""Whether any alarm is active. `Ups` keeps it in step with the alarms."""
CHARGING = Reading("charging", "Charging", Kind.FLAG, rank=_SECONDARY)

INPUT_VOLTAGE = Reading("input_voltage", "Input voltage", Kind.VOLTAGE)
INPUT_CURRENT = Reading("input_current", "Input current", Kind.CURRENT, rank=_RARE)
INPUT_FREQUENCY = Reading(
    "input_frequency", "Input frequency", Kind.FREQUENCY, rank=_SECONDARY
)
BYPASS_VOLTAGE = Reading("bypass_voltage", "Bypass voltage", Kind.VOLTAGE, rank=_RARE)
BYPASS_FREQUENCY = Reading(
    "bypass_frequency", "Bypass frequency", Kind.FREQUENCY, rank=_RARE
)
OUTPUT_VOLTAGE = Reading("output_voltage", "Output voltage", Kind.VOLTAGE)
OUTPUT_CURRENT = Reading(
    "output_current", "Output current", Kind.CURRENT, rank=_SECONDARY
)
OUTPUT_FREQUENCY = Reading(
    "output_frequency", "Output frequency", Kind.FREQUENCY, rank=_RARE
)

# A unit with several phases reports these three for the whole unit as well.
LOAD = Reading("load", "Load", Kind.PERCENT)
POWER = Reading("power", "Power", Kind.POWER)
APPARENT_POWER = Reading(
    "apparent_power", "Apparent power", Kind.APPARENT_POWER, rank=_SECONDARY
)
ENERGY = Reading("energy", "Energy", Kind.ENERGY)
"""The unit's own counter, which may wrap or be reset."""
EFFICIENCY = Reading("efficiency", "Efficiency", Kind.PERCENT, rank=_SECONDARY)

BATTERY_CHARGE = Reading("battery_charge", "Battery charge", Kind.CHARGE)
BATTERY_RUNTIME = Reading("battery_runtime", "Battery runtime", Kind.DURATION)
BATTERY_VOLTAGE = Reading(
    "battery_voltage", "Battery voltage", Kind.VOLTAGE, rank=_SECONDARY
)
CELL_VOLTAGE = Reading("cell_voltage", "Cell voltage", Kind.CELL_VOLTAGE, rank=_RARE)
BATTERY_CURRENT = Reading(
    "battery_current", "Battery current", Kind.CURRENT, rank=_RARE
)
BATTERY_TEMPERATURE = Reading(
    "battery_temperature", "Battery temperature", Kind.TEMPERATURE, rank=_SECONDARY
)
TEMPERATURE = Reading("temperature", "Temperature", Kind.TEMPERATURE, rank=_SECONDARY)

TEST_RESULT = Reading(
    "test_result",
    "Battery test result",
    Kind.STATE,
    {
        "not_run": "Not run",
        "pending": "Pending",
        "in_progress": "In progress",
        "passed": "Passed",
        "failed": "Failed",
        "aborted": "Aborted",
        "refused": "Refused",
    },
    rank=_SECONDARY,
)
"""Passes through `in_progress` on every test, which tells equal results apart."""

OUTLET = Reading("outlet_{n}", "{n}", Kind.POWERED)


def _rating(key: str, name: str, kind: Kind) -> Reading:
    return Reading(key, name, kind, rank=_RARE, rating=True)


RATED_POWER = _rating("rated_power", "Rated power", Kind.POWER)
RATED_APPARENT_POWER = _rating(
    "rated_apparent_power", "Rated apparent power", Kind.APPARENT_POWER
)
RATED_VOLTAGE = _rating("rated_voltage", "Rated voltage", Kind.VOLTAGE)
RATED_CURRENT = _rating("rated_current", "Rated current", Kind.CURRENT)
RATED_FREQUENCY = _rating("rated_frequency", "Rated frequency", Kind.FREQUENCY)
RATED_BATTERY_VOLTAGE = _rating(
    "rated_battery_voltage", "Rated battery voltage", Kind.VOLTAGE
)

BATTERY_KEYS = frozenset({BATTERY_CHARGE.key, BATTERY_RUNTIME.key})
"""The readings that say how much of the battery is left."""
