"""Stand-ins for serial numbers, names and addresses in a recording's bytes."""

from collections.abc import Callable
import re

_PADDING = b" \0\xff"
_PLACEHOLDER = re.compile(rb"|(.)\1*|unknown|n/a|none|not set|CPS", re.IGNORECASE)
"""What units give in place of a serial number. Drivers look for these very texts."""
_FRAGMENT_BYTES = 6
_FEWEST_DIFFERENT_BYTES = 4
"""A fragment with fewer, such as 000001, would also match flags and readings."""

type Redactor = Callable[[bytearray, bytearray], None]
"""Replaces what is private in a request and in its reply. Both keep their length."""


class Mask:
    """Gives each private text a stand-in of the same length and shape.

    `AS2042-17` becomes `XX0000-01`, so frames keep their size and still parse.
    Texts are numbered as they come: equal ones stay equal, and others stay apart.
    """

    def __init__(self) -> None:
        self._stand_ins: dict[bytes, bytes] = {}

    def __call__(self, field: bytes | bytearray) -> bytes:
        """Return a field with its text replaced, and its padding kept."""
        text = bytes(field.strip(_PADDING))
        if _PLACEHOLDER.fullmatch(text):
            return bytes(field)
        if text not in self._stand_ins:
            self._stand_ins[text] = _stand_in(text, len(self._stand_ins) + 1)
        return bytes(field.replace(text, self._stand_ins[text]))

    def text(self, text: str) -> str:
        """Return the stand-in for a text."""
        return self(text.encode()).decode()

    def span(self, data: bytearray, start: int, end: int) -> None:
        """Replace the field that lies between two positions."""
        data[start:end] = self(data[start:end])

    def fragments(self, text: str) -> dict[bytes, bytes]:
        """Return the pieces by which a text shows in damaged bytes, with stand-ins.

        Each is there as it is, in hex and in UTF-16.
        """
        real, masked = text.encode(), self(text.encode())
        found: dict[bytes, bytes] = {}
        for start in range(len(real) - _FRAGMENT_BYTES + 1):
            piece = slice(start, start + _FRAGMENT_BYTES)
            if len(set(real[piece])) >= _FEWEST_DIFFERENT_BYTES:
                forms = map(_spellings, (real[piece], masked[piece]))
                found.update(zip(*forms, strict=True))
        return found


def _stand_in(text: bytes, number: int) -> bytes:
    shape = re.sub(rb"[A-Za-z\x80-\xff]", b"X", re.sub(rb"\d", b"0", text))
    places = [place for place, byte in enumerate(shape) if byte in b"X0"]
    stand_in = bytearray(shape)
    for place, digit in zip(places[::-1], (b"%d" % number)[::-1], strict=False):
        stand_in[place] = digit
    return bytes(stand_in)


def _spellings(data: bytes) -> list[bytes]:
    in_hex = data.hex().encode()
    return [data, in_hex, in_hex.upper(), data.decode("latin-1").encode("utf-16-le")]
