"""NUT's names for our readings. Both use the same units of measurement."""

from ..model import readings
from ..model.features import Reading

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
    "output.L{}.power": readings.APPARENT_POWER,
    "output.L{}.power.percent": readings.LOAD,
    "output.L{}.realpower": readings.POWER,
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
        name.format(first, second): reading.on_phase(first).on_phase(second)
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
