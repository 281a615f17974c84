"""Reach a HID interface that has no hidraw node. Everything here blocks.

NUT and apcupsd take the kernel's driver off a unit, and do not put it back. That is
undone here. But Linux also makes no node if it cannot parse the report descriptor, if
there is no interrupt IN endpoint, or if the ids are on its ignore list. The feature
reports of such a unit are exchanged through usbfs.
"""

from contextlib import closing
from dataclasses import replace

from ..errors import LinkError, PortBusyError, UsbNotFoundError
from . import descriptor, hidraw, usb
from .address import public_address
from .link import open_error
from .usb import UsbDevice
from .usbfs_node import Setup, UsbfsNode

_TIMEOUT_SECONDS = 5.0
"""As long as the kernel's driver waits."""
_FEATURE = 0x0300
_INTERFACE_DESCRIPTOR, _HID_DESCRIPTOR, _REPORT_DESCRIPTOR = 4, 0x21, 0x22


class UsbTakenError(PortBusyError):
    """A program has the device through libusb."""

    key = "usb_taken"
    template = (
        "Another program has taken the USB device {device}. NUT and apcupsd are the "
        "likely holders: stop that service or add-on."
    )


class UsbUnboundError(UsbNotFoundError):
    """The device has no hidraw node, and none could be brought back."""

    key = "usb_unbound"
    template = (
        "The USB device {device} is plugged in, but Linux has no driver on it. NUT and "
        "apcupsd leave it so when they stop. Unplug its USB cable and plug it in "
        "again. If that does not help, Linux does not take this model: allow access "
        "to /dev/bus/usb."
    )


def restore_node(device: UsbDevice) -> UsbDevice:
    """Have the kernel bind its driver again, and return the device as it is then.

    Only for a device that the owner has chosen.
    """
    if not device.lacks_hidraw:
        return device
    driver = usb.driver_of(device)
    if driver == "usbfs":
        raise UsbTakenError(device=public_address(device.address.url))
    try:
        # Opening also waits for a kernel that is still setting the device up.
        with closing(UsbfsNode(device)) as node:
            node.bind_driver()
    except LinkError as error:
        if driver:
            raise
        raise UsbUnboundError(device=public_address(device.address.url)) from error
    return hidraw.find_device(device.address.url)


def with_descriptor(device: UsbDevice) -> UsbDevice:
    """Return a chosen device with its report descriptor, however that is to be had."""
    device = restore_node(device)
    if not device.lacks_hidraw:
        return device
    with closing(UsbfsReports(device)) as reports:
        return reports.device


class UsbfsReports:
    """The feature reports of an interface, with the calls that hidraw has for them."""

    def __init__(self, device: UsbDevice) -> None:
        """Claim the interface, and fetch its report descriptor."""
        self._interface = device.interface
        self._node = UsbfsNode.claim(device)
        try:
            self.device = replace(device, descriptor=self._fetch_descriptor(device))
        except BaseException:
            self.close()
            raise

    def _fetch_descriptor(self, device: UsbDevice) -> bytes:
        setup = Setup(0x81, 0x06, _REPORT_DESCRIPTOR << 8, self._interface)
        try:
            room = bytes(_descriptor_length(device))
            fetched = self._node.control(setup, room, _TIMEOUT_SECONDS)
        except OSError as error:
            raise open_error(device.node, error) from error
        # If it is garbled, that is the cause to name, whatever the device may be.
        descriptor.parse(fetched)
        return fetched

    def get_feature(self, number: int, length: int) -> bytes:
        """Fetch a feature report, with its number in front."""
        setup = Setup(0xA1, 0x01, _FEATURE | number, self._interface)
        # A device that numbers no reports sends no 0 either.
        unsent = b"" if number else b"\0"
        room = bytes(length - len(unsent))
        return unsent + self._node.control(setup, room, _TIMEOUT_SECONDS)

    def set_feature(self, report: bytes) -> None:
        """Send a feature report, with its number in front."""
        setup = Setup(0x21, 0x09, _FEATURE | report[0], self._interface)
        self._node.control(setup, report.removeprefix(b"\0"), _TIMEOUT_SECONDS)

    def close(self) -> None:
        """Let go of the interface."""
        self._node.close()


def _descriptor_length(device: UsbDevice) -> int:
    """Return the length that the interface announces for its report descriptor."""
    assert device.folder is not None
    rest, is_ours = (device.folder / "descriptors").read_bytes(), False
    while len(rest) > 2 and rest[0]:
        if rest[1] == _INTERFACE_DESCRIPTOR:
            is_ours = rest[2] == device.interface
        elif rest[1] == _HID_DESCRIPTOR and is_ours:
            return int.from_bytes(rest[7:9], "little")
        rest = rest[rest[0] :]
    return 0
