"""Find, open and ask the nodes of Linux's hidraw. Everything here blocks."""

from dataclasses import replace
import fcntl
import os
from pathlib import Path

from ..errors import LinkError, PortNotFoundError, PortPermissionError
from . import usb
from .address import HidAddress
from .link import open_error
from .usb import UsbDevice

SYSFS = Path("/sys/class/hidraw")

_SET_FEATURE, _GET_FEATURE = 0xC0004806, 0xC0004807
# With a longer buffer, Python would keep its global lock for the whole transfer.
_MAX_FEATURE_BYTES = 1024
_MAX_INPUT_BYTES = 4096
_HID_CLASS, _NO_KEYBOARD_OR_MOUSE = "03", "00"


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
        "device, with --device {device}. To survive a replug it needs /dev mounted, "
        "and --privileged or a --device-cgroup-rule."
    )


def _with_node() -> list[UsbDevice]:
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
        number = interface.removeprefix("input")
        device = UsbDevice(
            address=HidAddress(vendor, product, port, serial),
            node=f"/dev/{folder.name}",
            name=usb.printable(fields.get("HID_NAME", "")),
            manufacturer=usb.attribute(whole, "manufacturer"),
            product=usb.attribute(whole, "product"),
            descriptor=descriptor,
            folder=whole if (whole / "idVendor").exists() else None,
            interface=int(number) if number.isdecimal() else 0,
        )
        found.append(device)
    return found


def _on_the_bus() -> list[UsbDevice]:
    """Return each HID interface that may be a UPS, as if it had no hidraw node."""
    found = []
    for device in usb.list_devices():
        # hidraw names a socket by its controller, and not by the number of the bus.
        bus, _, path = device.address.port.partition("-")
        port = f"usb-{usb.attribute(usb.SYSFS / f'usb{bus}', 'serial')}-{path}"
        address = HidAddress(*device.address.ids, port, device.address.serial)
        for folder in usb.SYSFS.glob(f"{device.address.port}:*"):
            number = int(folder.suffix.removeprefix("."))
            interface = replace(device, address=address, interface=number)
            if (
                usb.attribute(folder, "bInterfaceClass") == _HID_CLASS
                and usb.attribute(folder, "bInterfaceProtocol") == _NO_KEYBOARD_OR_MOUSE
                and usb.driver_of(interface) in ("", "usbhid", "usbfs")
            ):
                found.append(interface)
    return found


def _interfaces() -> list[UsbDevice]:
    """Return every HID interface, and of one device the likeliest to be a UPS first."""
    found = _with_node()
    known = {(each.folder, each.interface) for each in found}
    found += [d for d in _on_the_bus() if (d.folder, d.interface) not in known]
    return sorted(
        found, key=lambda d: (not d.is_power_device, d.is_input_device, d.interface)
    )


def list_devices() -> list[UsbDevice]:
    """Return one HID interface of each device: the UPS, and not a dummy keyboard."""
    best = {each.address: each for each in reversed(_interfaces())}
    return sorted(best.values(), key=lambda each: (each.lacks_hidraw, each.node))


def find_device(device: str, *, trust_serial: bool = False) -> UsbDevice:
    """Return the device that a `hid://` URL, or the path of any of its nodes, means."""
    if HidAddress.parse(device) is None:
        device = usb.pick(_interfaces(), device).address.url
    return usb.pick(list_devices(), device, trust_serial=trust_serial)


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


def _explain(device: UsbDevice, error: OSError) -> LinkError:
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


class HidrawNode:
    """An open node. A transfer can take 5 s, whatever O_NONBLOCK says."""

    def __init__(self, device: UsbDevice, *, shared: bool) -> None:
        self.device = device
        try:
            self._descriptor = (open_shared if shared else open_node)(device.node)
        except OSError as error:
            raise _explain(device, error) from error

    def fileno(self) -> int:
        """Return what to watch for input reports."""
        return self._descriptor

    def read(self) -> bytes:
        """Return an input report that has arrived. This alone does not block."""
        return os.read(self._descriptor, _MAX_INPUT_BYTES)

    def write(self, report: bytes) -> None:
        """Send an output report, with its number in front."""
        os.write(self._descriptor, report)

    def get_feature(self, number: int, length: int) -> bytes:
        """Fetch a feature report, with its number in front."""
        buffer = bytearray(min(length, _MAX_FEATURE_BYTES))
        buffer[0] = number
        count = fcntl.ioctl(self._descriptor, _GET_FEATURE | len(buffer) << 16, buffer)
        return bytes(buffer[:count])

    def set_feature(self, report: bytes) -> None:
        """Send a feature report, with its number in front."""
        request = _SET_FEATURE | len(report) << 16
        fcntl.ioctl(self._descriptor, request, bytearray(report))

    def close(self) -> None:
        """Close the node, which unlocks it."""
        os.close(self._descriptor)
