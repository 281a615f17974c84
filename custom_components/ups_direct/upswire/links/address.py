"""Turn what a person types for a port into one spelling of it."""

from dataclasses import dataclass
import re
from typing import Self
from urllib.parse import parse_qsl, urlencode, urlsplit

from ..errors import InvalidAddressError

_HOST_AND_PORT = re.compile(r"(\[[^\]]+\]|[^/:\s]+):[^/:]*")
_HID = re.compile(r"hid://([0-9a-f]{4}):([0-9a-f]{4})/?(?:\?(.*))?", re.IGNORECASE)
_NEED_A_PORT = ("socket", "rfc2217")


@dataclass(frozen=True, slots=True)
class HidAddress:
    """A USB HID device, named by what stays the same when its node number changes."""

    vendor: int
    product: int
    port: str = ""
    """The USB socket that it is plugged into, as the kernel names it."""
    serial: str = ""

    @classmethod
    def parse(cls, device: str) -> Self | None:
        """Read `hid://0665:5161?port=…&serial=…`."""
        if (match := _HID.fullmatch(device)) is None:
            return None
        query = dict(parse_qsl(match[3] or ""))
        ids = int(match[1], 16), int(match[2], 16)
        return cls(*ids, query.get("port", ""), query.get("serial", ""))

    @property
    def url(self) -> str:
        """The text that `parse` reads."""
        given = {"port": self.port, "serial": self.serial}
        query = urlencode({key: text for key, text in given.items() if text}, safe=":")
        return f"hid://{self.vendor:04x}:{self.product:04x}?{query}".rstrip("?")


def has_port(text: str) -> bool:
    """Whether text is `host:port`, and not a host alone."""
    return _HOST_AND_PORT.fullmatch(text) is not None


def normalize_address(text: str) -> str:
    """Return a path or a URL. Bare `host:port` is a raw TCP connection."""
    device = text.strip()
    if not device or not device.isprintable():
        reason = "it has control characters" if device else "it is empty"
        raise InvalidAddressError(device=repr(public_address(text)), reason=reason)
    if has_port(device):
        device = f"socket://{device}"
    scheme, separator, rest = device.partition("://")
    if not separator:
        return device
    scheme = "socket" if scheme.lower() == "tcp" else scheme.lower()
    device = f"{scheme}://{rest}"
    if scheme == "hid":
        if (address := HidAddress.parse(device)) is None:
            raise InvalidAddressError(device=device, reason="expected hid://0665:5161")
        return address.url
    if scheme in _NEED_A_PORT:
        return f"{scheme}://{join_host(*split_host(device))}"
    return device


def split_host(device: str) -> tuple[str, int]:
    """Return the host and the TCP port of a URL."""
    try:
        url = urlsplit(device)
        host, port = url.hostname or "", url.port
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
    """Return the address without its query, which may hold a key or a serial number."""
    return device.partition("?")[0]


def is_hid(device: str) -> bool:
    """Whether the address is a USB HID device."""
    return device.startswith(("hid://", "/dev/hidraw"))


def is_network(device: str) -> bool:
    """Whether the address is reached over the network."""
    return "://" in device and not is_hid(device)


def is_raw_tcp(device: str) -> bool:
    """Whether the address is plain TCP, where the far end fixes speed and lines."""
    return device.startswith("socket://")
