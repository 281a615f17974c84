"""A host that makes the kernel's calls itself, with numbers from Linux's headers."""

import asyncio
from contextlib import contextmanager
import ctypes
import fcntl
import os
import struct

import pytest


@contextmanager
def opened(path):
    descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
    try:
        yield Host(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def fails(code):
    with pytest.raises(OSError, match=os.strerror(code)):
        yield


class Host:
    def __init__(self, descriptor):
        self.descriptor = descriptor

    async def ioctl(self, request, argument=b""):
        buffer = bytearray(argument)
        result = await asyncio.to_thread(fcntl.ioctl, self.descriptor, request, buffer)
        return result, bytes(buffer)

    async def get(self, report, size=64):
        request = bytes([report]).ljust(size, b"\0")
        count, data = await self.ioctl(0xC0004807 | size << 16, request)
        return data[:count]

    async def set(self, report):
        await self.ioctl(0xC0004806 | len(report) << 16, report)

    async def write(self, report):
        await asyncio.to_thread(os.write, self.descriptor, report)

    async def reports(self, wait=1):
        await asyncio.sleep(wait)
        reports = []
        while True:
            try:
                reports.append(os.read(self.descriptor, 4096))
            except BlockingIOError:
                return reports

    async def claim(self):
        """Take interface 0, from usbhid alone."""
        await self.ioctl(0x8108551B, struct.pack("II256s", 0, 1, b"usbhid"))

    async def control(self, kind, request, value, index, data):
        return await self._transfer(
            0xC0185500, "BBHHHIP", (kind, request, value, index), data, 1000
        )

    async def interrupt(self, endpoint, data, timeout=1000):
        return await self._transfer(0xC0185502, "IIIP", (endpoint,), data, timeout)

    async def _transfer(self, request, layout, head, data, timeout):
        """Send `data`, or receive that many bytes if it is a number."""
        buffer = ctypes.create_string_buffer(
            data, None if isinstance(data, int) else len(data)
        )
        tail = len(buffer), timeout, ctypes.addressof(buffer)
        count, _ = await self.ioctl(request, struct.pack(layout, *head, *tail))
        return buffer.raw[:count]
