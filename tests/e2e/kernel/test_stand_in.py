"""The same program gets the same from Linux and from the simulator's stand-in."""

import asyncio
from contextlib import AsyncExitStack
import json
import os
import sys

import pytest

from harness.usb import usb_bus
from simulator.megatec import MegatecUnit
from simulator.unit import Reply
from simulator.usb import SET_REPORT, Identity, Interface, StallError, UsbDevice

from .shared import SHARES_THE_GUEST

pytestmark = SHARES_THE_GUEST

# Input reports 1, 2 and 3 of 4, 10 and 12 bytes with their ids, and output report 9.
START = "0600ff 0901 a101 1500 26ff00 7508"
REPORTS = "8501 9503 0902 8102 8502 9509 0902 8102 8503 950b 0902 8102"
SOUND = f"{START} {REPORTS} 8509 9501 0903 9102 c0"
LAST = b"\1end"

PRELUDE = """
import errno, fcntl, json, os, pathlib, select, struct

def attempt(call, *arguments):
    try:
        return call(*arguments)
    except OSError as error:
        return errno.errorcode[error.errno]

def describe(device):
    (interface,) = device.glob("*:1.0")
    driver = interface / "driver"
    return [
        driver.resolve().name if driver.exists() else None,
        len(list(interface.glob("*/hidraw/hidraw*"))),
    ]

def open_usbfs(device):
    number = int((device / "devnum").read_text())
    return os.open(f"/dev/bus/usb/001/{number:03}", os.O_RDWR)

def tell_driver(node, code):
    call = bytearray(struct.pack("iiP", 0, code, 0))
    return attempt(fcntl.ioctl, node, 0xC0105512, call)

def open_hidraw():
    (entry,) = pathlib.Path("/sys/class/hidraw").iterdir()
    return os.open(f"/dev/{entry.name}", os.O_RDWR)

DISCONNECT, CONNECT = 0x5516, 0x5517
folders = pathlib.Path("/sys/bus/usb/devices").glob("1-*")
whole = (each for each in folders if ":" not in each.name)
devices = sorted(whole, key=lambda each: int(each.name[2:]))
"""


class Scripted(UsbDevice):
    """Output report 9 makes it push its reports (1), stall (2) or hang (3).

    `LAST` follows its reports, and comes alone after a 4.
    """

    def __init__(self, descriptor=SOUND, *, ids=(0x1209, 3), pushes=(), **interface):
        interfaces = (Interface(bytes.fromhex(descriptor), **interface),)
        super().__init__(MegatecUnit(), Identity(*ids, interfaces=interfaces))
        self.pushes = pushes

    def control(self, setup, data):
        if setup.kind != SET_REPORT:
            return super().control(setup, data)
        if data[1] == 2:
            raise StallError
        pushes = {1: [*self.pushes, LAST], 4: [LAST]}
        self.outbox += map(Reply, pushes.get(data[1], ()))
        return Reply(b"", 3600 if data[1] == 3 else 0)


async def on_both(guest, make_devices, program, *, halted=False):
    """Run a program that sets `result` on each kernel, and return what both gave."""
    source = f"{PRELUDE}{program}\nprint(json.dumps(result))"

    async def on_linux():
        async with AsyncExitStack() as stack:
            for device in make_devices():
                server = await stack.enter_async_context(guest.serve(device))
                server.halted = halted
            return json.loads(await guest.run("python", "-c", source))

    async def on_stand_in():
        async with usb_bus() as bus, AsyncExitStack() as stack:
            for device in make_devices():
                server = await stack.enter_async_context(bus.serve(device))
                server.halted = halted
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-c", source),
                env=os.environ | bus.environment,
                stdout=asyncio.subprocess.PIPE,
            )
            return json.loads((await process.communicate())[0])

    real, simulated = await asyncio.gather(on_linux(), on_stand_in())
    assert simulated == real
    return real


async def test_a_failed_write_is_reported_and_the_node_stays_usable(guest):
    program = """
node = open_hidraw()
result = [attempt(os.write, node, bytes([9, order])) for order in (0, 2, 3, 0)]
result.append(attempt(os.write, node, bytes([9])))
"""
    result = await on_both(guest, lambda: [Scripted()], program)
    assert result == [2, "EPIPE", "ETIMEDOUT", 2, "EINVAL"]


async def test_only_input_reports_that_were_declared_so_arrive(guest):
    pushes = {
        b"\1abc": True,
        b"\1ab": False,  # shorter than declared
        b"\1abcde": True,  # longer, but not than the longest
        b"\2two parts": True,
        b"\7abc": False,  # an id that was not declared
        b"\3the longest": True,
    }
    program = f"""
node, result = open_hidraw(), []
os.write(node, bytes([9, 1]))
while (report := os.read(node, 64)) != {LAST}:
    result.append(report.hex())
"""
    result = await on_both(guest, lambda: [Scripted(pushes=pushes)], program)
    assert result == [report.hex() for report, arrives in pushes.items() if arrives]


async def test_a_report_that_is_longer_than_the_longest_is_dropped(guest):
    # The overflow resets the endpoint, at which QEMU loses what it held.
    program = """
node = open_hidraw()
os.write(node, bytes([9, 1]))
while not select.select([node], [], [], 0.5)[0]:
    os.write(node, bytes([9, 4]))
result = os.read(node, 64).hex()
"""
    result = await on_both(guest, lambda: [Scripted(pushes=[b"\3" * 15])], program)
    assert bytes.fromhex(result) == LAST


async def test_usbhid_clears_a_stalled_endpoint_by_itself(guest):
    program = """
node = open_hidraw()
while not select.select([node], [], [], 0.5)[0]:
    os.write(node, bytes([9, 4]))
result = os.read(node, 64).hex()
"""
    result = await on_both(guest, lambda: [Scripted()], program, halted=True)
    assert bytes.fromhex(result) == LAST


async def test_a_report_that_ends_with_a_full_packet_is_joined_to_the_next(guest):
    program = """
node = open_hidraw()
os.write(node, bytes([9, 1]))
result = os.read(node, 64).hex()
"""
    result = await on_both(guest, lambda: [Scripted(pushes=[b"\2 eight "])], program)
    assert bytes.fromhex(result) == b"\2 eight " + LAST


@pytest.mark.parametrize(
    ("devices", "expected"),
    [
        pytest.param(
            lambda: [
                Scripted(f"{START} {REPORTS}"),
                Scripted(f"{SOUND} c0"),
                Scripted(f"{SOUND} 26ff"),
                Scripted(f"{START} 8500 9501 0902 8102 c0"),
                Scripted(f"{START} 1505 2501 {REPORTS} c0"),
                Scripted(f"{START} 760101 9501 0902 8102 c0"),
                Scripted(f"{START} b4 {REPORTS} c0"),
                Scripted(f"{START} a4a4a4a4a4 {REPORTS} c0"),
                Scripted(f"{START} c4 {REPORTS} c0"),
                Scripted(f"fe0000 {SOUND}"),
            ],
            ["usbhid", 0],
            id="descriptors that do not parse",
        ),
        pytest.param(
            lambda: [
                Scripted(ids=(0x0D9F, 0x0002)),
                Scripted(ids=(0x04B4, 0x5500)),
                Scripted(in_endpoint=0),
            ],
            [None, 0],
            id="devices that usbhid leaves alone",
        ),
    ],
)
async def test_some_interfaces_get_no_node(guest, devices, expected):
    result = await on_both(guest, devices, "result = list(map(describe, devices))")
    assert result == [expected] * len(devices())


async def test_usbfs_detaches_a_driver_and_binds_it_again(guest):
    program = """
result = []
for device in devices:
    node = open_usbfs(device)
    steps = [tell_driver(node, DISCONNECT), describe(device)]
    steps += [tell_driver(node, CONNECT), describe(device)]
    result.append(steps)
"""

    def devices():
        return [Scripted(), Scripted(f"{START} {REPORTS}"), Scripted(in_endpoint=0)]

    assert await on_both(guest, devices, program) == [
        [0, [None, 0], 1, ["usbhid", 1]],
        [0, [None, 0], 1, ["usbhid", 0]],
        ["ENODATA", [None, 0], 0, [None, 0]],
    ]
