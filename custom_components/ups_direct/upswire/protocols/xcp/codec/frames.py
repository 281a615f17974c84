"""Frames on the wire, and the blocks that they add up to."""

import binascii
from collections.abc import Mapping
from dataclasses import dataclass

_START = 0xAB
_HEADER_BYTES = 4
_MAX_DATA_BYTES = 121
_LAST = 0x80
_BLOCK_NUMBERS = frozenset({*range(0x01, 0x20), 0x58})

FRAMING_BYTES = 3
"""The bytes that a frame adds to a command."""


def encode(payload: bytes, *, ascii_mode: bool = False) -> bytes:
    """Return the frame for a command."""
    frame = bytes([_START, len(payload)]) + payload
    frame += bytes([-sum(frame) & 0xFF])
    return binascii.hexlify(frame).upper() if ascii_mode else frame


@dataclass(frozen=True, slots=True)
class Frame:
    """One sequence of a block."""

    block: int
    sequence: int
    last: bool
    data: bytes


class FrameDecoder:
    """Finds the valid frames in a stream. It keeps less than one frame's bytes."""

    def __init__(self, *, ascii_mode: bool = False) -> None:
        self._start = b"AB" if ascii_mode else bytes([_START])
        self._width = len(self._start)
        self._buffer = bytearray()

    @property
    def waiting(self) -> bool:
        """Whether something that may be a frame has begun."""
        return bool(self._buffer)

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that these bytes complete."""
        self._buffer += data
        frames: list[Frame] = []
        while (start := self._buffer.find(self._start)) >= 0:
            del self._buffer[:start]
            try:
                frame = self._frame()
            except ValueError:
                # A false start, and a true one may lie anywhere behind it.
                del self._buffer[0]
                continue
            if frame is None:
                return frames
            frames.append(frame)
        half_a_start = self._buffer.endswith(self._start[:1])
        self._buffer[:] = self._start[:1] if half_a_start else b""
        return frames

    def flush(self) -> list[Frame]:
        """Give up on the frame that has begun, and return any that it hid."""
        frames = []
        while self._buffer:
            del self._buffer[0]
            frames += self.feed(b"")
        return frames

    def _frame(self) -> Frame | None:
        if (header := self._peek(_HEADER_BYTES)) is None:
            return None
        _, block, length, sequence = header
        number = sequence & ~_LAST
        if block not in _BLOCK_NUMBERS or length > _MAX_DATA_BYTES or not number:
            raise ValueError
        if (whole := self._peek(_HEADER_BYTES + length + 1)) is None:
            return None
        if sum(whole) & 0xFF:
            raise ValueError
        del self._buffer[: len(whole) * self._width]
        return Frame(block, number, bool(sequence & _LAST), whole[_HEADER_BYTES:-1])

    def _peek(self, count: int) -> bytes | None:
        if len(self._buffer) < count * self._width:
            return None
        raw = bytes(self._buffer[: count * self._width])
        return raw if self._width == 1 else binascii.unhexlify(raw)


@dataclass(frozen=True, slots=True)
class Block:
    """The sequences of one reply that arrived whole, up to its last."""

    number: int
    sequences: Mapping[int, bytes]

    @property
    def complete(self) -> bool:
        """Whether no sequence is missing."""
        return len(self.sequences) == max(self.sequences)

    @property
    def data(self) -> bytes:
        """The sequences, joined."""
        return b"".join(self.sequences.values())


class Assembler:
    """Joins frames into blocks. Sequence numbers limit one to 127 frames."""

    def __init__(self) -> None:
        self._frames: list[Frame] = []

    @property
    def waiting(self) -> bool:
        """Whether a block has begun."""
        return bool(self._frames)

    def add(self, frame: Frame) -> Block | None:
        """Return the block that this frame ends, if it ends one."""
        if self._frames:
            previous = self._frames[-1]
            if frame == previous:
                return None
            if frame.block != previous.block or frame.sequence <= previous.sequence:
                self.reset()
        self._frames.append(frame)
        if not frame.last:
            return None
        frames, self._frames = self._frames, []
        return Block(frame.block, {each.sequence: each.data for each in frames})

    def reset(self) -> None:
        """Forget the block that has begun."""
        self._frames = []
