import pytest

from simulator.apc import smt, srt

from .host import (
    CANCEL,
    COLD_BOOT,
    MAIN,
    OFF,
    OFF_DELAY,
    ON,
    ON_DELAY,
    REBOOT,
    SHUTDOWN,
    SOG0,
    SOG1,
    outlet_command,
    read,
    status,
    write,
)


def powered(unit):
    return [bool(read(unit, address, 2)[1] & 1) for address in (3, 6)]


@pytest.mark.parametrize(
    "bits", [OFF, SOG0, ON | OFF | SOG0, OFF | ON_DELAY | SOG0, OFF | SOG1, OFF | MAIN]
)
def test_command_against_the_rules_is_refused(bits):
    unit = smt("tcp")
    assert outlet_command(unit, bits) == 4
    assert (powered(unit), unit.commands) == ([True, True], [])


@pytest.mark.parametrize("source", [0, 1 << 12, 1 << 15 | 1 << 17])
def test_command_needs_the_one_source_of_its_link(source):
    assert outlet_command(smt("tcp"), OFF | SOG0, source) == 4


def test_switched_group_comes_on_only_with_the_main_group():
    unit = smt("tcp")
    outlet_command(unit, OFF | MAIN | SOG0)
    assert status(unit) == 0x10
    assert outlet_command(unit, ON | SOG0) == 4
    outlet_command(unit, ON | MAIN | SOG0)
    assert powered(unit) == [True, True]
    assert unit.commands == ["off main+sog0", "on main+sog0"]


@pytest.mark.parametrize("steps", [1, 700])
def test_reboot_runs_its_countdowns_in_turn(steps):
    unit = smt("tcp")
    unit.groups[1].delays.on = 5
    outlet_command(unit, REBOOT | SOG0 | OFF_DELAY | ON_DELAY)
    assert read(unit, 159, 4) == [60, 5, 0, 8]
    for _ in range(steps):
        unit.advance(70 / steps)
    assert (read(unit, 159, 4), powered(unit)) == (
        [0xFFFF, 3, 0xFFFF, 0xFFFF],
        [True, False],
    )
    unit.advance(3)
    assert read(unit, 6, 2) == [0, 1]


def test_cancel_stops_a_countdown():
    unit = smt("tcp")
    outlet_command(unit, SHUTDOWN | MAIN | SOG0 | OFF_DELAY)
    assert (status(unit), read(unit, 18)) == (0x2202, [2])
    outlet_command(unit, CANCEL | MAIN | SOG0)
    unit.advance(61)
    assert (status(unit), powered(unit)) == (0x2002, [True, True])


def test_shutdown_cycles_the_output_though_mains_returns_during_the_countdown():
    unit = srt("tcp")
    unit.set_mains(False)
    outlet_command(unit, SHUTDOWN | MAIN | SOG0 | SOG1 | OFF_DELAY)
    unit.advance(30)
    unit.set_mains(True)
    unit.advance(30)
    assert status(unit) == 0x110
    unit.advance(8)
    assert powered(unit) == [True, True]


def test_shutdown_waits_for_mains_and_the_minimum_runtime():
    unit = smt("tcp")
    unit.charge, unit.groups[0].delays.return_runtime = 0.1, 900
    unit.set_mains(False)
    outlet_command(unit, SHUTDOWN | MAIN | SOG0)
    unit.advance(1e5)
    assert status(unit) == 0x150
    unit.set_mains(True)
    unit.advance(7000)
    assert powered(unit) == [False, False]
    unit.advance(200)
    assert powered(unit) == [True, True]


@pytest.mark.parametrize("cold_boot", [0, COLD_BOOT])
def test_group_returns_without_mains_only_by_cold_boot(cold_boot):
    unit = smt("tcp")
    unit.set_mains(False)
    outlet_command(unit, REBOOT | SOG0 | cold_boot)
    unit.advance(10)
    assert powered(unit) == [True, bool(cold_boot)]


def test_simple_shutdown_works_where_outlet_commands_are_refused():
    unit = srt("tcp")
    unit.refuse_outlet_commands = True
    assert outlet_command(unit, OFF | SOG0) == 4
    write(unit, 1540, 1)
    for seconds, expected in (59, [1, 1]), (1, [0, 0]), (8, [1, 0]), (15, [1, 1]):
        unit.advance(seconds)
        assert powered(unit) == expected
