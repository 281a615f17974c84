"""The readings that come from a unit's status, ratings, battery and outlets."""

from collections.abc import Iterable

from ....model import readings
from ....model.features import Kind, Rank, Reading
from ..codec.status import Topology
from .meters import rare

_SECONDARY, _RARE = Rank.SECONDARY, Rank.RARE

OVERALL = {
    0x10: "off",
    0x11: "module_failure",
    0x20: "output_breaker_open",
    0x21: "outlet_switch_open",
    0x30: "on",
    0x40: "supporting_load",
    0x50: "normal",
    0x51: "high_efficiency",
    0x60: "on_bypass",
    0x61: "double_boost",
    0x62: "boost",
    0x63: "buck",
    0x64: "maintenance_bypass",
    0x70: "rectifier_starting",
    0x80: "syncing_to_bypass",
    0x90: "inverter_starting",
    0xD0: "rectifier_overload",
    0xE0: "output_overload",
    0xF0: "on_battery",
}
TEST_RESULTS = dict(
    enumerate(("not_run", "in_progress", "passed", "aborted", "failed", "pending"))
)
STRING_STATES = TEST_RESULTS | {6: "removed", 7: "not_installed"}
CHARGER_STATES = {1: "charging", 2: "discharging", 3: "floating", 4: "resting"}
TOPOLOGIES = {
    0x0010: "offline",
    0x0020: "line_interactive",
    0x0030: "dual_input_online",
    0x0040: "online",
    0x0050: "parallel_redundant",
    0x0060: "parallel_for_capacity",
    0x0100: "system_bypass_module",
    0x0120: "hot_tie_cabinet",
    0x0200: "outlet_controller",
    0x0220: "static_switch_module",
}
"""By the code less its last digit, which counts the phases."""


def _state(key: str, name: str, states: Iterable[str], rank: Rank) -> Reading:
    names = {state: state.replace("_", " ").capitalize() for state in states}
    return Reading(key, name, Kind.STATE, names, rank=rank)


def _flag(key: str, name: str) -> Reading:
    return Reading(key, name, Kind.FLAG, rank=_RARE)


OPERATING_STATE = _state("operating_state", "Operating state", OVERALL.values(), _RARE)
TOPOLOGY_FLAGS = {
    Topology.BYPASS_INSTALLED: _flag("bypass_installed", "Bypass installed"),
    Topology.OUTPUT_CLOSED: _flag("output_breaker_closed", "Output breaker closed"),
    Topology.ON_BYPASS: _flag("bypass_on", "Bypass"),
    Topology.INVERTER_ON: _flag("inverter_on", "Inverter"),
    Topology.RECTIFIER_ON: _flag("rectifier_on", "Rectifier"),
}
BREAKERS = dict(
    enumerate(
        rare(f"{name} closed", Kind.FLAG)
        for name in (
            "Second other breaker",
            "First other breaker",
            "Load breaker",
            "Inverter breaker",
            "Battery breaker",
            "Static switch",
            "Bypass breaker",
            "Input breaker",
        )
    )
)
"""By their bit in the fourth byte of the status."""

SHUTDOWN_COUNTDOWN = rare("Shutdown countdown", Kind.DURATION).ranked(_SECONDARY)
START_COUNTDOWN = rare("Start countdown", Kind.DURATION)
SHUTDOWN_TIME = rare("Scheduled shutdown", Kind.TIME)
START_TIME = rare("Scheduled start", Kind.TIME)
COUNTDOWNS = SHUTDOWN_COUNTDOWN, START_COUNTDOWN
SCHEDULES = SHUTDOWN_TIME, START_TIME


def of_outlet(reading: Reading) -> Reading:
    """Return the form of a timer that belongs to one outlet."""
    name = f"{{n}} {reading.name.lower()}"
    return Reading(f"outlet_{{n}}_{reading.key}", name, reading.kind, rank=reading.rank)


OUTLET_FAILED = Reading("outlet_{n}_failed", "{n} relay", Kind.PROBLEM, rank=_RARE)

TOPOLOGY = _state("topology", "Topology", TOPOLOGIES.values(), _RARE)
PART_NUMBER = rare("Part number", Kind.TEXT)
REVISION = rare("Protocol revision", Kind.TEXT)
PROCESSOR_VERSIONS = rare("Processor versions", Kind.TEXT)
RATED_INPUT_VOLTAGE = rare("Rated input voltage", Kind.VOLTAGE, rating=True)
RATED_INPUT_FREQUENCY = rare("Rated input frequency", Kind.FREQUENCY, rating=True)
LOWEST_INPUT = rare("Lowest supported input voltage", Kind.VOLTAGE, rating=True)
HIGHEST_INPUT = rare("Highest supported input voltage", Kind.VOLTAGE, rating=True)
CUTOFF_CELL_VOLTAGE = rare("Cutoff cell voltage", Kind.CELL_VOLTAGE, rating=True)
VOLTAGE_ADJUSTMENT = rare("Output voltage adjustment", Kind.PERCENT, rating=True)
RATINGS = (
    TOPOLOGY,
    PART_NUMBER,
    REVISION,
    PROCESSOR_VERSIONS,
    RATED_INPUT_VOLTAGE,
    RATED_INPUT_FREQUENCY,
    LOWEST_INPUT,
    HIGHEST_INPUT,
    CUTOFF_CELL_VOLTAGE,
    VOLTAGE_ADJUSTMENT,
    readings.RATED_POWER,
    readings.RATED_APPARENT_POWER,
    readings.RATED_VOLTAGE,
    readings.RATED_FREQUENCY,
)

CHARGER = _state("charger_state", "Charger state", CHARGER_STATES.values(), _SECONDARY)
TEST_START_VOLTAGE = rare("Battery test start voltage", Kind.VOLTAGE)
TEST_END_VOLTAGE = rare("Battery test end voltage", Kind.VOLTAGE)
SYSTEM_TEST_RESULT = _state(
    "system_test_result", "System test result", TEST_RESULTS.values(), _RARE
)


def _of_string(quantity: str, kind: Kind, rank: Rank = _RARE) -> Reading:
    key = f"battery_string_{{n}}_{quantity.replace(' ', '_')}"
    return Reading(key, f"Battery string {{n}} {quantity}", kind, rank=rank)


STRING_STATE = _state(
    "battery_string_{n}_state",
    "Battery string {n} state",
    STRING_STATES.values(),
    _SECONDARY,
)
STRING_MEASURES = (
    _of_string("health", Kind.PERCENT, _SECONDARY),
    _of_string("temperature", Kind.TEMPERATURE),
    _of_string("current", Kind.CURRENT),
    _of_string("voltage", Kind.VOLTAGE),
    _of_string("lowest battery voltage", Kind.VOLTAGE),
)

FEATURES = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.REPLACE_BATTERY,
    readings.OVERLOAD,
    readings.SHUTDOWN_PENDING,
    readings.POWER_FAILING,
    readings.TEST_RESULT,
    readings.OUTLET,
    OPERATING_STATE,
    *TOPOLOGY_FLAGS.values(),
    *BREAKERS.values(),
    *COUNTDOWNS,
    *SCHEDULES,
    *map(of_outlet, COUNTDOWNS + SCHEDULES),
    OUTLET_FAILED,
    *RATINGS,
    CHARGER,
    TEST_START_VOLTAGE,
    TEST_END_VOLTAGE,
    SYSTEM_TEST_RESULT,
    STRING_STATE,
    *STRING_MEASURES,
)
