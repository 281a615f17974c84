"""The bridges that carry a Megatec unit's bytes in reports."""

from dataclasses import replace
from typing import ClassVar, override

from simulator.faults import split
from simulator.unit import Reply, Unit
from simulator.usb import (
    GET_REPORT,
    SET_REPORT,
    Identity,
    Interface,
    Setup,
    StallError,
    UsbDevice,
    ended_short,
)

_ABLEREX_REPORT = 0x0305
_ABLEREX_BYTES = 47


def vendor_reports(inputs: int, outputs: int) -> bytes:
    """Return the descriptor of unnumbered reports that are so many plain bytes."""
    return bytes.fromhex(
        "0600ff 0901 a101 1500 26ff00 7508"  # a vendor's page and collection, bytes
        f"0902 95{inputs:02x} 8102 0903 95{outputs:02x} 9102 c0"
    )


class Bridge(UsbDevice):
    """Takes pieces of `piece` bytes by one request, and answers in 8-byte reports.

    `ids` replaces the vendor and the product, as many bridges go by several.
    """

    model: ClassVar[Identity]
    request: ClassVar[tuple[int, int, int] | None] = (*SET_REPORT, 0x0200)
    """The type, number and value of the control transfer that it takes, if any."""
    piece: ClassVar[int | None] = 8
    """The size of each transfer, if only one will do."""
    grain: int | None = 8

    def __init__(self, unit: Unit, ids: tuple[int, int] | None = None) -> None:
        vendor, product = ids or (self.model.vendor_id, self.model.product_id)
        identity = replace(self.model, vendor_id=vendor, product_id=product)
        super().__init__(unit, identity)

    @override
    def control(self, setup: Setup, data: bytes) -> Reply:
        if setup[:3] != self.request or setup.target:
            return super().control(setup, data)
        self.write(data)
        return Reply(b"")

    @override
    def write(self, data: bytes) -> None:
        if self.piece not in (None, len(data)):
            self.violations.append(f"sent {len(data)} bytes, not {self.piece}")
            raise StallError
        self._tell(self._unwrap(data))

    @override
    def reports(self, data: bytes) -> list[bytes]:
        return split(data, 8)

    @override
    def report_time(self, report: bytes) -> float:
        return 0.008 + len(report.rstrip(b"\0")) * 10 / self.unit.baudrate

    def _unwrap(self, data: bytes) -> bytes:
        """Return the characters in one transfer."""
        return data.rstrip(b"\0")

    def _counted(self, data: bytes, base: int) -> bytes:
        """Return the characters behind a header that is `base` plus their number."""
        if not 0 < data[0] - base < len(data):
            self.violations.append(f"sent a wrong count: {data.hex()}")
            return b""
        return data[1 : 1 + data[0] - base]


class Cypress(Bridge):
    """The commonest bridge, which carries the line in zero-padded pieces."""

    model = Identity(
        0x0665,
        0x5161,
        "INNO TECH",
        "USB to Serial",
        "",
        (Interface(vendor_reports(8, 8)),),
    )


class Phoenix(Cypress):
    """As Cypress, but the first host to listen gets an old reply, from an outage."""

    model = replace(Cypress.model, vendor_id=0x06DA, product_id=0x0601, manufacturer="")
    stale = b"(000.0 000.0 230.0 030 00.0 21.6 31.5 11001001\r"

    @override
    def on_read(self) -> None:
        if self.stale:
            self.outbox.append(Reply(self.stale))
            self.stale = b""

    @override
    def report_time(self, report: bytes) -> float:
        # Old reports have crossed the serial line already.
        old = report in split(Phoenix.stale, 8)
        return 0.008 if old else super().report_time(report)


class Ippon(Bridge):
    """Wants the value 0x0002, which hidraw cannot send. A reply is one report."""

    model = Identity(
        0x06DA, 3, interfaces=(Interface(vendor_reports(64, 8), packet_size=64),)
    )
    request = (*SET_REPORT, 0x0002)
    grain = None

    @override
    def reports(self, data: bytes) -> list[bytes]:
        return [data[:64].ljust(64, b"\0")]

    @override
    def _tell(self, data: bytes) -> None:
        empty = [Reply(b"\0\r")] if data.endswith(b"\r") else []
        self.outbox += self.unit.receive(data) or empty


class Omron(Bridge):
    """As Ippon, in pieces of 16 bytes and with no padding behind a reply."""

    model = Identity(
        0x0590,
        0xB7,
        "OMRON",
        "BN150T",
        "",
        (Interface(vendor_reports(64, 16), packet_size=64),),
    )
    request = (*SET_REPORT, 0x0002)
    piece = 16
    grain = None

    @override
    def reports(self, data: bytes) -> list[bytes]:
        return [data[:64]]


class Phoenixtec(Bridge):
    """A cable that takes a vendor's request, with the ids of two other devices."""

    model = Identity(0x06DA, 2, "Phoenixtec Power", "USB Cable (V2.00)")
    request = (0x42, 0x0D, 0)
    piece = None

    @override
    def reports(self, data: bytes) -> list[bytes]:
        return ended_short(data, 8)


class Richcomm(Bridge):
    """Takes three characters at a time. A full reply's header counts one too many."""

    model = Identity(
        0x0925,
        0x1234,
        "RICHCOMM",
        "UPS USB Mon V2.0",
        "",
        (Interface(vendor_reports(6, 4)),),
    )
    piece = 4
    grain = 5

    @override
    def reports(self, data: bytes) -> list[bytes]:
        pieces = (data[i : i + 5] for i in range(0, len(data), 5))
        return [
            bytes([0x80 + len(each) + (len(each) == 5)]) + each.ljust(5, b"\0")
            for each in pieces
        ]

    @override
    def _unwrap(self, data: bytes) -> bytes:
        return self._counted(data, 0xA0)


class Richcomm64(Bridge):
    """The same ids, with whole commands and replies on endpoints 2."""

    model = replace(
        Richcomm.model, interfaces=(Interface(vendor_reports(64, 64), 0x82, 0x02, 64),)
    )
    request = None
    piece = None
    grain = None

    @override
    def reports(self, data: bytes) -> list[bytes]:
        return [bytes([0x80 + len(data[:63])]) + data[:63].ljust(63, b"\0")]

    @override
    def _unwrap(self, data: bytes) -> bytes:
        return self._counted(data, 0xA0)


class TsShara(Bridge):
    """Carries a count and up to seven characters each way."""

    model = Identity(0x0483, 0x35, interfaces=(Interface(vendor_reports(8, 8)),))
    grain = 7

    @override
    def reports(self, data: bytes) -> list[bytes]:
        pieces = (data[i : i + 7] for i in range(0, len(data), 7))
        return [bytes([len(each)]) + each.ljust(7, b"\0") for each in pieces]

    @override
    def _unwrap(self, data: bytes) -> bytes:
        return self._counted(data, 0)


class Fuji(Bridge):
    """Carries commands of three characters at most.

    That it cuts a reply to the size that the host expects is an assumption.
    """

    model = Identity(
        1,
        0,
        "ATCL FOR UPS",
        "ATCL FOR UPS",
        "",
        (Interface(vendor_reports(8, 8), out_endpoint=0x02),),
    )
    request = None

    @override
    def write(self, data: bytes) -> None:
        framed = len(data) == 8 and data[:2] + data[3:4] == b"\x80\x06\x03"
        if not (framed and 2 <= data[2] <= 4):
            self.violations.append(f"sent no command: {data.hex()}")
            return
        replies = self.unit.receive(data[4 : 3 + data[2]] + b"\r")
        self.outbox += [Reply(each.data[: data[7]], each.delay) for each in replies]


class Ablerex(Bridge):
    """Takes a command in feature report 5, which holds the reply half a second later.

    A status line fills all 47 bytes, so the reply has neither an id nor a header.
    """

    model = Identity(
        0xFFFF,
        0,
        interfaces=(
            Interface(
                bytes.fromhex(
                    "0600ff 0901 a101 8505 1500 26ff00 7508 952e 0902 b102 c0"
                )
            ),
        ),
    )
    _held = _coming = b""
    _ready_at = 0.0

    @override
    def control(self, setup: Setup, data: bytes) -> Reply:
        if round(self.unit.now - self._ready_at, 6) >= 0:
            self._held = self._coming
        if setup[:3] == (*GET_REPORT, _ABLEREX_REPORT):
            report = self._held.ljust(_ABLEREX_BYTES, b"\0")
            return Reply(report[: min(setup.length, _ABLEREX_BYTES)])
        if setup[:3] != (*SET_REPORT, _ABLEREX_REPORT):
            return UsbDevice.control(self, setup, data)
        if len(data) != _ABLEREX_BYTES or data[:2] != b"\5\0":
            self.violations.append(f"sent no command: {data.hex()}")
            raise StallError
        replies = self.unit.receive(self._counted(data[2:], 0))
        self._coming = b"".join(each.data for each in replies)
        self._ready_at = self.unit.now + 0.5
        return Reply(b"")
