"""apcupsd's fields, flags and words."""

from enum import IntFlag

from ...model import readings
from ...model.features import Alarm


class Flag(IntFlag):
    """The bits of `STATFLAG`. Up to `COMMLOST`, `STATUS` has their names as words."""

    CAL = 0x1
    TRIM = 0x2
    BOOST = 0x4
    ONLINE = 0x8
    ONBATT = 0x10
    OVERLOAD = 0x20
    LOWBATT = 0x40
    REPLACEBATT = 0x80
    COMMLOST = 0x100
    SHUTTING_DOWN = 0x200
    MASTER_SHUTTING_DOWN = 0x80_0000
    BATTERY_PRESENT = 0x400_0000


LONG_FLAGS = 0x100_0000
"""A `STATFLAG` below this is from a version that has no `BATTERY_PRESENT`."""

RUNTIME_MINUTES = "TIMELEFT"
NUMBERS = {
    "BCHARGE": readings.BATTERY_CHARGE,
    RUNTIME_MINUTES: readings.BATTERY_RUNTIME,
    "BATTV": readings.BATTERY_VOLTAGE,
    "LINEV": readings.INPUT_VOLTAGE,
    "LINEFREQ": readings.INPUT_FREQUENCY,
    "OUTPUTV": readings.OUTPUT_VOLTAGE,
    "OUTCURNT": readings.OUTPUT_CURRENT,
    "LOADPCT": readings.LOAD,
    "ITEMP": readings.TEMPERATURE,
    "NOMPOWER": readings.RATED_POWER,
    "NOMAPNT": readings.RATED_APPARENT_POWER,
    "NOMBATTV": readings.RATED_BATTERY_VOLTAGE,
    "NOMOUTV": readings.RATED_VOLTAGE,
    "NOMINV": readings.RATED_VOLTAGE,
}
"""Where two fields give one reading, the first is preferred."""

TEST_RESULTS = {
    "IP": "in_progress",
    "OK": "passed",
    "NG": "failed",
    "BT": "failed",
    "WN": "failed",
    "NO": "not_run",
}

NO_BATTERY = Alarm("battery_disconnected", "Battery disconnected")
