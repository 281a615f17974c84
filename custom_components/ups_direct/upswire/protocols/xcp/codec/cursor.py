"""Reading a block without ever running past its end."""

import math
import struct

from ....errors import BadAnswerError


class Cursor:
    """Reads fields in order. Numbers are low byte first."""

    def __init__(self, data: bytes, name: str) -> None:
        self._data = data
        self._name = name
        self._position = 0

    @property
    def left(self) -> int:
        """How many bytes are unread."""
        return len(self._data) - self._position

    def take(self, count: int) -> bytes:
        """Read bytes that must be there."""
        if count > self.left:
            raise BadAnswerError(
                reason=f"the {self._name} block ends after {len(self._data)} bytes"
            )
        self._position += count
        return self._data[self._position - count : self._position]

    def byte(self) -> int:
        """Read 8 bits."""
        return self.take(1)[0]

    def word(self, *, signed: bool = False) -> int:
        """Read 16 bits."""
        return int.from_bytes(self.take(2), "little", signed=signed)

    def real(self) -> float | None:
        """Read a 32-bit float; None if it is not a number."""
        value: float = struct.unpack("<f", self.take(4))[0]
        return value if math.isfinite(value) else None

    def counted(self) -> bytes:
        """Read a length and that many bytes; nothing if the block has ended."""
        return self.take(self.byte()) if self.left else b""

    def optional(self, size: int, *, signed: bool = False) -> int | None:
        """Read a number that a short block may lack."""
        if size > self.left:
            self._position = len(self._data)
            return None
        return int.from_bytes(self.take(size), "little", signed=signed)


def number_at(
    data: bytes, offset: int, size: int, *, signed: bool = False
) -> int | None:
    """Return the number at a fixed place; None if the block ends before."""
    return Cursor(data[offset:], "fixed").optional(size, signed=signed)
