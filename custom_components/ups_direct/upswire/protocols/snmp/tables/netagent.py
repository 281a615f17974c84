"""The two MIBs of NetAgent cards, which many makers sell under their own name."""

from ....model import readings
from ....model.snapshot import Status
from . import conditions as c
from .conditions import Flag
from .mib import (
    MINUTES,
    PASS_FAIL,
    TENTHS,
    Meter,
    Mib,
    Order,
    PhaseTable,
    Role,
    State,
    Tests,
    source,
)

XPPC = Mib(
    name="NetAgent XPPC",
    base="1.3.6.1.4.1.935.1.1.1",
    probes=("4.1.1.0",),
    identity={"model": "1.1.1.0", "firmware": "1.2.1.0", "serial_number": "1.2.3.0"},
    states=(
        source(
            "4.1.1.0",
            {
                Flag.UPS_LOST: (1,),
                Status.ONLINE: (2,),
                Status.ON_BATTERY: (3,),
                Status.BOOST: (4,),
                Status.OFF: (5, 7, 8),
                Status.BYPASS: (6,),
                Status.BUCK: (9,),
            },
        ),
        State("2.1.1.0", {3: Flag.BATTERY_LOW}, Role.BATTERY),
        State("2.2.5.0", {2: c.REPLACE_BATTERY}, Role.REPLACE),
    ),
    meters=(
        Meter(readings.BATTERY_CHARGE, "2.2.1.0"),
        # This is the voltage of the pack on some units, and of one cell on others.
        Meter(readings.BATTERY_VOLTAGE, "2.2.2.0", TENTHS, coarse=True),
        Meter(readings.CELL_VOLTAGE, "2.2.2.0", TENTHS),
        Meter(readings.BATTERY_TEMPERATURE, "2.2.3.0", TENTHS),
        Meter(readings.BATTERY_RUNTIME, "2.2.4.0"),
        Meter(readings.INPUT_VOLTAGE, "3.2.1.0", TENTHS),
        Meter(readings.INPUT_FREQUENCY, "3.2.4.0", TENTHS),
        Meter(readings.OUTPUT_VOLTAGE, "4.2.1.0", TENTHS),
        Meter(readings.OUTPUT_FREQUENCY, "4.2.2.0", TENTHS),
        Meter(readings.LOAD, "4.2.3.0"),
    ),
    tests=Tests("7.2.3.0", PASS_FAIL, quick=Order("7.2.2.0", 2)),
)

EPPC = Mib(
    name="NetAgent EPPC",
    base="1.3.6.1.4.1.935.10.1.1",
    probes=("2.1.0",),
    identity={"model": "1.2.0"},
    states=(
        source(
            "2.1.0",
            {
                Status.OFF: (2, 10),
                Status.BYPASS: (3,),
                Status.ONLINE: (4, 8),
                Status.ON_BATTERY: (5,),
                Status.TESTING: (6,),
                Status.ECO: (9,),
                Status.BOOST: (11,),
                Status.BUCK: (12,),
            },
        ),
        State(
            "3.1.0",
            {3: Flag.BATTERY_LOW, 4: Flag.BATTERY_LOW, 6: c.BATTERY_FAULT},
            Role.BATTERY,
        ),
    ),
    meters=(
        Meter(readings.BATTERY_RUNTIME, "3.3.0", MINUTES),
        Meter(readings.BATTERY_CHARGE, "3.4.0"),
        Meter(readings.BATTERY_VOLTAGE, "3.5.0", TENTHS),
    ),
    phases=(
        PhaseTable(
            None,
            Meter(readings.INPUT_VOLTAGE, "2.16.1.3", TENTHS),
            (Meter(readings.INPUT_FREQUENCY, "2.16.1.2", TENTHS),),
        ),
        PhaseTable(
            None,
            Meter(readings.OUTPUT_VOLTAGE, "2.18.1.3", TENTHS),
            (
                Meter(readings.OUTPUT_FREQUENCY, "2.18.1.2", TENTHS),
                Meter(readings.LOAD, "2.18.1.7"),
            ),
        ),
    ),
)
