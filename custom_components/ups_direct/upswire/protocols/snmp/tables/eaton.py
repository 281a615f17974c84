"""Eaton's two MIBs: XUPS, from Powerware, and that of MGE."""

from ....model import readings
from ....model.snapshot import Status
from . import conditions as c
from .conditions import Flag
from .mib import (
    TENTHS,
    AlarmTable,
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

XUPS = Mib(
    name="Eaton XUPS",
    base="1.3.6.1.4.1.534.1",
    probes=("4.5.0",),
    identity={
        "manufacturer": "1.1.0",
        "model": "1.2.0",
        "firmware": "1.3.0",
        "serial_number": "1.6.0",
    },
    states=(
        source(
            "4.5.0",
            {
                Status.OFF: (2,),
                Status.ONLINE: (3, 8, 9),
                Status.BYPASS: (4, 11),
                Status.ON_BATTERY: (5,),
                Status.BOOST: (6,),
                Status.BUCK: (7,),
                Status.ECO: (10, 12),
            },
        ),
        State("2.5.0", {2: Flag.DISCHARGING, 7: Flag.QUICK_TEST}),
        State("2.7.0", {1: c.REPLACE_BATTERY}, Role.REPLACE),
    ),
    alarms=AlarmTable(
        "7.1.0",
        "7.2.1.2",
        {
            "7.3": Flag.DISCHARGING,
            "7.4": Flag.BATTERY_LOW,
            "7.7": c.OVERLOAD,
            "7.8": c.GENERAL,
            "7.14": Flag.INPUT_BAD,
            "7.16": Flag.SHUTDOWN_IMMINENT,
            "7.23": c.REPLACE_BATTERY,
            "7.26": Flag.UPS_LOST,
            "7.27": Flag.SHUTDOWN_PENDING,
            "7.28": Flag.QUICK_TEST,
            "7.33": c.FAN,
        },
    ),
    meters=(
        Meter(readings.BATTERY_RUNTIME, "2.1.0"),
        Meter(readings.BATTERY_VOLTAGE, "2.2.0", coarse=True),
        Meter(readings.BATTERY_CHARGE, "2.4.0"),
        Meter(readings.INPUT_FREQUENCY, "3.1.0", TENTHS),
        Meter(readings.LOAD, "4.1.0"),
        Meter(readings.OUTPUT_FREQUENCY, "4.2.0", TENTHS),
        Meter(readings.TEMPERATURE, "6.1.0"),
        Meter(readings.RATED_POWER, "10.3.0"),
    ),
    phases=(
        PhaseTable("3.3.0", Meter(readings.INPUT_VOLTAGE, "3.4.1.2")),
        PhaseTable(
            "4.3.0",
            Meter(readings.OUTPUT_VOLTAGE, "4.4.1.2"),
            (
                Meter(readings.OUTPUT_CURRENT, "4.4.1.7", TENTHS),
                Meter(readings.OUTPUT_CURRENT, "4.4.1.3", coarse=True),
                Meter(readings.POWER, "4.4.1.4"),
                Meter(readings.LOAD, "4.4.1.8"),
                Meter(readings.APPARENT_POWER, "4.4.1.9"),
            ),
        ),
    ),
    # 7 means "scheduled", but a Network-M2 shows it after an aborted test as well.
    tests=Tests(
        "8.2.0",
        {2: "passed", 3: "failed", 4: "in_progress", 6: "refused"},
        quick=Order("8.1.0", 1),
    ),
    # What is written is a delay in seconds.
    outlets=Outlets(
        "12.2.1.2",
        {1: True, 2: False, 3: True, 4: False},
        on=Order("12.2.1.4", 0),
        off=Order("12.2.1.3", 0),
    ),
)

SHED_AND_RESTART = XUPS.oid("9.6.0")
SWITCHABLE = XUPS.oid("9.7.0")
MAY_SWITCH, LOCKED_OUT = 1, 2

_YES, _NO = 1, 2

MGE = Mib(
    name="MGE",
    base="1.3.6.1.4.1.705.1",
    probes=("7.3.0",),
    identity={"model": "1.1.0", "firmware": "1.4.0", "serial_number": "1.7.0"},
    states=(
        source("7.3.0", {Status.ON_BATTERY: (_YES,), Status.ONLINE: (_NO,)}),
        State("7.4.0", {_YES: Status.BYPASS}),
        State("7.7.0", {_YES: Status.OFF}),
        State("7.8.0", {_YES: Status.BOOST}),
        State("7.10.0", {_YES: c.OVERLOAD}),
        State("7.12.0", {_YES: Status.BUCK}),
        State("5.11.0", {_YES: c.REPLACE_BATTERY}, Role.REPLACE),
        State("5.14.0", {_YES: Flag.BATTERY_LOW}, Role.BATTERY),
    ),
    meters=(
        Meter(readings.BATTERY_RUNTIME, "5.1.0"),
        Meter(readings.BATTERY_CHARGE, "5.2.0"),
        Meter(readings.BATTERY_VOLTAGE, "5.5.0", TENTHS),
        Meter(readings.BATTERY_TEMPERATURE, "5.7.0"),
    ),
    phases=(
        PhaseTable(
            "6.1.0",
            Meter(readings.INPUT_VOLTAGE, "6.2.1.2", TENTHS),
            (Meter(readings.INPUT_FREQUENCY, "6.2.1.3", TENTHS),),
        ),
        PhaseTable(
            "7.1.0",
            Meter(readings.OUTPUT_VOLTAGE, "7.2.1.2", TENTHS),
            (
                Meter(readings.OUTPUT_FREQUENCY, "7.2.1.3", TENTHS),
                Meter(readings.LOAD, "7.2.1.4"),
                Meter(readings.OUTPUT_CURRENT, "7.2.1.5", TENTHS),
            ),
        ),
    ),
)
