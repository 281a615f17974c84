"""Addresses: one spelling for what a person types, and the kind of thing it names."""

from dataclasses import dataclass
from enum import StrEnum, auto
import re
from typing import ClassVar, Self
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from ..errors import InvalidAddressError

_HOST_AND_PORT = re.compile(r"(\[[^\]]+\]|[^/:\s]+):[^/:]*")
_USB = re.compile(
    r"(hid|usb)://([0-9a-f]{4}):([0-9a-f]{4})/?(?:\?(.*))?", re.IGNORECASE
)
# db01:4001 is a host and a port, though both are four digits in hex.
_USB_ID = re.compile(r"(?![a-f]...:[1-9]\d{3}$)[\da-f]{4}:[\da-f]{4}", re.IGNORECASE)
_HEX_USB_ID = re.compile(r"0x[\da-f]{4}:(0x)?[\da-f]{4}", re.IGNORECASE)
_NODE = re.compile(
    r"(?:/?dev/)?(?:tty(?P<kind>usb|acm|ama|s(?!0\d))|(?P<name>hidraw|serial))(?P<n>\d+)",
    re.IGNORECASE,
)
_IN_DEV = re.compile(r"(?:dev/)?(tty[^/:]+|serial/by-.+)")
_PASTED = "\"'\N{BYTE ORDER MARK}\N{ZERO WIDTH SPACE}"
_NEED_A_PORT = ("socket", "udp", "rfc2217")
_PASSWORD_IN_URL = re.compile(r"(://[^:/@]*):.*@")
_FILLER_SERIALS = (
    "Blank",  # Eaton 3S: https://github.com/home-assistant/core/issues/62979
    "CPS",  # CyberPower: https://github.com/networkupstools/nut/issues/337
)


class InvalidHostError(InvalidAddressError):
    """The text names no server or network card."""

    key = "invalid_host"
    template = "{device} cannot be used ({reason}). Give a host name or an IP address."


class EndpointKind(StrEnum):
    """What carries the bytes to a unit."""

    SERIAL = auto()
    """A port whose speed and modem lines can be set: here, or through a proxy."""
    USB = auto()
    """A USB device that is no serial port."""
    TCP = auto()
    UDP = auto()


_SCHEMES = {EndpointKind.TCP: "socket", EndpointKind.UDP: "udp"}


@dataclass(frozen=True, slots=True)
class Endpoint:
    """The kind of an address, and for TCP and UDP its host and port."""

    kind: EndpointKind
    host: str = ""
    port: int = 0

    @classmethod
    def parse(cls, device: str) -> Self:
        """Read an address that `normalize_address` has returned."""
        for kind, scheme in _SCHEMES.items():
            if device.startswith(f"{scheme}://"):
                return cls(kind, *split_host(device))
        return cls(EndpointKind.USB if is_usb(device) else EndpointKind.SERIAL)

    @property
    def url(self) -> str:
        """The address of a TCP or UDP endpoint."""
        return f"{_SCHEMES[self.kind]}://{join_host(self.host, self.port)}"


@dataclass(frozen=True, slots=True)
class ProtocolUrl:
    """The parts of `PROTOCOL://[USER@]HOST[:PORT][/NAME]`."""

    host: str
    port: int
    user: str
    name: str

    @classmethod
    def parse(cls, device: str, protocol: str, default_port: int | None) -> Self:
        """Read a protocol's URL, a TCP or UDP address, or a host alone."""
        scheme, is_url, rest = device.partition("://")
        url = f"{protocol}://{rest if is_url else device}"
        if _PASSWORD_IN_URL.search(url):
            shown = public_address(f"{protocol}://{url.rpartition('@')[2]}")
            raise InvalidHostError(
                device=shown, reason="a password does not belong in it"
            )
        shown = public_address(device)
        foreign = is_url and scheme not in (protocol, *_SCHEMES.values())
        if foreign or device.startswith("/"):
            raise InvalidHostError(device=shown, reason=f"expected {protocol}://HOST")
        try:
            host, port = split_host(url, default_port)
        except InvalidAddressError as error:
            reason = error.placeholders["reason"]
            raise InvalidHostError(device=shown, reason=reason) from None
        parts = urlsplit(url)
        user, name = parts.username or "", parts.path.strip("/")
        return cls(host, port, unquote(user), unquote(name))


@dataclass(frozen=True, slots=True)
class UsbAddress:
    """A USB device, named by what stays the same when its node number changes."""

    scheme: ClassVar[str]

    vendor: int
    product: int
    port: str = ""
    """The USB socket that it is plugged into, as the kernel names it."""
    serial: str = ""

    @classmethod
    def parse(cls, device: str) -> Self | None:
        """Read `hid://0665:5161?port=…&serial=…`, or the same with `usb://`."""
        if (match := _USB.fullmatch(device)) is None:
            return None
        kind = HidAddress if match[1].lower() == HidAddress.scheme else UsbfsAddress
        # A comma may stand for the ampersand, which means something to a shell.
        query = dict(parse_qsl((match[4] or "").replace(",serial=", "&serial=")))
        ids = int(match[2], 16), int(match[3], 16)
        address = kind(*ids, query.get("port", ""), query.get("serial", ""))
        return address if isinstance(address, cls) else None

    @property
    def ids(self) -> tuple[int, int]:
        """The vendor's and the product's id."""
        return self.vendor, self.product

    @property
    def serial_number(self) -> str | None:
        """The serial number, unless it is a filler that other units have too."""
        filler = len(set(self.serial)) <= 1 or self.serial in _FILLER_SERIALS
        return None if filler else self.serial

    @property
    def url(self) -> str:
        """The text that `parse` reads."""
        given = {"port": self.port, "serial": self.serial}
        query = urlencode({key: text for key, text in given.items() if text}, safe=":")
        ids = f"{self.vendor:04x}:{self.product:04x}"
        return f"{self.scheme}://{ids}?{query}".rstrip("?")


class HidAddress(UsbAddress):
    """A device that is reached through hidraw."""

    scheme = "hid"


class UsbfsAddress(UsbAddress):
    """A device that is reached through usbfs."""

    scheme = "usb"


def has_port(text: str) -> bool:
    """Whether text is `host:port`, and not a host alone."""
    return _HOST_AND_PORT.fullmatch(text) is not None


def _path(device: str) -> str:
    """Return a node's path from its name alone, in any case: `ttyusb0`."""
    if node := _NODE.fullmatch(device):
        name = f"tty{node['kind'].upper()}" if node["kind"] else node["name"].lower()
        return f"/dev/{name}{node['n']}"
    return f"/dev/{known[1]}" if (known := _IN_DEV.fullmatch(device)) else device


def _trim(text: str) -> str:
    """Drop the spaces, quotes and invisible marks that are pasted with a text."""
    trimmed = text.strip().strip(_PASTED)
    while trimmed != text:
        text, trimmed = trimmed, trimmed.strip().strip(_PASTED)
    return text


def normalize_address(text: str) -> str:
    """Return a path or a URL. Bare `host:port` is raw TCP, and `0665:5161` is USB."""
    device = _trim(text)
    if device.count(":") == 1 and "/" not in device:
        device = ":".join(part.strip(" ") for part in device.split(":"))
    if _USB_ID.fullmatch(device) or _HEX_USB_ID.fullmatch(device):
        device = f"{HidAddress.scheme}://{device.lower().replace('0x', '')}"
    if not device or not device.isprintable():
        reason = "it has control characters" if device else "it is empty"
        raise InvalidAddressError(device=repr(public_address(text)), reason=reason)
    if has_port(device):
        device = f"socket://{device}"
    scheme, separator, rest = device.partition("://")
    if not separator:
        return _path(device)
    scheme = "socket" if scheme.lower() == "tcp" else scheme.lower()
    device = f"{scheme}://{rest}"
    if scheme in (HidAddress.scheme, UsbfsAddress.scheme):
        if (address := UsbAddress.parse(device)) is None:
            reason = f"expected {scheme}://0665:5161"
            raise InvalidAddressError(device=device, reason=reason)
        return address.url
    if scheme in _NEED_A_PORT:
        return f"{scheme}://{join_host(*split_host(device))}"
    return device


def split_host(device: str, default_port: int | None = None) -> tuple[str, int]:
    """Return the host and the port of a URL."""
    try:
        url = urlsplit(device)
        host, port = url.hostname or "", default_port if url.port is None else url.port
        host.encode("idna")
    except ValueError:
        host, port = "", None
    if not host or " " in host or not port:
        raise InvalidAddressError(
            device=public_address(device),
            reason="it needs a host, and a port from 1 to 65535",
        )
    return host, port


def join_host(host: str, port: int) -> str:
    """Return `host:port`, with an IPv6 address in brackets."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def public_address(device: str) -> str:
    """Return the address without a password, or a query that may hold a key."""
    return _PASSWORD_IN_URL.sub(r"\1@", device.partition("?")[0])


def is_hid(device: str) -> bool:
    """Whether the address is a USB HID device."""
    return device.startswith(("hid://", "/dev/hidraw"))


def is_usbfs(device: str) -> bool:
    """Whether the address is a USB device that is reached through usbfs."""
    return device.startswith(("usb://", "/dev/bus/usb/"))


def is_usb(device: str) -> bool:
    """Whether the address is a USB device that is no serial port."""
    return is_hid(device) or is_usbfs(device)


def is_network(device: str) -> bool:
    """Whether the address is reached over the network."""
    return "://" in device and not is_usb(device)


def is_raw_tcp(device: str) -> bool:
    """Whether the address is plain TCP, where the far end fixes speed and lines."""
    return device.startswith("socket://")
