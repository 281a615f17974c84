import struct

import pytest

from simulator.apc import Result, smt, srt

from .host import ask, read, status, write


@pytest.mark.parametrize(
    ("address", "count"), [(1, 1), (0, 1), (128, 30), (516, 7), (2051, 3)]
)
def test_read_that_splits_a_value_is_refused(address, count):
    assert read(smt("tcp"), address, count) == 2


@pytest.mark.parametrize(
    ("address", "words"),
    [
        (1026, (127, 106)),
        (1538, (0,)),
        (1539, (0,)),
        (511, (0,)),
        (130, (0,)),
        (1039, (5,)),
    ],
)
def test_write_must_cover_one_whole_writable_value(address, words):
    unit = smt("tcp")
    assert write(unit, address, *words) == 2
    assert unit.commands == []


def test_verification_registers_hold_the_notes_constants():
    assert ask(smt("tcp"), bytes.fromhex("03 0802 000c"))[
        2:
    ] == b"12345678" + bytes.fromhex("12345678 fffffffb 1234 fffb 2020 dfe0")


def test_only_the_srt_takes_function_6():
    request = bytes.fromhex("06 0605 0001")
    assert ask(smt("tcp"), request) == b"\x86\x01"
    assert ask(srt("tcp"), request) == request


@pytest.mark.parametrize("fill", [0, 0xFFFF])
def test_missing_main_group_and_undefined_registers_read_the_fill(fill):
    unit = smt("tcp", main_group=False)
    unit.fill = fill
    assert read(unit, 155, 5) == [fill] * 4 + [0xFFFF]
    assert read(unit, 511) == [fill]
    assert read(unit, 590) == [2]
    unit.refuse_undefined = True
    assert read(unit, 511) == 2


def test_outage_runs_the_battery_down_and_output_returns_with_mains():
    unit = srt("tcp")
    unit.set_mains(False)
    assert (read(unit, 0, 3), read(unit, 18)) == ([0, 0x244, 4], [1])
    unit.advance(1500)
    assert read(unit, 18) == [3]
    unit.advance(1e6)
    assert read(unit, 0, 3) == [0, 0x150, 13]
    assert unit.energy == pytest.approx(250_000 + 810 / 2)
    unit.set_mains(True)
    assert read(unit, 0, 3) == [0, 2, 18]


@pytest.mark.parametrize(
    ("outcome", "result"), [(Result.PASSED, 0x44), (Result.FAILED, 0x48)]
)
def test_self_test_is_on_battery_without_bad_input(outcome, result):
    unit = smt("tcp")
    unit.self_test.outcome = outcome
    write(unit, 1541, 1)
    assert (status(unit), read(unit, 23)) == (0x84, [0x42])
    unit.advance(20)
    assert (status(unit), read(unit, 23)) == (0x2002, [result])


def test_refused_test_keeps_the_last_source():
    unit = smt("tcp")
    unit.output_on = False
    write(unit, 1541, 1)
    assert read(unit, 23) == [784]


def test_calibration_ends_by_abort_outage_or_low_battery():
    unit = smt("tcp")
    write(unit, 1542, 1)
    write(unit, 1542, 2)
    assert read(unit, 24) == [0x60]
    write(unit, 1542, 1)
    unit.set_mains(False)
    assert read(unit, 24) == [0x2060]
    unit.set_mains(True)
    write(unit, 1542, 1)
    unit.advance(1440)
    assert read(unit, 24) == [0x44]
    assert unit.charge == pytest.approx(20, abs=0.1)


def test_only_the_srt_has_a_bypass():
    assert write(smt("tcp"), 1536, 0, 16) == 4
    unit = srt("tcp")
    write(unit, 1536, 0, 16)
    assert read(unit, 0, 3) == [0, 0x408, 12]


def test_battery_error_is_a_fault_whose_alarm_can_be_muted():
    unit = smt("tcp")
    unit.battery_errors = 1
    assert (status(unit), read(unit, 26)) == (0x2022, [2])
    write(unit, 1543, 4)
    assert read(unit, 26) == [4]


def test_factory_reset_restores_settings_but_not_names():
    unit = smt("tcp")
    name = struct.unpack(">8H", b"Rack".ljust(16))
    assert write(unit, 596, *name[:7], 0) == write(unit, 1028, 3) == 4
    write(unit, 596, *name)
    write(unit, 1027, 100)
    write(unit, 1031, 0, 30)
    assert read(unit, 1026, 7) == [127, 100, 1, 60, 0, 0, 30]
    write(unit, 1536, 0, 8)
    assert read(unit, 1026, 7) == [127, 106, 1, 60, 0, 0, 8]
    assert read(unit, 596, 8) == list(name)
    assert unit.commands == [
        "set name Rack",
        "set low_transfer 100",
        "set main stay_off 30",
        "factory_reset",
    ]


def test_energy_wraps_and_registers_can_be_overridden():
    unit = smt("tcp")
    unit.energy = 2**32 - 100
    unit.overrides[144] = 5
    unit.advance(3600)
    assert read(unit, 144, 3) == [5, 0, 200]
