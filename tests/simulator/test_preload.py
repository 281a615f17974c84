"""The preloaded library, as another process meets it through its real system calls."""

import asyncio
import os
import sys

from harness.usb import usb_bus
from simulator.usb_hid import CyberPower

HOST = """
import ctypes, errno, fcntl, os, pathlib, struct

(entry,) = pathlib.Path("/sys/class/hidraw").iterdir()
device = (entry / "device").resolve().parents[1]
print(device, (device / "product").read_text().strip())
print(pathlib.Path("/dev/hidraw0").is_char_device(), os.path.exists("/dev/hidraw1"))

usbfs = os.open("/dev/bus/usb/001/002", os.O_RDWR)
text = ctypes.create_string_buffer(64)
setup = struct.pack("BBHHHIP", 0x80, 6, 0x301, 0, 64, 1000, ctypes.addressof(text))
size = fcntl.ioctl(usbfs, 0xC0185500, bytearray(setup))
print(text.raw[2:size].decode("utf-16"))

node, report = os.open("/dev/hidraw0", os.O_RDWR), bytearray([0x0B, 0])
print(fcntl.ioctl(node, 0xC0024807, report), report.hex())
for call in (
    lambda: fcntl.ioctl(node, 0xC0024807, bytearray([0x99, 0])),
    lambda: os.read(node, 64).hex(),
    lambda: [os.read(node, 64) for _ in range(1000)],
):
    try:
        print(call())
    except OSError as error:
        print(errno.errorcode[error.errno])
"""


async def test_another_process_opens_the_nodes():
    unit = CyberPower()
    unit.overrides = {"charge": 100, "runtime": 1800, "full": 0}
    async with usb_bus() as bus, bus.serve(unit) as server:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-uc", HOST),
            env=os.environ | bus.environment,
            stdout=asyncio.subprocess.PIPE,
        )

        async def line():
            return (await process.stdout.readline()).decode().strip()

        assert [await line() for _ in range(5)] == [
            "/sys/devices/pci0000:00/0000:00:14.0/usb1/1-1 CP1600EPFCLCD",
            "True False",
            "CPS",
            "2 0b01",
            "EPIPE",
        ]
        unit.set_mains(False)
        assert await line() == "0b04"
        await server.unplug()
        assert await line() == "EIO"
        assert await process.wait() == 0
