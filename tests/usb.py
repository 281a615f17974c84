"""The simulator's stand-in for the kernel, put behind this process's system calls."""

import asyncio
from concurrent.futures import Future
import ctypes
import errno
import fcntl
import os
from pathlib import Path
import socket
import sys
import threading

from simulator.server import serve_usb
from simulator.server.kernel import Kernel
from simulator.server.kernel.hidraw import Hidraw
from simulator.server.kernel.nodes import argument_size, fail
from simulator.server.kernel.usbfs import pointed_to
from simulator.usb import Identity, Interface

from .clock import ASLEEP

_NODES = ("/dev/hidraw", "/dev/bus/usb/")
_PRODUCT = ("upswire", "custom_components.ups_direct")


class FakeUsb(Kernel):
    """Answers `os.open`, `read` and `write`, and `fcntl.ioctl` and `flock`, for USB.

    A transfer takes time on the loop's clock, so it must come from another thread.
    """

    def __init__(self, root):
        super().__init__(root)
        self.folder = self.sysfs.hidraw
        self._files = {}
        self._locks = {}
        self._attached = {}
        self._socket_nodes = set()
        """The nodes of `attach`, whose writes go to a socket and cannot stall."""

    def install(self, monkeypatch):
        """Take over the calls, and the product's constants for paths under /sys."""
        for module, name, ours in (
            (os, "open", self._open),
            (os, "read", self._read),
            (os, "write", self._write),
            (fcntl, "ioctl", self._ioctl),
            (fcntl, "flock", self._flock),
        ):
            monkeypatch.setattr(module, name, _before(getattr(module, name), ours))
        for name in [name for name in sys.modules if name.startswith(_PRODUCT)]:
            for key, value in list(vars(sys.modules[name]).items()):
                if isinstance(value, Path) and value.is_relative_to("/sys"):
                    moved = self.root / value.relative_to("/")
                    monkeypatch.setattr(sys.modules[name], key, moved)

    def add(self, path, node):
        super().add(path, node)
        self._loop = asyncio._get_running_loop()  # noqa: SLF001

    def serve(self, device, **options):
        """Plug in a `UsbDevice` for the length of an `async with`."""
        return serve_usb(device, self, **options)

    def attach(
        self,
        server,
        *,
        number=0,
        ids=(0x0665, 0x5161),
        port="usb-0000:00:14.0-1",
        interface=0,
        serial="",
        name="USB to Serial",
        descriptor=b"",
    ):
        """Show a `serve_hid` server as /dev/hidraw<number>, and return its URL."""
        interfaces = (Interface(descriptor),) * (interface + 1)
        identity = Identity(*ids, product=name, serial=serial, interfaces=interfaces)
        folder, phys = f"1-{port.rpartition('-')[2]}", f"{port}/input{interface}"
        self.sysfs.add_device(folder, identity, self.next_address())
        self.sysfs.set_driver(folder, interface, "usbhid")
        self.sysfs.add_hidraw(number, folder, interface, identity, phys)
        self._attached[number] = folder
        node = Hidraw(
            identity, interface, phys, server and server.adopt, _stall, _stall
        )
        self._socket_nodes.add(node)
        self.add(f"/dev/hidraw{number}", node)
        url = f"hid://{ids[0]:04x}:{ids[1]:04x}?port={port}"
        return f"{url}&serial={serial}" if serial else url

    def detach(self, number=0):
        self.remove(f"/dev/hidraw{number}")
        self.sysfs.remove_hidraw(number)
        if (folder := self._attached.pop(number)) not in self._attached.values():
            self.sysfs.remove_device(folder)

    def open_node(self, path, flags=os.O_NONBLOCK):
        node = self.find(os.fspath(path))
        ours, hosts = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)

        async def serve():
            if node.gone:
                raise fail(errno.ENODEV)
            return node.open(ours)

        with hosts:
            try:
                file = _call(self._loop, serve)
            except OSError:
                ours.close()
                raise
            self._files[_key(hosts.fileno())] = file
            hosts.setblocking(not flags & os.O_NONBLOCK)
            return hosts.detach()

    def _open(self, real, path, flags, *more, **options):
        if str(path).startswith(_NODES):
            return self.open_node(path, flags)
        return real(path, flags, *more, **options)

    def _read(self, real, descriptor, size):
        try:
            data = real(descriptor, size)
        except ConnectionError:
            if _key(descriptor) not in self._files:
                raise
            data = b""
        if not data and _key(descriptor) in self._files:
            raise fail(errno.EIO)
        return data

    def _write(self, real, descriptor, data):
        file = self._files.get(_key(descriptor))
        if file and file not in self._socket_nodes:
            return _call(self._loop, lambda: file.write(bytes(data)))
        try:
            return real(descriptor, data)
        except ConnectionError:
            if _key(descriptor) in self._files:
                raise fail(errno.ENODEV) from None
            raise

    def _flock(self, real, descriptor, operation):
        if file := self._files.get(key := _key(descriptor)):
            holder, held = self._locks.pop(file, (descriptor, key))
            if held != key and _is_open(holder, held):
                self._locks[file] = holder, held
                raise fail(errno.EWOULDBLOCK)
            if operation != fcntl.LOCK_UN:
                self._locks[file] = descriptor, key
        return real(descriptor, operation)

    def _ioctl(self, real, descriptor, request, buffer=0, mutate=True):
        if not (file := self._files.get(_key(descriptor))):
            return real(descriptor, request, buffer, mutate)
        request &= 0xFFFFFFFF
        size = argument_size(request)
        if isinstance(buffer, int):
            view = memoryview((ctypes.c_char * size).from_address(buffer)).cast("B")
        else:
            view = memoryview(buffer).cast("B")
        assert len(view) >= size, f"ioctl {request:#x} overruns {len(view)} bytes"
        argument = bytearray(view[:size])
        address, length = pointed_to(request, argument)
        data = bytearray(ctypes.string_at(address, length))
        result = _call(self._loop, lambda: file.ioctl(request, argument, data))
        if data != ctypes.string_at(address, length):
            ctypes.memmove(address, bytes(data), length)
        if view.readonly or not mutate:
            return bytes(argument) + view[size:]
        view[:size] = argument
        return result


def _before(real, ours):
    return lambda *arguments, **options: ours(real, *arguments, **options)


def _key(descriptor):
    """Tell open files apart, although their numbers are used again."""
    status = os.fstat(
        descriptor if isinstance(descriptor, int) else descriptor.fileno()
    )
    return status.st_dev, status.st_ino


def _is_open(descriptor, key):
    try:
        return _key(descriptor) == key
    except OSError:
        return False


async def _stall(*_):
    raise fail(errno.EPIPE)


def _call(loop, function):
    """Run a system call on the simulator's loop, and block until it returns."""
    if asyncio._get_running_loop() is loop:  # noqa: SLF001
        task = asyncio.Task(function(), loop=loop, eager_start=True)
        assert not task.cancel(), "A USB transfer blocks the event loop"
        return task.result()
    thread, result = threading.get_ident(), Future()

    async def run():
        ASLEEP.add(thread)
        try:
            outcome = result.set_result, await function()
        except asyncio.CancelledError:
            outcome = result.set_exception, fail(errno.ESHUTDOWN)
        except Exception as error:  # noqa: BLE001
            outcome = result.set_exception, error
        ASLEEP.remove(thread)
        outcome[0](outcome[1])

    asyncio.run_coroutine_threadsafe(run(), loop)
    return result.result()
