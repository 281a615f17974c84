"""The USB devices that are plugged in, as sysfs shows them.

Everything here blocks. Nothing opens a device, and nothing goes over the bus.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from ..errors import InvalidAddressError, UsbNotFoundError
from .address import HidAddress, UsbAddress, UsbfsAddress, is_hid, public_address
from .descriptor import applications

SYSFS = Path("/sys/bus/usb/devices")

_UPS = 0x84_0004
_GENERIC_DESKTOP = 0x01


class UsbMatch(Enum):
    """How sure a driver is that a USB device is one of its units."""

    CERTAIN = auto()
    """Sure enough to offer it to the owner unasked."""
    POSSIBLE = auto()
    """Other things have its ids too. It is listed, and tried once it is chosen."""


@dataclass(frozen=True, slots=True, kw_only=True)
class UsbDevice:
    """A device that is plugged in now, as hidraw or usbfs reaches it."""

    address: UsbAddress
    node: str
    name: str
    """The maker and the product, joined."""
    manufacturer: str = ""
    product: str = ""
    descriptor: bytes = b""
    """Over hidraw, its report descriptor."""
    folder: Path | None = None
    """The whole device's folder in sysfs, which is the same by either way."""
    interface: int = 0

    @property
    def lacks_hidraw(self) -> bool:
        """Whether it is a HID interface with no node of its own, but that of usbfs.

        Its `descriptor` is then not known until it has been fetched.
        """
        return isinstance(self.address, HidAddress) and not is_hid(self.node)

    @property
    def is_power_device(self) -> bool:
        """Whether its descriptor says that it is a UPS."""
        return _UPS in applications(self.descriptor)

    @property
    def is_input_device(self) -> bool:
        """Whether it is a keyboard, a mouse or the like, and no UPS."""
        pages = {usage >> 16 for usage in applications(self.descriptor)}
        return _GENERIC_DESKTOP in pages and not self.is_power_device


def printable(text: str) -> str:
    """Return a device's text on one line, with no control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def attribute(folder: Path, name: str) -> str:
    """Return the text of a file in sysfs, or nothing if there is none."""
    try:
        return printable((folder / name).read_text(errors="replace"))
    except OSError:
        return ""


def driver_of(device: UsbDevice) -> str:
    """Return the name of the driver that has a device's interface, or nothing."""
    links = (
        device.folder.glob(f"*:*.{device.interface}/driver") if device.folder else ()
    )
    return next((link.resolve().name for link in links), "")


def list_devices() -> list[UsbDevice]:
    """Return each device on the bus, with its usbfs node."""
    devices = []
    for folder in sorted(SYSFS.glob("*-*")):
        if ":" in folder.name:
            continue  # one interface of a device
        try:
            ids = (int(attribute(folder, n), 16) for n in ("idVendor", "idProduct"))
            vendor, product_id = ids
            bus, number = (int(attribute(folder, n)) for n in ("busnum", "devnum"))
        except ValueError:
            continue  # unplugged while we looked
        maker, product = attribute(folder, "manufacturer"), attribute(folder, "product")
        serial = attribute(folder, "serial")
        devices.append(
            UsbDevice(
                address=UsbfsAddress(vendor, product_id, folder.name, serial),
                node=f"/dev/bus/usb/{bus:03}/{number:03}",
                name=f"{maker} {product}".strip(),
                manufacturer=maker,
                product=product,
                folder=folder.resolve(),
            )
        )
    return devices


def find_device(device: str, *, trust_serial: bool = False) -> UsbDevice:
    """Return the device that a `usb://` URL or a usbfs node's path means."""
    return pick(list_devices(), device, trust_serial=trust_serial)


def pick(
    devices: Iterable[UsbDevice], device: str, *, trust_serial: bool = False
) -> UsbDevice:
    """Return the one of these that a URL or a node's path means.

    Cheap bridges all carry the same serial number, or none, so unless `trust_serial`
    only the USB socket tells two apart, and a device in another socket is not taken.
    """
    if (wanted := UsbAddress.parse(device)) is None:
        matches = [each for each in devices if each.node == device]
    else:
        matches = [d for d in devices if _matches(wanted, d.address, trust_serial)]
        matches = [d for d in matches if d.address.port == wanted.port] or matches
    if not matches:
        raise UsbNotFoundError(device=public_address(device))
    if len(matches) > 1:
        choices = ", ".join(each.address.url for each in matches)
        raise InvalidAddressError(device=device, reason=f"it could be any of {choices}")
    return matches[0]


def _matches(wanted: UsbAddress, present: UsbAddress, trust_serial: bool) -> bool:
    if wanted.ids != present.ids:
        return False
    if (trust_serial and wanted.serial_number) or (wanted.serial and not wanted.port):
        return wanted.serial == present.serial
    return wanted.port in ("", present.port)
