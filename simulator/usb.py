"""The USB side of a unit: what it says it is, and the transfers that it takes."""

from collections.abc import Callable
from dataclasses import dataclass
import struct
from typing import NamedTuple

from .unit import Reply, Unit

GET_DESCRIPTOR = (0x80, 6)
GET_REPORT = (0xA1, 1)
SET_REPORT = (0x21, 9)
INPUT, OUTPUT, FEATURE = 1, 2, 3
"""The kinds of HID report, as the high byte of a request's value."""
DEVICE, CONFIGURATION, STRING = 1, 2, 3
"""The kinds of descriptor, likewise."""
ENGLISH = 0x0409


class StallError(Exception):
    """The device refuses a transfer, which a host sees as EPIPE."""


class Setup(NamedTuple):
    """The eight bytes that start a control transfer."""

    request_type: int
    request: int
    value: int
    target: int
    """The field wIndex: an interface, an endpoint or a language."""
    length: int

    @property
    def kind(self) -> tuple[int, int]:
        """The request with its type, to compare with `GET_REPORT` and the like."""
        return self.request_type, self.request


@dataclass(frozen=True, slots=True)
class Interface:
    """One interface. With a report descriptor it is HID, and usbhid binds to it."""

    report_descriptor: bytes | None = None
    in_endpoint: int = 0x81
    out_endpoint: int | None = None
    packet_size: int = 8

    @property
    def endpoints(self) -> list[int]:
        """The addresses of its interrupt endpoints."""
        return [each for each in (self.in_endpoint, self.out_endpoint) if each]

    @property
    def usb_class(self) -> int:
        """HID, or the vendor's own."""
        return 0xFF if self.report_descriptor is None else 3


@dataclass(frozen=True, slots=True)
class Identity:
    """What a host learns when the device is plugged in. An empty string is absent."""

    vendor_id: int
    product_id: int
    manufacturer: str = ""
    product: str = ""
    serial: str = ""
    interfaces: tuple[Interface, ...] = (Interface(),)
    main: int = 0
    """The interface that the UPS is behind. The others do nothing."""

    @property
    def strings(self) -> dict[int, str]:
        """The strings that it has, by index."""
        texts = (self.manufacturer, self.product, self.serial)
        return {index: text for index, text in enumerate(texts, 1) if text}

    @property
    def device_descriptor(self) -> bytes:
        """The standard descriptor of a USB 1.10 device with one configuration."""
        return struct.pack(
            "<BBH4B3H4B",
            *(18, DEVICE, 0x0110, 0, 0, 0, 8, self.vendor_id, self.product_id, 1),
            *(index if index in self.strings else 0 for index in (1, 2, 3)),
            1,
        )

    @property
    def configuration_descriptor(self) -> bytes:
        """The configuration, followed by its interfaces and their endpoints."""
        body = b""
        for number, each in enumerate(self.interfaces):
            count = len(each.endpoints)
            body += bytes([9, 4, number, 0, count, each.usb_class, 0, 0, 0])
            if each.report_descriptor is not None:
                size = len(each.report_descriptor)
                body += struct.pack("<BBH3BH", 9, 0x21, 0x0110, 0, 1, 0x22, size)
            for address in each.endpoints:
                body += struct.pack("<4BHB", 7, 5, address, 3, each.packet_size, 10)
        head = (9, CONFIGURATION, 9 + len(body), len(self.interfaces), 1, 0, 0x80, 50)
        return struct.pack("<BBH5B", *head) + body


class UsbDevice:
    """Turns transfers into what a unit hears, and its replies into reports.

    Like a unit it has no I/O and no clock. `serve_usb` puts it on a bus.
    """

    grain: int | None = None
    """The size of the pieces that it can mix up; see `Faults.apply`."""

    def __init__(self, unit: Unit, identity: Identity) -> None:
        self.unit = unit
        self.identity = identity
        """Replace it before `plug` for other ids, strings or interfaces."""
        self.hung = False
        """While set, every transfer times out. A reset or a replug clears it."""
        self.violations: list[str] = []
        """What a host did that harms or upsets real units."""
        self.outbox: list[Reply] = []
        """What waits to go out of the interrupt endpoint. The server empties it."""
        self.on_news: Callable[[], None] = lambda: None
        """Set by the server, and called when there is something to send at once."""

    def control(self, setup: Setup, data: bytes) -> Reply:
        """Answer a control transfer, or raise `StallError`."""
        identity = self.identity
        kind, index = divmod(setup.value, 256)
        answer = None
        if setup.kind == GET_DESCRIPTOR and kind == DEVICE:
            answer = identity.device_descriptor
        elif setup.kind == GET_DESCRIPTOR and kind == CONFIGURATION:
            answer = identity.configuration_descriptor
        elif setup.kind == GET_DESCRIPTOR and kind == STRING:
            text = identity.strings.get(index) if index else chr(ENGLISH)
            answer = string_descriptor(text) if text else None
        elif setup.kind == (0x81, 6) and kind == 0x22:
            answer = identity.interfaces[setup.target].report_descriptor
        if answer is None:
            raise StallError
        return Reply(answer[: setup.length])

    def write(self, data: bytes) -> None:
        """Take a transfer on the interrupt OUT endpoint."""
        raise StallError

    def on_read(self) -> None:
        """Notice that the host polls the interrupt IN endpoint."""

    def unasked(self) -> list[Reply]:
        """Return what the USB side itself has to send, now that time has passed."""
        return []

    def reports(self, data: bytes) -> list[bytes]:
        """Cut one reply into what the interrupt IN endpoint sends."""
        return [data]

    def report_time(self, report: bytes) -> float:
        """Return the seconds that one of them takes."""
        return 0.008

    def reset(self) -> None:
        """Start afresh, as after a bus reset. The UPS behind keeps its state."""
        self.hung = False
        self.outbox.clear()

    def _tell(self, data: bytes) -> None:
        """Pass bytes to the unit, whose replies go out of the interrupt endpoint."""
        self.outbox += self.unit.receive(data)


def ended_short(data: bytes, size: int) -> list[bytes]:
    """Cut a reply into packets, the last of them short or empty.

    That ends a read of more than a packet. NUT makes such reads of real units.
    """
    return [data[start : start + size] for start in range(0, len(data) + 1, size)]


def string_descriptor(text: str) -> bytes:
    """Wrap text as USB does: its length, the kind, and UTF-16."""
    body = text.encode("utf-16-le")[:252]
    return bytes([2 + len(body), STRING]) + body
