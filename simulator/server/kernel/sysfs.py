"""The part of /sys that describes USB and HID devices, laid out as Linux does."""

from collections.abc import Mapping
import os
from pathlib import Path
import shutil

from simulator.usb import Identity

CONTROLLER = "0000:00:14.0"
_HIDRAW_MAJOR = 241
_USB_MAJOR = 189


def hid_name(identity: Identity) -> str:
    """Return the name that usbhid makes of a device's strings."""
    name = " ".join(filter(None, (identity.manufacturer, identity.product)))
    return name or f"HID {identity.vendor_id:04x}:{identity.product_id:04x}"


class Sysfs:
    """One bus. A device's `port` is its folder's name, such as `1-1.4`."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._bus = root / "devices/pci0000:00" / CONTROLLER / "usb1"
        self._listed = root / "bus/usb/devices"
        self.hidraw = root / "class/hidraw"
        self._hid_devices = 0
        hub = Identity(0x1D6B, 2, "Linux", "xHCI Host", serial=CONTROLLER)
        self._describe(self._bus, hub, 1)

    def has(self, port: str) -> bool:
        """Tell whether something is plugged in there."""
        return (self._bus / port).exists()

    def add_device(self, port: str, identity: Identity, address: int) -> None:
        """Show a device and its interfaces, with no driver bound."""
        self._describe(self._bus / port, identity, address)
        for number, interface in enumerate(identity.interfaces):
            folder = self._interface(port, number)
            attributes = {
                "bInterfaceNumber": f"{number:02x}",
                "bInterfaceClass": f"{interface.usb_class:02x}",
                "bInterfaceSubClass": "00",
                "bInterfaceProtocol": "00",
                "bNumEndpoints": f"{len(interface.endpoints):02x}",
                "uevent": "DEVTYPE=usb_interface",
            }
            _write(folder, attributes)
            self._list(folder)
            for endpoint in interface.endpoints:
                attributes = {
                    "bEndpointAddress": f"{endpoint:02x}",
                    "bInterval": "0a",
                    "bmAttributes": "03",
                    "direction": "in" if endpoint & 0x80 else "out",
                    "type": "Interrupt",
                    "wMaxPacketSize": f"{interface.packet_size:04x}",
                }
                _write(folder / f"ep_{endpoint:02x}", attributes)

    def remove_device(self, port: str) -> None:
        """Take a device away, once its hidraw nodes are gone."""
        for link in (self._listed / port, *self._listed.glob(f"{port}:*")):
            link.unlink()
        shutil.rmtree(self._bus / port)

    def set_driver(self, port: str, interface: int, driver: str | None) -> None:
        """Show which driver has an interface."""
        link = self._interface(port, interface) / "driver"
        link.unlink(missing_ok=True)
        if driver:
            _link(link, self._root / "bus/usb/drivers" / driver)

    def add_hidraw(
        self, minor: int, port: str, interface: int, identity: Identity, phys: str
    ) -> None:
        """Show the HID device of an interface, and its hidraw node."""
        vendor, product = identity.vendor_id, identity.product_id
        self._hid_devices += 1
        name = f"0003:{vendor:04X}:{product:04X}.{self._hid_devices:04X}"
        device = self._interface(port, interface) / name
        uevent = (
            f"DRIVER=hid-generic\nHID_ID=0003:{vendor:08X}:{product:08X}\n"
            f"HID_NAME={hid_name(identity)}\nHID_PHYS={phys}\n"
            f"HID_UNIQ={identity.serial}\n"
            f"MODALIAS=hid:b0003g0001v{vendor:08X}p{product:08X}"
        )
        _write(device, {"uevent": uevent})
        descriptor = identity.interfaces[interface].report_descriptor or b""
        (device / "report_descriptor").write_bytes(descriptor)
        _link(device / "subsystem", self._root / "bus/hid")
        node = device / "hidraw" / f"hidraw{minor}"
        uevent = f"MAJOR={_HIDRAW_MAJOR}\nMINOR={minor}\nDEVNAME={node.name}"
        _write(node, {"dev": f"{_HIDRAW_MAJOR}:{minor}", "uevent": uevent})
        _link(node / "device", device)
        _link(node / "subsystem", self.hidraw)
        _link(self.hidraw / node.name, node)

    def remove_hidraw(self, minor: int) -> None:
        """Take a HID device away."""
        link = self.hidraw / f"hidraw{minor}"
        device = (link / "device").resolve()
        link.unlink()
        shutil.rmtree(device)

    def _interface(self, port: str, number: int) -> Path:
        return self._bus / port / f"{port}:1.{number}"

    def _list(self, folder: Path) -> None:
        _link(folder / "subsystem", self._listed.parent)
        _link(self._listed / folder.name, folder)

    def _describe(self, folder: Path, identity: Identity, address: int) -> None:
        vendor, product = identity.vendor_id, identity.product_id
        strings = {
            "manufacturer": identity.manufacturer,
            "product": identity.product,
            "serial": identity.serial,
        }
        attributes = {
            "idVendor": f"{vendor:04x}",
            "idProduct": f"{product:04x}",
            "bcdDevice": "0001",
            "bDeviceClass": "09" if folder == self._bus else "00",
            "bConfigurationValue": "1",
            "bNumInterfaces": f"{len(identity.interfaces):2}",
            "busnum": "1",
            "devnum": str(address),
            "devpath": folder.name.partition("-")[2] or "0",
            "dev": f"{_USB_MAJOR}:{address - 1}",
            "uevent": f"DEVNAME=bus/usb/001/{address:03}\nDEVTYPE=usb_device\n"
            f"PRODUCT={vendor:x}/{product:x}/1\nBUSNUM=001\nDEVNUM={address:03}",
        }
        _write(folder, attributes | {key: x for key, x in strings.items() if x})
        descriptors = identity.device_descriptor + identity.configuration_descriptor
        (folder / "descriptors").write_bytes(descriptors)
        self._list(folder)


def _write(folder: Path, attributes: Mapping[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in attributes.items():
        (folder / name).write_text(f"{text}\n", encoding="utf-8")


def _link(link: Path, target: Path) -> None:
    for folder in (link.parent, target):
        folder.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(os.path.relpath(target, link.parent))
