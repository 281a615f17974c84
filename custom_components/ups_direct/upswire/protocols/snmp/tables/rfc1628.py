"""The standard UPS MIB, RFC 1628."""

from ....model import readings
from ....model.snapshot import Status
from . import conditions as c
from .conditions import Flag
from .mib import (
    MINUTES,
    TENTHS,
    AlarmTable,
    Meter,
    Mib,
    Order,
    PhaseTable,
    Role,
    State,
    Tests,
    source,
)

RFC_1628 = Mib(
    name="RFC 1628",
    base="1.3.6.1.2.1.33.1",
    probes=(),
    identity={"manufacturer": "1.1.0", "model": "1.2.0", "firmware": "1.3.0"},
    states=(
        source(
            "4.1.0",
            {
                Status.OFF: (2,),
                Status.ONLINE: (3,),
                Status.BYPASS: (4,),
                Status.ON_BATTERY: (5,),
                Status.BOOST: (6,),
                Status.BUCK: (7,),
            },
        ),
        State("2.1.0", {3: Flag.BATTERY_LOW, 4: Flag.BATTERY_LOW}, Role.BATTERY),
    ),
    alarms=AlarmTable(
        "6.1.0",
        "6.2.1.2",
        {
            "6.3.1": c.REPLACE_BATTERY,
            "6.3.2": Flag.DISCHARGING,
            "6.3.3": Flag.BATTERY_LOW,
            "6.3.4": Flag.BATTERY_LOW,
            "6.3.5": c.OVERTEMPERATURE,
            "6.3.6": Flag.INPUT_BAD,
            "6.3.7": c.OUTPUT_BAD,
            "6.3.8": c.OVERLOAD,
            "6.3.10": c.BYPASS_BAD,
            "6.3.13": c.CHARGER,
            "6.3.16": c.FAN,
            "6.3.17": c.FUSE,
            "6.3.18": c.GENERAL,
            "6.3.19": c.TEST_FAILED,
            "6.3.20": Flag.UPS_LOST,
            "6.3.22": Flag.SHUTDOWN_PENDING,
            "6.3.23": Flag.SHUTDOWN_IMMINENT,
            "6.3.24": Flag.QUICK_TEST,
        },
    ),
    meters=(
        Meter(readings.BATTERY_RUNTIME, "2.3.0", MINUTES, coarse=True),
        Meter(readings.BATTERY_CHARGE, "2.4.0"),
        Meter(readings.BATTERY_VOLTAGE, "2.5.0", TENTHS),
        Meter(readings.BATTERY_TEMPERATURE, "2.7.0"),
        Meter(readings.OUTPUT_FREQUENCY, "4.2.0", TENTHS),
        Meter(readings.BYPASS_FREQUENCY, "5.1.0", TENTHS),
        Meter(readings.RATED_APPARENT_POWER, "9.5.0"),
        Meter(readings.RATED_POWER, "9.6.0"),
    ),
    phases=(
        PhaseTable(
            "3.2.0",
            Meter(readings.INPUT_VOLTAGE, "3.3.1.3"),
            (Meter(readings.INPUT_FREQUENCY, "3.3.1.2", TENTHS),),
        ),
        PhaseTable(
            "4.3.0",
            Meter(readings.OUTPUT_VOLTAGE, "4.4.1.2"),
            (
                Meter(readings.OUTPUT_CURRENT, "4.4.1.3", TENTHS),
                Meter(readings.POWER, "4.4.1.4"),
                Meter(readings.LOAD, "4.4.1.5"),
            ),
        ),
        PhaseTable("5.2.0", Meter(readings.BYPASS_VOLTAGE, "5.3.1.2")),
    ),
    tests=Tests(
        "7.3.0",
        {
            1: "passed",
            2: "failed",  # "done, with a warning", which the owner should hear of
            3: "failed",
            4: "aborted",
            5: "in_progress",
            6: "not_run",
        },
        quick=Order("7.1.0", "7.7.4"),
        deep=Order("7.1.0", "7.7.5"),
        cancel=Order("7.1.0", "7.7.2"),
        lock="7.2.0",
    ),
)

NAME = RFC_1628.oid("1.5.0")
"""Old Eaton cards have the serial number only here, after `ID:`."""

SHUTDOWN_TYPE = RFC_1628.oid("8.1.0")
OUTPUT_ONLY, WHOLE_SYSTEM = 1, 2
SHUTDOWN_AFTER = RFC_1628.oid("8.2.0")
STARTUP_AFTER = RFC_1628.oid("8.3.0")
NO_COUNTDOWN = -1
AUTO_RESTART = RFC_1628.oid("8.5.0")
RESTART_ON, RESTART_OFF = 1, 2

BEEPER = RFC_1628.oid("9.8.0")
BEEPER_OFF, BEEPER_ON, BEEPER_MUTED = 1, 2, 3

ABB = Mib(
    name="ABB",
    base="1.3.6.1.4.1.53973.1.1.1.1",
    probes=("1.2.0",),
    identity=RFC_1628.identity,
)
"""ABB's own card repeats RFC 1628 here. Only its identity is known to be needed."""

GENEREX_OBJECT_ID = "1.3.6.1.2.1.33"
GENEREX_DESCRIPTIONS = ("cs121", "cs141", "abb snmp agent")
"""Parts of the sysDescr of Generex cards, in lower case."""
