"""NUT's names for our readings. Both use the same units of measurement."""

from dataclasses import replace

from ...model import readings
from ...model.features import Rank, Reading

STATUS = "ups.status"
ALARM = "ups.alarm"
BEEPER = "ups.beeper.status"
TEST_RESULT = "ups.test.result"

QUICK_TEST = "test.battery.start.quick"
BEEPER_ON = "beeper.enable"
BEEPER_OFF = "beeper.disable"
MUTE = "beeper.mute"

# What our server adds for our client. NUT keeps this prefix for unofficial names.
_OURS = "experimental.upswire"
OWN_STATUS = f"{_OURS}.status"
"""Our `Status`, which `ups.status` cannot carry without stopping NUT's clients."""
OWN_FLAGS = f"{_OURS}.flags"
"""Such as `mains=1 overload=0`, for the flags that the unit reports."""
OWN_TEST_RESULT = f"{_OURS}.test_result"
"""One of our states, or `unknown`. Unlike `TEST_RESULT`, only where there is one."""
OWN_ESTIMATED = f"{_OURS}.estimated"
"""The keys of the readings that are estimates."""
OWN_ALARM_PREFIX = f"{_OURS}.alarm."
"""An active alarm's key follows it. The value is the level, a space and the name."""
OWN_REVISION = f"{_OURS}.revision"
"""Changes with every variable that is not a number, so a client polls only this."""

FLAGS = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.REPLACE_BATTERY,
    readings.OVERLOAD,
    readings.CHARGING,
    readings.SHUTDOWN_PENDING,
)
"""Those that `OWN_FLAGS` can name."""

_WHOLE_UNIT = {
    "battery.charge": readings.BATTERY_CHARGE,
    "battery.current": readings.BATTERY_CURRENT,
    "battery.runtime": readings.BATTERY_RUNTIME,
    "battery.temperature": readings.BATTERY_TEMPERATURE,
    "battery.voltage": readings.BATTERY_VOLTAGE,
    "battery.voltage.nominal": readings.RATED_BATTERY_VOLTAGE,
    "input.bypass.frequency": readings.BYPASS_FREQUENCY,
    "input.bypass.voltage": readings.BYPASS_VOLTAGE,
    "input.current": readings.INPUT_CURRENT,
    "input.frequency": readings.INPUT_FREQUENCY,
    "input.voltage": readings.INPUT_VOLTAGE,
    "output.current": readings.OUTPUT_CURRENT,
    "output.current.nominal": readings.RATED_CURRENT,
    "output.frequency": readings.OUTPUT_FREQUENCY,
    "output.frequency.nominal": readings.RATED_FREQUENCY,
    "output.voltage": readings.OUTPUT_VOLTAGE,
    "output.voltage.nominal": readings.RATED_VOLTAGE,
    "ups.efficiency": readings.EFFICIENCY,
    "ups.load": readings.LOAD,
    "ups.power": readings.APPARENT_POWER,
    "ups.power.nominal": readings.RATED_APPARENT_POWER,
    "ups.realpower": readings.POWER,
    "ups.realpower.nominal": readings.RATED_POWER,
    "ups.temperature": readings.TEMPERATURE,
}
_EACH_PHASE = {
    "input.L{}-N.voltage": readings.INPUT_VOLTAGE,
    "input.L{}.current": readings.INPUT_CURRENT,
    "input.bypass.L{}-N.voltage": readings.BYPASS_VOLTAGE,
    "output.L{}-N.voltage": readings.OUTPUT_VOLTAGE,
    "output.L{}.current": readings.OUTPUT_CURRENT,
    "output.L{}.power": readings.APPARENT_POWER.ranked(Rank.RARE),
    "output.L{}.power.percent": readings.LOAD,
    "output.L{}.realpower": readings.POWER.ranked(Rank.RARE),
}
_BETWEEN_PHASES = {
    "input.L{}-L{}.voltage": readings.INPUT_VOLTAGE,
    "input.bypass.L{}-L{}.voltage": readings.BYPASS_VOLTAGE,
    "output.L{}-L{}.voltage": readings.OUTPUT_VOLTAGE,
}

NUMBERS: dict[str, Reading] = {
    **_WHOLE_UNIT,
    **{
        name.format(phase): reading.on_phase(phase)
        for name, reading in _EACH_PHASE.items()
        for phase in (1, 2, 3)
    },
    **{
        name.format(first, second): replace(
            reading,
            key=f"{reading.key}_l{first}_l{second}",
            name=f"{reading.name} L{first}-L{second}",
        )
        for name, reading in _BETWEEN_PHASES.items()
        for first, second in ((1, 2), (2, 3), (3, 1))
    },
}

NO_TEST = "No test initiated"
TEST_ABORTED = "Aborted"
TESTS_UNDER_WAY = {"pending": "Test scheduled", "in_progress": "In progress"}
TEST_RESULTS = {
    **TESTS_UNDER_WAY,
    "passed": "Done and passed",
    "failed": "Done and error",
    "aborted": TEST_ABORTED,
    "refused": "Refused",
}
