"""Find and open the nodes of Linux's hidraw. Everything here blocks."""

from dataclasses import dataclass
import fcntl
import os
from pathlib import Path

from ..errors import InvalidAddressError, UsbNotFoundError
from .address import HidAddress, public_address

SYSFS = Path("/sys/class/hidraw")


@dataclass(frozen=True, slots=True)
class HidDevice:
    """A HID device that is plugged in now."""

    address: HidAddress
    node: str
    name: str
    descriptor: bytes
    """Its HID report descriptor."""


def list_devices() -> list[HidDevice]:
    """Return each USB device's first HID interface."""
    found: dict[HidAddress, tuple[str, HidDevice]] = {}
    for folder in sorted(SYSFS.glob("hidraw*")):
        try:
            lines = (folder / "device/uevent").read_text(errors="replace").splitlines()
            fields = dict(line.partition("=")[::2] for line in lines)
            _, vendor, product = (int(part, 16) for part in fields["HID_ID"].split(":"))
            descriptor = (folder / "device/report_descriptor").read_bytes()
        except (OSError, KeyError, ValueError):
            continue  # unplugged while we looked
        port, _, interface = fields.get("HID_PHYS", "").partition("/")
        address = HidAddress(vendor, product, port, fields.get("HID_UNIQ", "").strip())
        name = " ".join(fields.get("HID_NAME", "").split())
        if address not in found or interface < found[address][0]:
            device = HidDevice(address, f"/dev/{folder.name}", name, descriptor)
            found[address] = interface, device
    return [device for _, device in found.values()]


def find_device(device: str, *, trust_serial: bool = False) -> HidDevice:
    """Return the device that a `hid://` URL or a node's path means.

    Cheap bridges all carry the same serial number, or none, so unless `trust_serial`
    only the USB socket tells two apart, and a device in another socket is not taken.
    """
    devices = list_devices()
    if (wanted := HidAddress.parse(device)) is None:
        matches = [each for each in devices if each.node == device]
    else:
        matches = [
            each for each in devices if _matches(wanted, each.address, trust_serial)
        ]
    if not matches:
        raise UsbNotFoundError(device=public_address(device))
    if len(matches) > 1:
        choices = ", ".join(each.address.url for each in matches)
        raise InvalidAddressError(device=device, reason=f"it could be any of {choices}")
    return matches[0]


def _matches(wanted: HidAddress, present: HidAddress, trust_serial: bool) -> bool:
    if (wanted.vendor, wanted.product) != (present.vendor, present.product):
        return False
    if wanted.serial and (trust_serial or not wanted.port):
        return wanted.serial == present.serial
    return wanted.port in ("", present.port)


def open_node(node: str) -> int:
    """Open a node, and lock it: every handle sees every reply, so one must be all."""
    descriptor = os.open(node, os.O_RDWR | os.O_NONBLOCK | os.O_CLOEXEC)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
