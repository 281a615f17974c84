"""The USB bridges, each asked in the way that owners have seen work."""

import asyncio
import errno

import pytest

from simulator.bridges import MEGATEC_BRIDGES, Ablerex, Mec0003, Phoenix, PowerwareUsb
from simulator.megatec import MegatecUnit
from simulator.xcp import unit_9355, unit_minimal

from .usb_host import fails, opened
from .xcp.host import frame, frames

pytestmark = pytest.mark.usefixtures("clock")

RATING = b"#230.0 006 24.00 50.0\r"
PADDED = [RATING[:8], RATING[8:16], RATING[16:] + b"\0\0"]


@pytest.mark.parametrize(
    ("name", "report", "first", "count"),
    [
        ("cypress", b"F\r\0\0\0\0\0\0", PADDED[0], 3),
        ("richcomm", b"\xa2F\r\0", b"\x86#230.", 5),
        ("richcomm-64", b"\xa2F\r", (b"\x96" + RATING).ljust(64, b"\0"), 1),
        ("ts-shara", b"\2F\r\0\0\0\0\0", b"\7#230.0 ", 4),
        ("fuji", b"\x80\6\2\3F\0\0\x16", PADDED[0], 3),
    ],
)
async def test_hidraw_carries_a_request(usb, name, report, first, count):
    async with usb.serve(MEGATEC_BRIDGES[name](MegatecUnit())) as server:
        with opened(server.hidraw) as host:
            await host.write(b"\0" + report)
            reports = await host.reports()
    assert (reports[0], len(reports)) == (first, count)


@pytest.mark.parametrize(
    ("name", "setup", "size", "reply"),
    [
        ("ippon", (0x21, 9, 2, 0), 8, RATING.ljust(64, b"\0")),
        ("omron", (0x21, 9, 2, 0), 16, RATING),
        ("phoenixtec", (0x42, 0x0D, 0, 0), 2, RATING),
    ],
)
async def test_only_usbfs_carries_a_request(usb, name, setup, size, reply):
    request = b"F\r".ljust(size, b"\0")
    async with usb.serve(MEGATEC_BRIDGES[name](MegatecUnit())) as server:
        with opened(server.node) as host:
            await host.claim()
            with fails(errno.EPIPE):
                await host.control(0x21, 9, 0x0200, 0, request)
            await host.control(*setup, request)
            assert await host.interrupt(0x81, len(reply)) == reply


async def test_phoenix_starts_with_an_old_reply(usb):
    async with usb.serve(Phoenix(MegatecUnit())) as server:
        with opened(server.hidraw) as host:
            assert b"".join(await host.reports()) == Phoenix.stale + b"\0"


async def test_ablerex_has_its_reply_after_half_a_second(usb):
    async with usb.serve(Ablerex(MegatecUnit())) as server:
        with opened(server.hidraw) as host:
            await host.set(b"\5\0\2F\r".ljust(47, b"\0"))
            assert await host.get(5, 47) == bytes(47)
            await asyncio.sleep(0.5)
            assert await host.get(5, 47) == RATING.ljust(47, b"\0")


async def string(host, index, size=102):
    return (await host.control(0x80, 6, 0x300 + index, 0x409, size))[2:].decode(
        "utf-16"
    )


async def test_a_string_descriptor_is_a_command_to_a_mec0003(usb):
    async with usb.serve(Mec0003(MegatecUnit(), needs_warm_up=True)) as server:
        with opened(server.node) as host:
            assert (await string(host, 3)).startswith("(000.0")
            assert [await string(host, index) for index in (0, 0, 1)][-1] == "MEC"
            assert (await string(host, 3)).startswith("(229.4")
            assert await string(host, 0x18) == "UPS No Ack"
            assert server.unit.commands == ["S.5R0000"]
            for size in (255, 102):
                with fails(errno.ETIMEDOUT):
                    await string(host, 3, size)
            await host.ioctl(0x5514)
            assert await string(host, 0x0D) == RATING.decode()


async def test_powerware_packets_ignore_frames(usb):
    expected = frames(unit_9355(), "31")
    assert any(len(each) % 8 for each in expected[:-1])
    async with usb.serve(PowerwareUsb(unit_9355())) as server:
        with opened(server.node) as host:
            await host.control(0, 7, 0x0304, 0, frame("31"))
            packets = []
            while b"".join(packets) != b"".join(expected):
                packets.append(await host.interrupt(0x81, 8))
    assert {len(packet) for packet in packets[:-1]} == {0, 8}


async def test_a_read_that_times_out_drops_what_it_had(usb):
    async with usb.serve(PowerwareUsb(unit_minimal(), (0x06DA, 2))) as server:
        with opened(server.node) as host:
            await host.control(0x42, 0x0D, 0, 0, frame("33"))
            with fails(errno.ETIMEDOUT):
                await host.interrupt(0x81, 128, timeout=45)
            assert await host.interrupt(0x81, 128) == b"\0"
