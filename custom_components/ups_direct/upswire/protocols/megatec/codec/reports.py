"""How USB bridges wrap requests and replies: one class for each kind of bridge."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import override

from ....links.usbfs_node import Setup

_STRING = 0x03


def _pieces(data: bytes, size: int) -> Iterator[bytes]:
    return (data[start : start + size] for start in range(0, len(data), size))


@dataclass(frozen=True)
class Framing:
    """The line as it is, in pieces that are padded to `size` if there is one."""

    size: int | None = None
    _: KW_ONLY
    setup: Setup | None = None
    """The control transfer that takes a piece, where hidraw would make another."""
    longest_reply: int = 256

    def carries(self, request: bytes) -> bool:
        """Whether the request would arrive as it is."""
        return True

    def wrap(self, request: bytes, reply_length: int) -> list[bytes]:
        """Return the reports that hold a request."""
        line = request + b"\r"
        size = self.size or len(line)
        return [piece.ljust(size, b"\0") for piece in _pieces(line, size)]

    def unwrap(self, report: bytes) -> bytes:
        """Return the part of a reply that a report holds."""
        return report


@dataclass(frozen=True, kw_only=True)
class Counted(Framing):
    """Each report begins with the number of characters in it. Old text follows them."""

    size: int
    mark: int = 0
    """Added to the count of a request."""
    mask: int = 0xFF
    """The bits that are the count of a reply."""

    @override
    def wrap(self, request: bytes, reply_length: int) -> list[bytes]:
        return [
            bytes([self.mark + len(piece), *piece]).ljust(self.size, b"\0")
            for piece in _pieces(request + b"\r", self.size - 1)
        ]

    @override
    def unwrap(self, report: bytes) -> bytes:
        return report[1 : 1 + (report[0] & self.mask)]


@dataclass(frozen=True)
class Short(Framing):
    """One report with room for three characters, and for the size of the reply."""

    @override
    def carries(self, request: bytes) -> bool:
        return len(request) <= 3

    @override
    def wrap(self, request: bytes, reply_length: int) -> list[bytes]:
        head = bytes([0x80, 0x06, len(request) + 1, 0x03, *request])
        return [head.ljust(7, b"\0") + bytes([reply_length and reply_length + 1])]


@dataclass(frozen=True, kw_only=True)
class FeatureReport(Framing):
    """The request is set as a feature report, which then holds the reply."""

    size: int
    number: int
    wait: float

    @override
    def wrap(self, request: bytes, reply_length: int) -> list[bytes]:
        report = bytes([self.number, 0, len(request) + 1, *request]) + b"\r"
        return [report.ljust(self.size, b"\0")]

    @override
    def unwrap(self, report: bytes) -> bytes:
        return report.removeprefix(bytes([self.number]))


STRING_INDICES = {
    b"Q1": 0x03,
    b"F": 0x0D,
    b"I": 0x0C,
    b"T": 0x04,
    b"TL": 0x05,
    b"Q": 0x07,
}
"""Reading any other index may switch the output off.

Shutdowns are left out, as sources contradict each other on which index stays off and
which returns. So are the cancels, whose index differs between units.
"""


@dataclass(frozen=True, kw_only=True)
class Strings(Framing):
    """A request is the index of a string descriptor, and the reply is its text."""

    rotation: tuple[int, ...] = ()
    """Indices that must be read in this order, round and round."""
    nudge: bool = False
    """Whether each request must follow a read of the interrupt endpoint."""

    @override
    def carries(self, request: bytes) -> bool:
        return request in STRING_INDICES

    @override
    def unwrap(self, report: bytes) -> bytes:
        if report[1:2] != bytes([_STRING]):
            return report
        text = report[2 : report[0]].decode("utf-16-le", "replace")
        return text.encode("latin-1", "replace")
