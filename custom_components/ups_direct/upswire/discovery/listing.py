"""The ports and USB units that could be tried. It blocks. Listing opens nothing."""

from dataclasses import dataclass

from serialx import list_serial_ports

from ..driver.base import Driver
from ..errors import UsbNotFoundError
from ..links import hidraw, usb
from ..links.address import HidAddress, UsbfsAddress, is_hid
from ..links.hid_without_node import with_descriptor
from ..links.usb import UsbDevice, UsbMatch
from ..protocols.registry import DRIVERS


@dataclass(frozen=True, slots=True)
class Port:
    """Somewhere that a UPS may be."""

    device: str
    """The address to give to `Config`."""
    name: str
    protocols: tuple[str, ...] = ()
    """What a USB unit may speak. A serial port does not tell."""
    offered: bool = False
    """Whether it is surely a UPS, and so may be offered unasked."""
    usb: UsbDevice | None = None


def list_ports() -> list[Port]:
    """Return the USB units, and then the serial ports."""
    serial = (Port(each.device, each.description or "") for each in list_serial_ports())
    return [*list_usb_units(), *serial]


def list_usb_units() -> list[Port]:
    """Return each USB device that some driver may take, by hidraw if it can.

    Without a hidraw node nothing tells whether a HID device is a UPS. It comes last,
    and is never offered unasked.
    """
    devices = [*hidraw.list_devices(), *usb.list_devices()]
    units: dict[object, Port] = {}
    for device in sorted(devices, key=lambda each: each.lacks_hidraw):
        matches = _matches(device, devices)
        if matches[0][0] is device if matches else device.lacks_hidraw:
            units[device.folder or device.address] = Port(
                device.address.url,
                device.name.partition(" FW:")[0],  # where APC's firmware version begins
                tuple(dict.fromkeys(driver.protocol for _, driver, _ in matches)),
                any(
                    m is UsbMatch.CERTAIN and not d.lacks_hidraw for d, _, m in matches
                ),
                device,
            )
    return list(units.values())


def find_usb(address: str, *, trust_serial: bool = False) -> UsbDevice:
    """Return the USB device at a URL or a node, of hidraw or of usbfs."""
    if not is_hid(address):
        return usb.find_device(address, trust_serial=trust_serial)
    try:
        return hidraw.find_device(address, trust_serial=trust_serial)
    except UsbNotFoundError:
        # An id alone may mean a unit that only usbfs reaches.
        wanted = HidAddress.parse(address)
        if wanted and not (wanted.port or wanted.serial):
            units = (each.usb for each in list_usb_units() if each.usb)
            if any(each.address.ids == wanted.ids for each in units):
                return usb.find_device(UsbfsAddress(*wanted.ids).url)
        raise


def find_usb_drivers(
    address: str,
) -> tuple[UsbDevice, list[tuple[UsbDevice, type[Driver]]]]:
    """Find a chosen USB device, and each driver that may take it, by either way."""
    found = find_usb(address)
    interfaces = [
        with_descriptor(each) if each.folder == found.folder else each
        for each in hidraw.list_devices()
    ]
    matches = _matches(found, [*interfaces, *usb.list_devices()])
    return found, [(device, driver) for device, driver, _ in matches]


def _matches(
    device: UsbDevice, present: list[UsbDevice]
) -> list[tuple[UsbDevice, type[Driver], UsbMatch]]:
    views = [d for d in present if device.folder and d.folder == device.folder]
    views = views or [device]
    if any(view.is_input_device for view in views):
        return []
    return [
        (view, driver, match)
        for view in views
        for driver in DRIVERS.values()
        if (match := driver.usb_match(view))
    ]
