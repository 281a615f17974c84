"""The stand-in for Linux's sysfs, hidraw and usbfs."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
import errno
import fcntl
import struct

import pytest

from simulator.usb_hid import CyberPower, generic, no_return

from .usb_host import fails, opened

pytestmark = pytest.mark.usefixtures("clock")

CLAIM, RELEASE, GET_DRIVER, IOCTL = 0x8004550F, 0x80045510, 0x41045508, 0xC0105512
CONNECT = struct.pack("iiP", 0, 0x5517, 0)


async def test_sysfs_leads_from_a_node_to_its_device(usb):
    async with usb.serve(no_return(), port="1-1.4") as server:
        keyboard, ups = sorted(usb.folder.glob("*/device"))
        assert server.hidraw == "/dev/hidraw1"
        assert (keyboard / "report_descriptor").read_bytes()[:4].hex() == "05010906"
        assert (ups / "report_descriptor").read_bytes()[:4].hex() == "05840904"
        assert "HID_PHYS=usb-0000:00:14.0-1.4/input1\n" in (ups / "uevent").read_text()
        device = ups.resolve().parents[1]
        assert device == (usb.root / "sys/bus/usb/devices/1-1.4").resolve()
        assert (device / "product").read_text() == "One-way\n"
        assert not (device / "serial").exists()
    assert not device.exists()


async def test_hidraw_describes_the_device(usb):
    unit = CyberPower()
    descriptor = unit.identity.interfaces[0].report_descriptor
    async with usb.serve(unit) as server:
        with opened(server.hidraw) as host:
            _, size = await host.ioctl(0x80044801, bytes(4))
            _, whole = await host.ioctl(0x90044802, size + bytes(4096))
            assert whole[4:] == descriptor.ljust(4096, b"\0")
            _, info = await host.ioctl(0x80084803, bytes(8))
            assert struct.unpack("Ihh", info) == (3, 0x0764, 0x0601)
            assert await host.ioctl(0x80064804, bytes(6)) == (6, b"CPS CP")


async def test_a_replug_ends_open_files_and_renumbers_the_nodes(usb):
    async with usb.serve(generic()) as server:
        before = server.hidraw, server.node, server.address
        with opened(server.hidraw) as host:
            await server.unplug()
            await server.plug()
            with fails(errno.ENODEV):
                await host.get(3)
            with fails(errno.EIO):
                await host.reports()
        assert before[:2] == ("/dev/hidraw0", "/dev/bus/usb/001/002")
        assert (server.hidraw, server.node) == ("/dev/hidraw1", "/dev/bus/usb/001/003")
        assert server.address == before[2]


async def test_a_hung_unit_holds_each_thread_for_five_seconds(usb):
    loop = asyncio.get_running_loop()
    async with usb.serve(unit := generic()) as server:
        unit.hung, start = True, loop.time()
        with opened(server.hidraw) as host, ThreadPoolExecutor(1) as thread:
            call = fcntl.ioctl, host.descriptor, 0xC0044807, bytearray(b"\3...")
            jobs = [loop.run_in_executor(thread, *call) for _ in range(2)]
            errors = await asyncio.gather(*jobs, return_exceptions=True)
    assert [error.errno for error in errors] == [errno.ETIMEDOUT] * 2
    assert loop.time() - start == pytest.approx(10)


async def test_a_transfer_on_the_event_loop_is_caught(usb):
    async with usb.serve(generic()) as server:
        with opened(server.hidraw) as host, pytest.raises(AssertionError):
            fcntl.ioctl(host.descriptor, 0xC0044807, bytearray(b"\3..."))


async def test_usbfs_takes_an_interface_from_usbhid_and_gives_it_back(usb):
    async with usb.serve(generic()) as server:
        with opened(server.node) as host:
            assert (await host.ioctl(GET_DRIVER, bytes(260)))[1][4:11] == b"usbhid\0"
            with fails(errno.EBUSY):
                await host.interrupt(0x81, 8)
            await host.claim()
            assert not list(usb.folder.iterdir())
            assert await host.control(0xA1, 1, 0x0304, 0, 2) == b"\4\2"
            with fails(errno.EBUSY):
                await host.ioctl(IOCTL, CONNECT)
            await host.ioctl(RELEASE, bytes(4))
            await host.ioctl(IOCTL, CONNECT)
        assert (server.detached, server.given_back) == ([0], [0])
        assert server.hidraw == "/dev/hidraw1"


async def test_a_unit_that_another_program_holds_is_busy(usb):
    async with usb.serve(generic()) as server:
        let_go = server.take()
        with opened(server.node) as host:
            with fails(errno.EBUSY):
                await host.claim()
            let_go()
            await host.ioctl(CLAIM, bytes(4))
        assert not server.is_bound(0)
