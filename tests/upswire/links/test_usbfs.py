import asyncio
import threading
import time

import pytest

from simulator.bridges import MEGATEC_BRIDGES, PowerwareUsb
from simulator.megatec import MegatecUnit
from simulator.xcp import unit_minimal
from tests.upswire.bench import cancel
from upswire.errors import LinkError, PortBusyError, PortPermissionError
from upswire.links.usbfs import Handle, UsbfsLink
from upswire.links.usbfs_node import Setup
from upswire.links.wire import WireLog

STATUS = bytes.fromhex("ab 01 33 21")


@pytest.fixture
async def cypress(bench):
    """Serve a device that the kernel's HID driver has."""
    return (await bench.serve(MEGATEC_BRIDGES["cypress"](MegatecUnit()), "usb")).server


@pytest.fixture
async def powerware(bench):
    return (await bench.serve(PowerwareUsb(unit_minimal()), "usb")).server


@pytest.fixture
async def link(powerware):
    link = UsbfsLink(powerware.address, WireLog(), lambda _: Setup(0, 7, 0x0304))
    await link.open()
    yield link
    await link.close()


async def test_a_kernel_driver_is_detached_from_one_unit_and_given_back(bench, cypress):
    other = await bench.serve(MEGATEC_BRIDGES["cypress"](MegatecUnit()), "usb")
    handle = await Handle.open(cypress.address)
    assert (cypress.is_bound(0), other.server.is_bound(0)) == (False, True)
    await handle.close()
    assert cypress.is_bound(0)
    with pytest.raises(OSError, match="closed"):
        await handle.interrupt_in()


async def test_no_thread_outlives_the_closing(powerware, monkeypatch):
    def run_and_linger(thread, run=threading.Thread.run):
        run(thread)
        time.sleep(0.1)  # as on a busy machine

    handle = await Handle.open(powerware.address)
    monkeypatch.setattr(threading.Thread, "run", run_and_linger)
    await handle.clear_halt()
    (worker,) = (each for each in threading.enumerate() if "usbfs" in each.name)
    await handle.close()
    assert not worker.is_alive()


async def test_an_opening_that_is_cancelled_gives_the_unit_back(cypress):
    opening = asyncio.create_task(Handle.open(cypress.address))
    await asyncio.sleep(0)
    await cancel(opening)
    assert (cypress.detached, cypress.given_back) == ([0], [0])


async def test_a_unit_that_another_program_holds_is_left_to_it(cypress):
    let_go = cypress.take()
    with pytest.raises(PortBusyError, match="NUT"):
        await Handle.open(cypress.address)
    let_go()
    await (await Handle.open(cypress.address)).close()
    assert cypress.given_back == []


async def test_a_node_without_permission_names_the_cure(powerware, usb):
    usb.denied = True
    with pytest.raises(
        PortPermissionError, match=r"/dev/bus/usb/001/.*udev.*0592:0002"
    ):
        await Handle.open(powerware.address)


async def test_a_read_is_one_packet_and_silence_is_no_error(powerware):
    handle = await Handle.open(powerware.address)
    assert await handle.interrupt_in(timeout=0) == b""
    await handle.control_out(Setup(0, 7, 0x0304), bytes.fromhex("ab 01 31 23"))
    packets = [await handle.interrupt_in() for _ in range(4)]
    await handle.close()
    assert max(map(len, packets)) == handle.packet_size() == 8


async def test_a_stalled_endpoint_is_cleared(powerware, link):
    powerware.halted = True
    await asyncio.sleep(1)
    await link.write(STATUS)
    assert (await link.read(1)).startswith(b"\xab\x03")


async def test_a_transfer_that_times_out_leaves_the_link_open(powerware, link):
    powerware.silent = True
    await link.write(STATUS)
    assert (await link.read(1), link.is_open) == (b"", True)


async def test_an_unplugged_unit_ends_a_read_at_once(powerware, link):
    reading = asyncio.create_task(link.read(None))
    await powerware.unplug()
    with pytest.raises(LinkError):
        await reading
