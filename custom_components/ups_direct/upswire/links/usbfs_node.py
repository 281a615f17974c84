"""The system calls of Linux's usbfs. Everything here blocks.

The ioctls of `linux/usbdevice_fs.h` are made here by hand. Home Assistant ships no
Python USB library, each of them needs the C library libusb, which nothing promises
in every image, and seven calls are all that a UPS takes.
"""

from contextlib import suppress
import ctypes
from ctypes import c_char, c_int, c_uint, c_uint8, c_uint16, c_uint32, c_void_p
from dataclasses import dataclass
import errno
import fcntl
import os
from typing import Self

from ..errors import LinkError, PortPermissionError
from .link import open_error
from .usb import UsbDevice

UNPLUGGED_ERRORS = errno.ENODEV, errno.ESHUTDOWN

_ONLY_IF_DRIVER = 1


class UsbPermissionError(PortPermissionError):
    """The device's node under /dev/bus/usb may not be opened."""

    key = "usb_permission_denied"
    template = (
        "No permission to open {device}. Give a container all of /dev/bus/usb, or "
        "add a udev rule that lets this user write to the USB device {ids}."
    )


@dataclass(frozen=True, slots=True)
class Setup:
    """What a control transfer says before its data."""

    type: int
    request: int
    value: int = 0
    index: int = 0


class _Control(ctypes.Structure):
    _fields_ = (
        ("type", c_uint8),
        ("request", c_uint8),
        ("value", c_uint16),
        ("index", c_uint16),
        ("length", c_uint16),
        ("timeout", c_uint32),
        ("data", c_void_p),
    )


class _Bulk(ctypes.Structure):
    _fields_ = (
        ("endpoint", c_uint),
        ("length", c_uint),
        ("timeout", c_uint),
        ("data", c_void_p),
    )


class _DisconnectClaim(ctypes.Structure):
    _fields_ = (("interface", c_uint), ("flags", c_uint), ("driver", c_char * 256))


class _DriverCall(ctypes.Structure):
    _fields_ = (("interface", c_int), ("code", c_int), ("data", c_void_p))


# Each lacks the size of its argument, which depends on that of a pointer.
_CONTROL, _BULK, _DRIVER_CALL = 0xC000_5500, 0xC000_5502, 0xC000_5512
_CLAIM, _RELEASE, _CLEAR_HALT = 0x8000_550F, 0x8000_5510, 0x8000_5515
_DISCONNECT_CLAIM = 0x8000_551B
_CONNECT = 0x5517


class UsbfsNode:
    """One interface of an open device. A transfer that fails raises `OSError`."""

    def __init__(self, device: UsbDevice) -> None:
        """Open the device's node, and leave its interface to whoever has it."""
        self._interface = device.interface
        self._detached = False
        try:
            self._descriptor = os.open(device.node, os.O_RDWR | os.O_CLOEXEC)
        except OSError as error:
            raise _explain(device, error) from error

    @classmethod
    def claim(cls, device: UsbDevice) -> Self:
        """Open a device, and have its interface to ourselves until `close`."""
        node = cls(device)
        try:
            node._claim()
        except OSError as error:
            node.close()
            raise _explain(device, error) from error
        return node

    def _claim(self) -> None:
        try:
            self._ioctl(_CLAIM, c_uint(self._interface))
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            # From the kernel's HID driver only. A program such as NUT keeps it.
            taking = _DisconnectClaim(self._interface, _ONLY_IF_DRIVER, b"usbhid")
            self._ioctl(_DISCONNECT_CLAIM, taking)
            self._detached = True

    def bind_driver(self) -> None:
        """Have the kernel put its driver on the interface, unless it is in use."""
        with suppress(OSError):
            self._ioctl(_DRIVER_CALL, _DriverCall(self._interface, _CONNECT))

    def close(self) -> None:
        """Let go of the interface, and give it back if it was taken from the kernel."""
        if self._detached:
            with suppress(OSError):  # it may have been unplugged
                self._ioctl(_RELEASE, c_uint(self._interface))
            self.bind_driver()
        os.close(self._descriptor)

    def control(self, setup: Setup, data: bytes, timeout: float) -> bytes:
        """Send `data` on endpoint 0, or fetch up to as many bytes."""
        argument = _Control(setup.type, setup.request, setup.value, setup.index)
        return self._transfer(_CONTROL, argument, data, timeout)

    def interrupt(self, endpoint: int, data: bytes, timeout: float) -> bytes:
        """Send `data` to an interrupt endpoint, or fetch up to as many bytes."""
        return self._transfer(_BULK, _Bulk(endpoint), data, timeout)

    def clear_halt(self, endpoint: int) -> None:
        """Make an endpoint work again after a stall or another error."""
        self._ioctl(_CLEAR_HALT, c_uint(endpoint))

    def _transfer(
        self, code: int, argument: _Control | _Bulk, data: bytes, timeout: float
    ) -> bytes:
        buffer = ctypes.create_string_buffer(data, len(data))
        argument.length, argument.data = len(data), ctypes.addressof(buffer)
        argument.timeout = max(round(timeout * 1000), 1)  # 0 would wait for ever
        count = self._ioctl(code, argument)
        return buffer.raw[:count]

    def _ioctl(self, code: int, argument: ctypes.Structure | c_uint) -> int:
        request = code | ctypes.sizeof(argument) << 16
        return int(fcntl.ioctl(self._descriptor, request, bytearray(argument)))


def _explain(device: UsbDevice, error: OSError) -> LinkError:
    if isinstance(error, PermissionError):
        ids = f"{device.address.vendor:04x}:{device.address.product:04x}"
        return UsbPermissionError(device=device.node, ids=ids)
    return open_error(device.node, error)
