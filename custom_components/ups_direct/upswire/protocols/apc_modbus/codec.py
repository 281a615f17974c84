"""Values in registers, Modbus frames, and the USB reports that carry them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date, timedelta
import struct
from typing import Self

from modbus_connection.decode import decode_int
from modbus_connection.encode import encode_int

from ...links.descriptor import BadDescriptorError, ReportKind, parse
from ...model.snapshot import clean_text
from .errors import ExceptionReplyError

type Image = Mapping[int, int]
"""The registers that have been read, by address."""

EPOCH = date(2000, 1, 1)
UNSUPPORTED = 0xFFFF

_READ = 3
# Also for a single register: some units refuse function 6.
_WRITE = 16
_EXCEPTION = 0x80

_PAYLOAD_BYTES = 63
_REQUEST_USAGE = 0xFF8600FC
_REPLY_USAGE = 0xFF8600FD


@dataclass(frozen=True, slots=True)
class Field:
    """One value. The unit refuses a request that covers only a part of it."""

    address: int
    size: int = 1
    _: KW_ONLY
    point: int = 0
    """How many of its bits lie after the binary point."""
    signed: bool = False

    def words(self, image: Image) -> list[int]:
        """Return its registers. Those never read count as unsupported."""
        return [image.get(self.address + i, UNSUPPORTED) for i in range(self.size)]

    def integer(self, image: Image) -> int | None:
        """Return it unscaled, or None if it is all ones."""
        words = self.words(image)
        if min(words) == UNSUPPORTED:
            return None
        return decode_int(words, signed=self.signed)

    def bits(self, image: Image) -> int:
        """Return it as a bit field, in which an unsupported one has nothing set."""
        return self.integer(image) or 0

    def number(self, image: Image) -> float | None:
        """Return it scaled."""
        raw = self.integer(image)
        return None if raw is None else raw / (1 << self.point)

    def day(self, image: Image) -> date | None:
        """Return it as a date. Day 0 is what a unit reads that has none."""
        days = self.integer(image)
        return EPOCH + timedelta(days) if days else None

    def text(self, image: Image) -> str | None:
        """Return it as text, without any of the three kinds of padding."""
        raw = struct.pack(f">{self.size}H", *self.words(image))
        return clean_text(raw.rstrip(b"\0 \xff"))

    def encode(self, value: int | str) -> list[int]:
        """Return the registers for an unscaled number, or for ASCII text."""
        if isinstance(value, int):
            return encode_int(value, count=self.size)
        padded = value.encode("ascii").ljust(2 * self.size)
        return list(struct.unpack(f">{self.size}H", padded))


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive registers."""

    address: int
    count: int
    _: KW_ONLY
    drifts: bool = False
    """Whether it holds measurements, so that two reads in a row may differ."""
    optional: bool = False
    """Whether a unit that refuses it is still of use."""

    @property
    def addresses(self) -> range:
        """The registers that it covers."""
        return range(self.address, self.address + self.count)


@dataclass(frozen=True, slots=True)
class Reply:
    """Registers, an acknowledgement, or an exception."""

    words: tuple[int, ...] = ()
    exception: int | None = None

    def accepted(self) -> tuple[int, ...]:
        """Return the registers, unless the request was refused."""
        if self.exception is not None:
            raise ExceptionReplyError(self.exception)
        return self.words


@dataclass(frozen=True, slots=True)
class Request:
    """A read or a write, and how to recognize its reply."""

    frame: bytes
    reply_head: bytes
    count: int
    """How many registers follow the head of the reply."""

    @classmethod
    def read(cls, unit_id: int, block: Block) -> Self:
        """Make the request for a block."""
        frame = struct.pack(">BBHH", unit_id, _READ, block.address, block.count)
        return cls(frame, bytes((unit_id, _READ, 2 * block.count)), block.count)

    @classmethod
    def write(cls, unit_id: int, address: int, words: Sequence[int]) -> Self:
        """Make the request that writes one value."""
        head = struct.pack(">BBHH", unit_id, _WRITE, address, len(words))
        data = struct.pack(f">B{len(words)}H", 2 * len(words), *words)
        return cls(head + data, head, 0)

    def reply(self, words: Sequence[int]) -> bytes:
        """Return the frame that answers with these registers."""
        return self.reply_head + struct.pack(f">{self.count}H", *words)

    def refusal(self, code: int) -> bytes:
        """Return the frame that answers with an exception."""
        return bytes((self.frame[0], self.frame[1] | _EXCEPTION, code))

    def parse(self, payload: bytes) -> Reply | None:
        """Return the reply, or None if the payload does not answer this request."""
        if len(payload) > 2 and payload.startswith(self.refusal(payload[2])):
            return Reply(exception=payload[2])
        start = len(self.reply_head)
        if payload[:start] != self.reply_head or len(payload) < start + 2 * self.count:
            return None
        return Reply(struct.unpack_from(f">{self.count}H", payload, start))


@dataclass(frozen=True, slots=True)
class Tunnel:
    """The numbers of the two HID reports that carry Modbus."""

    request_id: int
    reply_id: int

    @classmethod
    def find(cls, descriptor: bytes) -> Self | None:
        """Look the numbers up in a report descriptor."""
        try:
            reports = {(f.kind, f.usage): f.report for f in parse(descriptor).fields}
        except BadDescriptorError:
            return None
        request = reports.get((ReportKind.OUTPUT, _REQUEST_USAGE))
        reply = reports.get((ReportKind.INPUT, _REPLY_USAGE))
        return cls(request, reply) if request and reply else None

    def wrap(self, request: Request) -> bytes:
        """Return the output report for a request."""
        return bytes((self.request_id,)) + request.frame.ljust(_PAYLOAD_BYTES, b"\0")

    def unwrap(self, report: bytes) -> bytes | None:
        """Return the payload of an input report, unless it is about something else."""
        return report[1:] if report.startswith(bytes((self.reply_id,))) else None
