"""A unit with every optional feature, and a unit with almost none."""

from dataclasses import replace
from typing import Unpack

from .commands import AUTHORIZE, STANDARD, WITHOUT_OUTLETS
from .profile import BatteryString, Parameter, Profile
from .unit import Options, XcpUnit

CUSTOM_PARAMETER = 0x81
BLOCK_VOLTAGES = (11.8, 11.9, 12.0, 12.1)

# Each parameter's default, and what it can be set to.
PARAMETERS = {
    Parameter.FREQUENCY_DEVIATION: (300, range(501)),
    Parameter.BYPASS_LOW: (195, range(461)),
    Parameter.BYPASS_HIGH: (255, range(110, 541)),
    Parameter.PHASE_DEVIATION: (10, range(5, 121)),
    Parameter.LOW_BATTERY_MINUTES: (6, range(1, 31)),
    Parameter.HORN: (1, range(3)),
    Parameter.RETURN_DELAY: (5, range(18001)),
    Parameter.RETURN_CHARGE: (0, range(101)),
    Parameter.TEMPERATURE_LOW: (10, range(256)),
    Parameter.TEMPERATURE_HIGH: (40, range(101)),
    Parameter.OUTPUT_VOLTAGE: (230, range(200, 251)),
    Parameter.FLAGS: (1, range(4)),
    Parameter.SLEEP_LOAD: (0, range(101)),
    Parameter.SLEEP_DELAY: (0, range(256)),
    Parameter.BATTERY_STRINGS: (4, range(1, 65)),
    Parameter.OUTPUT_LOW: (207, range(461)),
    Parameter.OUTPUT_HIGH: (253, range(541)),
    Parameter.BATTERY_VOLTAGE: (48, range(601)),
    Parameter.EQUALIZE_VOLTAGE: (56, range(701)),
    CUSTOM_PARAMETER: (0x4321, range(0x10000)),
}

WITH_OUTLETS = Profile(
    model="Powerware 9125",
    machine_code=290,
    model_number=9125,
    cpu_versions=(0x0210, 0x0105),
    part_number="05146006-5591",
    serial_number="SIM9125000",
    va=3000,
    watts=2700,
    topology=0x40,
    input_range=(160, 276),
    cells=24,
    outlets=3,
    meters={
        **dict.fromkeys((19, 28, 29, 34, 42, 44, 57, 66, 69, 79), 0x51),
        **dict.fromkeys((22, 23, 24, 32, 35, 48, 72, 92), 0xF0),
        **dict.fromkeys((33, 63, 78), 0xF8),
        26: 0x42,
        36: 0xE2,
        73: 0xE0,
        74: 0xE1,
        109: 0x93,
    },
    statistics={
        **dict.fromkeys((*range(1, 13), 35, 36), 0xF0),
        **dict.fromkeys((37, 38, 39, 40, 42, 43, 44, 45), 0xE2),
        **dict.fromkeys(range(53, 58), 0x51),
        61: 0xE0,
        62: 0xE1,
    },
    alarms=frozenset(
        (6, 7, 8, 12, 24, 25, 31, 34, 55, 56, 57, 58, 59, 105, 143, 149, 168, 169, 170)
    )
    | {174, 191, 192, 193, 194, 199, 203, 206},
    status_mask=0xFF,
    breaker_mask=0xF8,
    flags_mask=0x03,
    # The example of section 5.7.
    strings=(
        BatteryString(2, "I1", voltages=BLOCK_VOLTAGES),
        BatteryString(2, "I2", voltages=BLOCK_VOLTAGES),
        BatteryString(6),
        BatteryString(2, "I4", voltages=BLOCK_VOLTAGES),
        BatteryString(2, "E1"),
    ),
    listed=bytes(sorted((*STANDARD, AUTHORIZE))),
    status_size=4,
    config_size=88,
    limits_size=47,
    history_entries=400,
    max_response=8013,
    parameters={number: default for number, (default, _) in PARAMETERS.items()},
    writable={number: allowed for number, (_, allowed) in PARAMETERS.items()},
    ports=3,
    port_parameters=range(1, 8),
    baudrates=(1200, 2400, 4800, 9600, 19200),
    sectors=4,
    strategies=range(5),
)

# After the bytes of a 700 VA unit in https://github.com/networkupstools/nut/issues/769.
# Its alarm map and the end of its ID block are not known, so those are stand-ins.
MINIMAL = Profile(
    model="POWERWARE UPS",
    model_width=16,
    machine_code=450,
    model_number=3105,
    cpu_versions=(0x0080, 0x0060),
    part_number="103004254-5591",
    va=700,
    watts=400,
    input_voltage=240,
    cells=6,
    cutoff_centivolts=0,
    meters={92: 0xF0},
    alarms=frozenset((25, 56, 57, 149, 168)),
    status_mask=0xB8,
    status_size=2,
    config_size=64,
    limits_size=17,
    parameters={
        Parameter.FREQUENCY_DEVIATION: 500,
        Parameter.LOW_BATTERY_MINUTES: 1,
        Parameter.OUTPUT_VOLTAGE: 240,
    },
    restarts_after_off=True,
)
MINIMAL_COMMANDS = bytes.fromhex("31 33 34 35 36 3C 8A 8B A0 B1")


def unit_with_outlets(
    *, outlets: int = 3, outlet_entry_size: int = 6, **options: Unpack[Options]
) -> XcpUnit:
    """Make a single-phase unit that has every standard command but 0xCD and 0xCE.

    No real model has them all. As the specification asks, a load command that names no
    outlet goes to every outlet (or to those assigned to the port), and countdowns show
    only in each outlet's status: that of the whole unit is 4 bytes. A battery test
    shows as on battery with mains present. After a restart command the output is off
    for 10 s of good mains. Some HP and IBM units have an `outlet_entry_size` of 8.
    """
    profile = replace(
        WITH_OUTLETS, outlets=outlets, outlet_entry_size=outlet_entry_size
    )
    return XcpUnit(profile, STANDARD, **options)


def unit_minimal(**options: Unpack[Options]) -> XcpUnit:
    """Make a unit like the 3105: short blocks, one meter and no command list.

    After "off" it starts again by itself, 5 s after mains is present.
    """
    table = {code: WITHOUT_OUTLETS[code] for code in MINIMAL_COMMANDS}
    return XcpUnit(MINIMAL, table, **options)
