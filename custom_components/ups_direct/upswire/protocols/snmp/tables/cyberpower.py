"""CyberPower's MIB."""

from ....model import readings
from ....model.snapshot import Status
from . import conditions as c
from .conditions import Flag
from .mib import (
    HUNDREDTHS,
    PASS_FAIL,
    TENTHS,
    Meter,
    Mib,
    Order,
    Outlets,
    Role,
    State,
    Tests,
    source,
)

_OVERLOADED = 11

CYBERPOWER = Mib(
    name="CyberPower",
    base="1.3.6.1.4.1.3808.1.1.1",
    probes=("4.1.1.0",),
    maker="CyberPower",
    identity={"model": "1.1.1.0", "firmware": "1.2.1.0", "serial_number": "1.2.3.0"},
    states=(
        source(
            "4.1.1.0",
            {
                Flag.UPS_LOST: (1,),
                Status.ONLINE: (2, _OVERLOADED),
                Status.ON_BATTERY: (3,),
                Status.BOOST: (4,),
                Status.OFF: (5, 6, 7),
                Status.ECO: (8,),
                Status.BYPASS: (9,),
                Status.BUCK: (10,),
            },
        ),
        State("4.1.1.0", {_OVERLOADED: c.OVERLOAD}),
        State("2.1.1.0", {3: Flag.BATTERY_LOW, 4: c.NO_BATTERY}, Role.BATTERY),
        State("2.2.5.0", {2: c.REPLACE_BATTERY}, Role.REPLACE),
        State("3.2.5.0", {4: Flag.TEST_WAS_CAUSE}),
        State("7.2.7.0", {3: Flag.DEEP_TEST}),
    ),
    meters=(
        Meter(readings.RATED_APPARENT_POWER, "1.2.6.0"),
        Meter(readings.RATED_POWER, "1.2.7.0"),
        Meter(readings.BATTERY_CHARGE, "2.2.1.0"),
        Meter(readings.BATTERY_VOLTAGE, "2.2.2.0", TENTHS),
        Meter(readings.BATTERY_TEMPERATURE, "2.2.3.0"),
        Meter(readings.BATTERY_RUNTIME, "2.2.4.0", HUNDREDTHS),
        Meter(readings.INPUT_VOLTAGE, "3.2.1.0", TENTHS),
        Meter(readings.INPUT_FREQUENCY, "3.2.4.0", TENTHS),
        Meter(readings.OUTPUT_VOLTAGE, "4.2.1.0", TENTHS),
        Meter(readings.OUTPUT_FREQUENCY, "4.2.2.0", TENTHS),
        Meter(readings.LOAD, "4.2.3.0"),
        Meter(readings.OUTPUT_CURRENT, "4.2.4.0", TENTHS),
        Meter(readings.POWER, "4.2.5.0"),
    ),
    tests=Tests(
        "7.2.3.0",
        PASS_FAIL,
        quick=Order("7.2.2.0", 2),
        deep=Order("7.2.6.0", 2),
        cancel=Order("7.2.6.0", 3),
    ),
    # An outlet that cannot be switched reads 4, and is left out.
    outlets=Outlets(
        "8.1.1.1.2",
        {1: True, 2: False},
        on=Order("8.1.1.1.2", 1),
        off=Order("8.1.1.1.2", 2),
    ),
)
