"""The Powerware 9355, 15 kVA, as its compliance document (revision M6) has it."""

from dataclasses import replace
from typing import Unpack

from . import fields, load_control, selftest
from .commands import AUTHORIZE, SELECT, WITHOUT_OUTLETS, Command
from .parallel import ParallelSystem
from .profile import Parameter, Profile
from .state import BATTERY_TEST_FAILED, Result, Ups
from .unit import Options, XcpUnit
from .wire import Ack

ALARM_MAP = bytes.fromhex(
    "FF DF 2F FF 47 87 A1 0B D0 4D 00 50 C0 0F C0 02 10"
    "00 24 A0 FF 43 01 90 85 4E 09 F9 03 00 00 00 40"
)
BATTERY_FAULTS = {32, 68, 149, BATTERY_TEST_FAILED, 199, 208}
REQUESTS = "31 33 34 35 36 3B 3C 3F 40 42 43 45 46 50"

SINGLE = Profile(
    model="Powerware 9355",
    model_width=20,
    machine_code=401,
    model_number=9355,
    cpu_versions=(0, 0x0317, 0, 0, 0x0104, 0x0102, 0x0200, 0x0101),
    part_number="1023415",
    serial_number="SIM9355000",
    va=15000,
    watts=13500,
    phases=3,
    topology=0x42,
    input_frequency=55,
    input_range=(181, 278),
    cells=192,
    meters={
        **dict.fromkeys((19, 20, 21, 22, 24, 33, 34, 35, 42, 43, 44, 46, 47), 0x51),
        **dict.fromkeys((*range(54, 60), *range(66, 73), 79, 80, 81), 0x51),
        **dict.fromkeys((83, 84, 85, 86), 0x51),
        **dict.fromkeys((28, 29, 30, 31, 63), 0x41),
        26: 0x42,
        36: 0xE2,
        73: 0xE0,
        74: 0xE1,
        92: 0xF0,
    },
    alarms=frozenset(
        n for n in range(8 * len(ALARM_MAP)) if ALARM_MAP[n // 8] >> n % 8 & 1
    ),
    clock_format="binary",
    status_mask=0xFD,
    breaker_mask=0x70,
    listed=bytes.fromhex(
        f"{REQUESTS} 88 89 8A 8B 90 91 93 95 96 98 99 9A A0 B1 B2 CF FF"
    ),
    status_size=19,
    config_size=80,
    limits_size=31,
    sequence_sizes={0x01: (43, 93, 34), 0x04: (64, 64), 0x05: (96,)},
    parameters={
        Parameter.FREQUENCY_DEVIATION: 200,
        Parameter.BYPASS_LOW: 195,
        Parameter.BYPASS_HIGH: 253,
        Parameter.PHASE_DEVIATION: 3,
        Parameter.LOW_BATTERY_MINUTES: 1,
        Parameter.HORN: 1,
        Parameter.RETURN_DELAY: 30,
        Parameter.TEMPERATURE_HIGH: 95,
        Parameter.OUTPUT_VOLTAGE: 230,
        Parameter.BATTERY_STRINGS: 1,
    },
    writable={Parameter.HORN: range(1, 3)},
    ports=1,
    port_parameters=(1,),
    sectors=12,
    strategies=(0, 1, 2, 3),
    range_error=Ack.INVALID,
    start_up=0,
)
SUB_UNIT = replace(
    SINGLE,
    meters={n: form for n, form in SINGLE.meters.items() if n not in (24, 26, 72)},
    listed=bytes.fromhex(f"{REQUESTS} 90 95 96 98 A0 B1 B2 CE CF FF"),
)
SYSTEM = replace(
    SUB_UNIT,
    listed=bytes.fromhex(
        f"{REQUESTS} 88 89 8A 8B 90 91 93 95 98 99 9A A0 B1 B2 CE CF FF"
    ),
    strategies=(0, 1, 2),
)


def _battery(ups: Ups, args: bytes) -> bytes:
    """Report a failed test whenever a battery alarm is active, else a passed one."""
    result = Result.FAILED if ups.alarms.keys() & BATTERY_FAULTS else Result.PASSED
    return bytes([result]) + selftest.battery(ups, args)[1:]


COMMANDS = WITHOUT_OUTLETS | {
    0x3B: Command(_battery),
    0x46: Command(fields.read_field, (3,)),
    0x50: Command(fields.provide_data, range(3, 59)),
    0x96: Command(fields.write_field, range(3, 59)),
    0xB2: Command(selftest.instant_system_test, (2, 3)),
}


def unit_9355(
    *,
    sub_units: int = 0,
    redundant: bool = False,
    printed_counts: bool = False,
    **options: Unpack[Options],
) -> XcpUnit:
    """Make a three-phase 9355 or, with `sub_units`, a `ParallelSystem` of them.

    A `redundant` system is rated one sub-unit less. With `printed_counts` it states
    one alarm and one command fewer than it sends, as the document does.

    As documented, a battery test ends at once without going on battery, a system test
    fails if an alarm is active, and the date and time meters are binary.
    """
    undercount = int(printed_counts)
    if not sub_units:
        return XcpUnit(
            replace(SINGLE, undercount=undercount), _table(SINGLE), **options
        )
    if sub_units < 2:
        raise ValueError("a parallel system has at least two sub-units")
    topology = 0x52 if redundant else 0x62
    members = {
        number: XcpUnit(
            replace(
                SUB_UNIT,
                sub_unit=number,
                serial_number=f"SIM9355{number:03}",
                model=options.get("model", SUB_UNIT.model),
                undercount=undercount,
            ),
            _table(SUB_UNIT, 0x45),
        )
        for number in range(1, sub_units + 1)
    }
    rated = sub_units - redundant
    system = replace(
        SYSTEM,
        va=rated * SYSTEM.va,
        watts=rated * SYSTEM.watts,
        topology=topology,
        undercount=undercount,
    )
    # Only a single unit can delay the transfer to bypass.
    table = _table(SYSTEM, 0x46, 0x95) | {0x88: Command(load_control.go_to_bypass)}
    return ParallelSystem(system, table, members, **options)


def _table(profile: Profile, *unsupported: int) -> dict[int, Command]:
    """Return the listed commands, less those that the text says this level lacks."""
    skipped = (AUTHORIZE, SELECT, *unsupported)
    return {code: COMMANDS[code] for code in profile.listed if code not in skipped}
