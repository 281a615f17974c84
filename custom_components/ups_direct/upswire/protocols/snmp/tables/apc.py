"""APC's PowerNet MIB."""

from ....model import readings
from ....model.snapshot import Status
from . import conditions as c
from .conditions import Flag
from .mib import (
    HUNDREDTHS,
    PASS_FAIL,
    TENTHS,
    Digits,
    Meter,
    Mib,
    Order,
    Outlets,
    PhaseTable,
    Role,
    State,
    Tests,
    source,
)

_BETWEEN_LINES = 4

POWERNET = Mib(
    name="APC PowerNet",
    base="1.3.6.1.4.1.318.1.1.1",
    probes=("4.1.1.0", "8.1.0"),
    maker="APC",
    identity={"model": "1.1.1.0", "firmware": "1.2.1.0", "serial_number": "1.2.3.0"},
    states=(
        source(
            "4.1.1.0",
            {
                Flag.UPS_LOST: (1,),
                Status.ONLINE: (2, 14),
                Status.ON_BATTERY: (3,),
                Status.BOOST: (4,),
                Status.OFF: (5, 7, 8, 11),
                Status.BYPASS: (6, 9, 10, 16, 17),
                Status.BUCK: (12,),
                Status.ECO: (13, 20),
                Status.TESTING: (15, 28),
            },
        ),
        State(
            "2.1.1.0",
            {3: Flag.BATTERY_LOW, 4: c.BATTERY_FAULT, 5: c.NO_BATTERY},
            Role.BATTERY,
        ),
        State("2.2.4.0", {2: c.REPLACE_BATTERY}, Role.REPLACE),
        State("3.2.5.0", {9: Flag.TEST_WAS_CAUSE}),
        State("7.2.6.0", {3: Flag.DEEP_TEST}),
        State("8.1.0", {2: Flag.UPS_LOST}),
        Digits(
            "11.1.1.0",
            {
                3: Flag.BATTERY_LOW,
                5: c.REPLACE_BATTERY,
                9: c.OVERLOAD,
                10: Flag.DEEP_TEST,
                22: Flag.SHUTDOWN_PENDING,
                25: c.CHARGER,
                29: Flag.QUICK_TEST,
                33: c.NO_BATTERY,
                45: c.BATTERY_HOT,
            },
        ),
    ),
    meters=(
        Meter(readings.BATTERY_CHARGE, "2.3.1.0", TENTHS),
        Meter(readings.BATTERY_CHARGE, "2.2.1.0"),
        Meter(readings.BATTERY_RUNTIME, "2.2.3.0", HUNDREDTHS),
        Meter(readings.BATTERY_VOLTAGE, "2.3.4.0", TENTHS),
        Meter(readings.BATTERY_VOLTAGE, "2.2.8.0", coarse=True),
        Meter(readings.BATTERY_TEMPERATURE, "2.3.2.0", TENTHS),
        Meter(readings.BATTERY_TEMPERATURE, "2.2.2.0"),
        Meter(readings.INPUT_VOLTAGE, "3.3.1.0", TENTHS),
        Meter(readings.INPUT_VOLTAGE, "3.2.1.0"),
        Meter(readings.INPUT_FREQUENCY, "3.3.4.0", TENTHS),
        Meter(readings.INPUT_FREQUENCY, "3.2.4.0", coarse=True),
        Meter(readings.OUTPUT_VOLTAGE, "4.3.1.0", TENTHS),
        Meter(readings.OUTPUT_VOLTAGE, "4.2.1.0"),
        Meter(readings.OUTPUT_FREQUENCY, "4.3.2.0", TENTHS),
        Meter(readings.OUTPUT_FREQUENCY, "4.2.2.0", coarse=True),
        Meter(readings.OUTPUT_CURRENT, "4.3.4.0", TENTHS),
        Meter(readings.OUTPUT_CURRENT, "4.2.4.0", coarse=True),
        Meter(readings.LOAD, "4.3.3.0", TENTHS),
        Meter(readings.LOAD, "4.2.3.0"),
        Meter(readings.POWER, "4.2.8.0"),
        Meter(readings.APPARENT_POWER, "4.2.9.0"),
        Meter(readings.EFFICIENCY, "4.3.5.0", TENTHS),
        Meter(readings.ENERGY, "4.3.6.0", HUNDREDTHS),
    ),
    # Each column ends in 1, for the first input or output. The second is the bypass.
    phases=(
        PhaseTable(
            "9.2.2.1.2.1",
            Meter(readings.INPUT_VOLTAGE, "9.2.3.1.3.1"),
            between_lines=("9.2.2.1.3.1", _BETWEEN_LINES),
        ),
        PhaseTable(
            "9.3.2.1.2.1",
            Meter(readings.OUTPUT_VOLTAGE, "9.3.3.1.3.1"),
            (
                Meter(readings.OUTPUT_CURRENT, "9.3.3.1.4.1", TENTHS),
                Meter(readings.APPARENT_POWER, "9.3.3.1.7.1"),
                Meter(readings.LOAD, "9.3.3.1.10.1"),
                Meter(readings.POWER, "9.3.3.1.13.1"),
            ),
            between_lines=("9.3.2.1.3.1", _BETWEEN_LINES),
        ),
    ),
    tests=Tests(
        "7.2.3.0",
        PASS_FAIL,
        quick=Order("7.2.2.0", 2),
        deep=Order("7.2.5.0", 2),
        cancel=Order("7.2.5.0", 3),
    ),
    outlets=Outlets(
        "12.1.2.1.3",
        {1: True, 2: False},
        on=Order("12.3.2.1.3", 1),
        off=Order("12.3.2.1.3", 2),
        name="12.1.2.1.2",
    ),
)

REBOOT = POWERNET.oid("6.2.2.0")
GRACEFULLY = 3
SHUTOFF_DELAY = POWERNET.oid("5.2.10.0")
"""The unit's own setting, in TimeTicks, for how long a graceful reboot waits."""
