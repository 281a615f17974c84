"""Find, open and ask the nodes of Linux's hidraw. Everything here blocks."""

import errno
import fcntl
import os
from pathlib import Path

from ..errors import (
    LinkError,
    PortBusyError,
    PortNotFoundError,
    PortPermissionError,
    UsbNotFoundError,
)
from . import usb
from .address import HidAddress, public_address
from .link import open_error
from .usb import UsbDevice

SYSFS = Path("/sys/class/hidraw")

_SET_FEATURE, _GET_FEATURE = 0xC0004806, 0xC0004807
# With a longer buffer, Python would keep its global lock for the whole transfer.
_LONGEST_FEATURE = 1024
_PACKET = 64


class HidPermissionError(PortPermissionError):
    """The hidraw node may not be opened."""

    key = "hid_permission_denied"
    template = (
        "No permission to open {device}. Put the udev rule {rule} in "
        "/etc/udev/rules.d/70-ups.rules, join the group dialout, and plug the UPS in "
        "again. A container needs --device {device} as well."
    )


class HidNodeMissingError(PortNotFoundError):
    """The kernel has a node that this program cannot see."""

    key = "hid_node_missing"
    template = (
        "The UPS is plugged in, but {device} is not there. Give the container the "
        "device, with --device {device}, or mount /dev so that it survives a replug."
    )


class UsbTakenError(PortBusyError):
    """A program has the device through libusb."""

    key = "usb_taken"
    template = (
        "Another program has taken the USB device {device}. NUT and apcupsd are the "
        "likely holders: stop that service or add-on, then plug the UPS in again."
    )


class UsbUnboundError(UsbNotFoundError):
    """The device is on the bus with no kernel driver."""

    key = "usb_unbound"
    template = (
        "The USB device {device} is plugged in, but Linux has no driver on it. NUT and "
        "apcupsd leave it so when they stop. Unplug its USB cable and plug it in again."
    )


def _interfaces() -> list[UsbDevice]:
    """Return every HID interface, and of one device the likeliest to be a UPS first."""
    found = []
    for folder in sorted(SYSFS.glob("hidraw*")):
        try:
            lines = (folder / "device/uevent").read_text(errors="replace").split("\n")
            fields = dict(line.partition("=")[::2] for line in lines)
            _, vendor, product = (int(part, 16) for part in fields["HID_ID"].split(":"))
            descriptor = (folder / "device/report_descriptor").read_bytes()
        except (OSError, KeyError, ValueError):
            continue  # unplugged while we looked
        port, _, interface = fields.get("HID_PHYS", "").partition("/")
        serial = usb.printable(fields.get("HID_UNIQ", ""))
        whole = (folder / "device").resolve().parent.parent
        device = UsbDevice(
            address=HidAddress(vendor, product, port, serial),
            node=f"/dev/{folder.name}",
            name=usb.printable(fields.get("HID_NAME", "")),
            manufacturer=usb.attribute(whole, "manufacturer"),
            product=usb.attribute(whole, "product"),
            descriptor=descriptor,
            folder=whole if (whole / "idVendor").exists() else None,
        )
        rank = not device.is_power_device, device.is_input_device, interface
        found.append((rank, device))
    return [device for _, device in sorted(found, key=lambda pair: pair[0])]


def list_devices() -> list[UsbDevice]:
    """Return one HID interface of each device: the UPS, and not a dummy keyboard."""
    best = {each.address: each for each in reversed(_interfaces())}
    return sorted(best.values(), key=lambda each: each.node)


def find_device(device: str, *, trust_serial: bool = False) -> UsbDevice:
    """Return the device that a `hid://` URL, or the path of any of its nodes, means."""
    if (wanted := HidAddress.parse(device)) is None:
        device = usb.pick(_interfaces(), device).address.url
    devices = list_devices()
    try:
        return usb.pick(devices, device, trust_serial=trust_serial)
    except UsbNotFoundError:
        if wanted and (error := _why_hidden(wanted, devices)):
            raise error from None
        raise


def _why_hidden(wanted: HidAddress, shown: list[UsbDevice]) -> LinkError | None:
    """Look on the bus for a device that has no node."""
    name = public_address(wanted.url)
    for each in usb.list_devices():
        if (
            each.folder
            and each.address.ids == wanted.ids
            and wanted.serial in ("", each.address.serial)
            and all(each.folder != other.folder for other in shown)
        ):
            drivers = {link.resolve().name for link in each.folder.glob("*:*/driver")}
            kind = UsbTakenError if "usbfs" in drivers else UsbUnboundError
            return kind(device=name)
    return None


def open_shared(node: str) -> int:
    """Open a node, whoever else has it."""
    return os.open(node, os.O_RDWR | os.O_NONBLOCK | os.O_CLOEXEC)


def open_node(node: str) -> int:
    """Open a node, and lock it: every handle sees every reply, so one must be all."""
    descriptor = open_shared(node)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def explain(device: UsbDevice, error: OSError) -> LinkError:
    """Return our error for a node that could not be opened."""
    if isinstance(error, PermissionError):
        vendor, product = device.address.ids
        rule = (
            f'KERNEL=="hidraw*", ATTRS{{idVendor}}=="{vendor:04x}", '
            f'ATTRS{{idProduct}}=="{product:04x}", GROUP="dialout", MODE="0660"'
        )
        return HidPermissionError(device=device.node, rule=rule)
    if isinstance(error, FileNotFoundError):
        return HidNodeMissingError(device=device.node)
    return open_error(device.node, error)


def get_feature(descriptor: int, number: int, length: int) -> bytes:
    """Fetch a feature report. It can take 5 s, whatever O_NONBLOCK says."""
    try:
        return _get_feature(descriptor, number, length)
    except OSError as error:
        if error.errno != errno.EOVERFLOW:
            raise
    # Some Back-UPS send more than they declare.
    return _get_feature(descriptor, number, length + _PACKET)


def _get_feature(descriptor: int, number: int, length: int) -> bytes:
    buffer = bytearray(min(length, _LONGEST_FEATURE))
    buffer[0] = number
    count = fcntl.ioctl(descriptor, _GET_FEATURE | len(buffer) << 16, buffer)
    return bytes(buffer[:count])


def set_feature(descriptor: int, report: bytes) -> None:
    """Send a feature report, with its number in front. It can take 5 s as well."""
    fcntl.ioctl(descriptor, _SET_FEATURE | len(report) << 16, bytearray(report))
