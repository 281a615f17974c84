"""Frames, acknowledgements and the formats of dates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import IntEnum
import re
import struct

START = 0xAB
ACK_BLOCK = 0x09
LIST = 0xFF
"""The parameter that asks a command for its capabilities."""
MAX_SEQUENCE_BYTES = 121


class Ack(IntEnum):
    """The first byte of an acknowledge block."""

    ACCEPTED = 0x31
    NOT_IMPLEMENTED = 0x32
    BUSY = 0x33
    UNRECOGNIZED = 0x34
    OUT_OF_RANGE = 0x35
    INVALID = 0x36
    ADJUSTED = 0x37


class RefusedError(Exception):
    """The unit answers the command with a negative acknowledgement."""

    def __init__(self, ack: Ack) -> None:
        super().__init__(ack.name)
        self.ack = ack


@dataclass(frozen=True, slots=True)
class Acknowledged:
    """The answer to a command, other than a data block."""

    name: str | None = None
    """What was carried out. A question about capabilities has no name."""
    ack: Ack = Ack.ACCEPTED
    echo: bytes | None = None
    """What follows the command's code, where that is not its own parameters."""


def listing(*values: int) -> Acknowledged:
    """Answer a question about capabilities."""
    return Acknowledged(echo=bytes([LIST, *values]))


def words(*values: int) -> bytes:
    """Pack 16-bit integers, signed or not."""
    return struct.pack(f"<{len(values)}H", *(value & 0xFFFF for value in values))


def integer(data: bytes, *, signed: bool = False) -> int:
    """Unpack an integer of any width."""
    return int.from_bytes(data, "little", signed=signed)


def counted(data: bytes) -> bytes:
    """Put a length byte before `data`."""
    return bytes([len(data)]) + data


def sequences(block: int, data: bytes, sizes: Sequence[int] = ()) -> Iterator[bytes]:
    """Frame a block: first sequences of `sizes`, then ones as long as allowed."""
    for number in range(1, 0x80):
        size = sizes[number - 1] if number <= len(sizes) else MAX_SEQUENCE_BYTES
        part, data = data[:size], data[size:]
        frame = bytes([START, block, len(part), number | (0 if data else 0x80), *part])
        yield frame + bytes([-sum(frame) & 0xFF])
        if not data:
            return


class Receiver:
    """Finds the host's frames in a stream of bytes, or of their ASCII digits."""

    CHARACTER_TIMEOUT = 0.25

    def __init__(self, max_length: int) -> None:
        self._max_length = max_length
        self._buffer = b""
        self._heard = 0.0

    def feed(self, data: bytes, now: float, *, ascii_mode: bool) -> Iterator[bytes]:
        """Yield, in binary, each frame that `data` completes and whose sum is right."""
        if now - self._heard > self.CHARACTER_TIMEOUT:
            self._buffer = b""
        self._heard = now
        self._buffer += data
        start = b"AB" if ascii_mode else bytes([START])
        while (index := self._buffer.find(start)) >= 0:
            self._buffer = frame = self._buffer[index:]
            if ascii_mode:
                digits = re.split(rb"[^0-9A-F]", frame)[0]
                broken = len(digits) < len(frame)
                frame = bytes.fromhex(digits[: len(digits) & ~1].decode())
            else:
                broken = False
            length = frame[1] + 3 if len(frame) > 1 else 4
            plausible = 4 <= length <= self._max_length
            if plausible and len(frame) < length and not broken:
                return
            if plausible and len(frame) >= length and not sum(frame[:length]) & 0xFF:
                self._buffer = self._buffer[length * len(start) :]
                yield frame[:length]
            else:
                self._buffer = self._buffer[1:]
        self._buffer = self._buffer[-1:]


def bcd_date(moment: datetime, *, julian: bool = False) -> bytes:
    """Pack a date in the order of commands, century first."""
    if julian:
        return bytes.fromhex(f"{moment:%Y0%j}")
    century, *rest = bytes.fromhex(f"{moment:%Y%m%d}")
    return bytes([century | 0x80, *rest])


def bcd_time(moment: datetime) -> bytes:
    """Pack hours, minutes, seconds and hundredths."""
    return bytes.fromhex(f"{moment:%H%M%S%f}"[:8])


def parse_moment(data: bytes) -> datetime:
    """Unpack a date in either form, followed by two or four bytes of time."""
    digits = bytes([data[0] & 0x7F, *data[1:]]).hex().ljust(20, "0")
    time = f"T{digits[8:14]}.{digits[14:]}"
    if data[0] & 0x80:
        return datetime.fromisoformat(digits[:8] + time)
    new_year = datetime.fromisoformat(f"{digits[:4]}0101{time}")
    moment = new_year + timedelta(days=int(digits[4:8]) - 1)
    if moment.year != new_year.year:
        raise ValueError(f"{digits[4:8]} is not a day of the year")
    return moment
