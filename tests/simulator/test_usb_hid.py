"""The HID power devices: their reports, and each maker's way to cut and return."""

import errno
import struct

import pytest

from simulator.usb import Setup
from simulator.usb_hid import (
    BackUps,
    BackUpsBx,
    CyberPower,
    Eaton,
    SmartUpsUsb,
    TrippLite,
    generic,
    no_return,
)
from simulator.usb_hid.forms import DECIHERTZ, DELAY
from simulator.usb_hid.layout import Field, Group

from .usb_host import fails, opened


def get(device, report):
    setup = Setup(0xA1, 1, 0x300 | report, device.identity.main, 64)
    return device.control(setup, b"").data.hex()


def write(device, *reports, gap=0.2):
    for report in map(bytes.fromhex, reports):
        setup = Setup(0x21, 9, 0x300 | report[0], device.identity.main, len(report))
        device.control(setup, report)
        device.unit.advance(gap)


def test_a_descriptor_repeats_no_global_item():
    fields = Field(1, 0x84_57, 0, DELAY), Field(1, 0x84_32, 0, DECIHERTZ, "ic")
    assert Group(0x84_04, *fields, kind=1).descriptor() == bytes.fromhex(
        "0584 0904 a101 8501 7510 9501 15ff 26ff7f 660110 5500 0957 b1a2"
        "1500 27ffff0000 6601f0 550f 0932 8183 0932 b183 c0"
    )


@pytest.mark.parametrize(
    ("make", "report", "real"),
    [
        (BackUps, 0x16, "160c000000"),
        (BackUpsBx, 0x16, "160c000000"),
        (SmartUpsUsb, 0x07, "070c00"),
        (SmartUpsUsb, 0x13, "13ffffffff"),
        (CyberPower, 0x0B, "0b11"),
        (CyberPower, 0x15, "15ffff"),
        (Eaton, 0x01, "0141000000"),
        (TrippLite, 0x32, "32000009"),
        (TrippLite, 0x61, "610000"),
    ],
)
def test_an_idle_unit_reports_as_real_ones_do(make, report, real):
    assert get(make(), report) == real


@pytest.mark.parametrize(
    ("make", "reports", "delay", "returns"),
    [
        (generic, ["111e00", "101400"], 20, True),
        (generic, ["110a00", "101400"], 20, False),
        (generic, ["101400"], 20, False),
        (no_return, ["101400"], 20, False),
        (Eaton, ["1b01", "0a1e000000", "0914000000"], 20, True),
        (Eaton, ["0a1e000000", "0914000000"], 20, False),
        (CyberPower, ["160000", "150200"], 120, True),
        (CyberPower, ["150200"], 120, False),
        (BackUps, ["415a00"], 90, True),
        (BackUps, ["425a00"], 90, False),
        (BackUpsBx, ["4001", "4000", "15ffff"], 120, True),
        (TrippLite, ["611e00", "151400"], 20, True),
        (SmartUpsUsb, ["1314000000"], 20, True),
        (SmartUpsUsb, ["1214000000"], 20, False),
    ],
)
def test_the_output_goes_off_and_returns_only_when_told_rightly(
    make, reports, delay, returns
):
    unit = (device := make()).unit
    unit.set_mains(False)
    write(device, *reports)
    unit.advance(delay - 1)
    assert unit.output_on
    for seconds in (2, 600):
        unit.advance(seconds)
        assert not unit.output_on
    unit.set_mains(True)
    unit.advance(30)
    assert unit.output_on == returns


@pytest.mark.parametrize(
    ("make", "reports", "gap"),
    [
        (generic, ["101400", "10ffff"], 1),
        (BackUps, ["415a00", "41ffff"], 1),
        (BackUpsBx, ["400a", "151400"], 1),
        (TrippLite, ["611e00", "151400"], 0.1),
    ],
)
def test_a_cancelled_or_ignored_shutdown_cuts_nothing(make, reports, gap):
    write(unit := make(), *reports, gap=gap)
    assert not unit.shutdown_active


def test_a_cyberpower_with_a_start_up_delay_returns_without_mains():
    (unit := CyberPower()).set_mains(False)
    write(unit, "160100", "150000")
    assert not unit.output_on
    unit.advance(60)
    assert unit.output_on


def test_an_eaton_outlet_switches_alone():
    write(unit := Eaton(), "3400000000")
    assert (get(unit, 0x02), unit.output_on) == ("0201010100", True)
    assert unit.commands == ["outlet2_shutdown 0"]


def test_a_test_discharges_with_mains_present():
    write(unit := CyberPower(), "1401")
    assert (get(unit, 0x0B), get(unit, 0x14)) == ("0b05", "1405")
    unit.advance(10)
    assert get(unit, 0x14) == "1401"


async def test_an_outage_is_pushed_and_an_odd_report_is_not_taken_back(usb, clock):
    async with usb.serve(unit := CyberPower(), tick=60) as server:
        with opened(server.hidraw) as host:
            unit.push_odd(mains=0)
            assert await host.reports() == [b"\x0b\x10"]
            unit.read_odd(mains=0)
            assert [await host.get(0x0B) for _ in "12"] == [b"\x0b\x10", b"\x0b\x11"]
            unit.set_mains(False)
            assert await host.reports(0.01) == [b"\x0b\x14"]


async def test_reports_stall_fall_short_and_overflow(usb, clock):
    async with usb.serve(unit := BackUps()) as server:
        unit.stalls, unit.lengths = {0x31}, {0x0C: 2, 0x50: 8}
        with opened(server.hidraw) as host:
            with fails(errno.EPIPE):
                await host.get(0x31)
            assert await host.get(0x0C, 4) == bytes([0x0C, 100])
            with fails(errno.EOVERFLOW):
                await host.get(0x50, 2)
            assert await host.get(0x50, 8) == bytes([0x50, 30]) + bytes(6)


async def test_a_smart_ups_serves_plain_hid_with_or_without_modbus(usb, clock):
    request = (b"\x90\1\3" + struct.pack(">HH", 0, 2)).ljust(64, b"\0")
    async with usb.serve(SmartUpsUsb()) as server:
        with opened(server.hidraw) as host:
            await host.write(request)
            assert [x[:4].hex() for x in await host.reports()] == ["0c64", "89010304"]
            server.unit.modbus_enabled = False
            await host.write(request)
            assert await host.reports() == []
            assert await host.get(0x0C) == bytes([0x0C, 100])
