"""How requests reach the unit: what all links share, then RTU and Modbus TCP."""

from abc import ABC, abstractmethod
import math
import struct
from typing import override

from simulator.unit import Reply

from .modbus import request_size
from .outlets import Command
from .state import State

FRAME_GAP_SECONDS = 0.035
MAX_FRAME_BYTES = 256
CRC_BYTES = 2


class Link(ABC):
    """One kind of link to a unit, found at `unit.link`."""

    reply_delay = 0.02
    """Seconds before each reply. Network cards have taken 0.3 to 0.7."""
    byte_time = 0.0
    """Seconds that a byte takes on the line, which do not count towards the gap.

    Set it to 0 for an RTU unit that is served unpaced or called directly.
    """
    sources: frozenset[int]
    """The source bits that an outlet command may carry. Include 0 to need none."""

    def __init__(self, ups: State) -> None:
        self._ups = ups
        self._buffer = b""
        self._replied_at = -math.inf

    @abstractmethod
    def receive(self, data: bytes) -> list[Reply]:
        """Take bytes from the host and return the answers."""

    def unasked(self) -> list[Reply]:
        """Return what is due to be sent now without a request."""
        return []

    def restart(self) -> None:
        """Forget a half-read request."""
        self._buffer = b""

    def _answer(self, frame: bytes) -> bytes | None:
        """Answer an addressed request, if it keeps the gap between frames."""
        gap = self._ups.now - self._line_time(frame) - self._replied_at
        if round(gap, 6) < FRAME_GAP_SECONDS:
            self._ups.violations.append(f"request {gap * 1000:.0f} ms after a reply")
            if self._ups.strict:
                return None
        if (pdu := self._ups.answer(frame[0], frame[1:])) is None:
            return None
        reply = frame[:1] + pdu
        self._replied_at = self._ups.now + self.reply_delay + self._line_time(reply)
        return reply

    def _line_time(self, frame: bytes) -> float:
        return (len(frame) + CRC_BYTES) * self.byte_time


def crc(data: bytes) -> bytes:
    """Return the two bytes that end an RTU frame."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")


class RtuLink(Link):
    """The serial port."""

    sources = frozenset({Command.FROM_SERIAL})
    byte_time = 10 / 9600
    _heard_at = -math.inf

    @override
    def receive(self, data: bytes) -> list[Reply]:
        if self._ups.now - self._heard_at >= FRAME_GAP_SECONDS:
            self._buffer = b""
        self._heard_at = self._ups.now
        self._buffer = (self._buffer + data)[-MAX_FRAME_BYTES:]
        replies = []
        while frame := self._take_frame():
            self._ups.record(frame)
            if reply := self._answer(frame[:-2]):
                replies.append(Reply(reply + crc(reply), self.reply_delay))
        return replies

    def _take_frame(self) -> bytes | None:
        # Noise stays in the buffer and spoils what follows, until a silence.
        size = request_size(self._buffer[1:])
        end = len(self._buffer) if size is None else size + 3
        frame = self._buffer[:end]
        if len(frame) < max(end, 4) or crc(frame[:-2]) != frame[-2:]:
            return None
        self._buffer = self._buffer[end:]
        return frame


class TcpLink(Link):
    """A network card or the SmartConnect port, which need no gap between frames."""

    sources = frozenset({Command.FROM_SLOT_1, Command.FROM_NETWORK_1})
    refusal_delay = 0.0
    """Seconds by which an exception takes longer than another reply."""

    @override
    def receive(self, data: bytes) -> list[Reply]:
        self._buffer += data
        replies = []
        while len(self._buffer) >= 6:
            transaction, protocol, size = struct.unpack_from(">HHH", self._buffer)
            if protocol or not 2 <= size <= MAX_FRAME_BYTES:
                self._buffer = b""
            if len(self._buffer) < 6 + size:
                break
            frame, self._buffer = self._buffer[: 6 + size], self._buffer[6 + size :]
            self._ups.record(frame)
            if pdu := self._ups.answer(frame[6], frame[7:]):
                header = struct.pack(">HHHB", transaction, 0, len(pdu) + 1, frame[6])
                delay = self.reply_delay + (self.refusal_delay if pdu[0] & 0x80 else 0)
                replies.append(Reply(header + pdu, delay))
        return replies
