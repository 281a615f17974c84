"""The frame around a message, built and parsed from the owner's templates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import xor
import re
import string

from ....errors import MissingValueError
from ....model.parameters import Option
from ..options import ADDRESS, CHECKSUM, REPLY_FRAME, REQUEST_FRAME

GET, DATA, SET = "G", "A", "X"

MAX_DATA_CHARACTERS = 160
"""The document's longest payload has 117 characters; some have no stated limit."""
MAX_BUFFER_BYTES = 4096
"""The most received bytes that are searched for frames."""

type _Part = bytes | str
"""Fixed bytes, or the name of a field."""

_FIELDS = ("address", "type", "xid", "data", "checksum")
_CHECKSUMS: dict[str, Callable[[bytes], int]] = {
    "sum8": lambda data: sum(data) & 0xFF,
    "xor8": lambda data: reduce(xor, data, 0),
}
_ESCAPES = {"r": b"\r", "n": b"\n", "t": b"\t", "\\": b"\\", "{": b"{", "}": b"}"}
_TOKEN = re.compile(
    r"\{(?P<field>[^{}]*)\}|\\x(?P<hex>[0-9A-Fa-f]{2})|\\(?P<escape>.?)|.", re.DOTALL
)
# Not str.strip's default: a real carriage return at the end is part of the frame.
_PADDING = " \t\N{NO-BREAK SPACE}"
_PAYLOAD_BYTES = frozenset(f"{string.ascii_letters}{string.digits},:.- ".encode())


@dataclass(frozen=True, slots=True)
class Frame:
    """A Data message out of its envelope."""

    xid: int | None
    """None where replies do not say which item they carry."""
    data: str


class Envelope:
    """Wraps requests and unwraps replies."""

    def __init__(
        self,
        request_frame: str,
        reply_frame: str,
        checksum: str = "none",
        address: str | None = None,
    ) -> None:
        """Raise `InvalidValueError`, naming the option, if they cannot work."""
        self._request = _template(REQUEST_FRAME, request_frame, "type", "xid", "data")
        reply = _template(REPLY_FRAME, reply_frame, "data")
        if not _marks(reply[reply.index("data") :]):
            raise REPLY_FRAME.invalid(
                reply_frame,
                "there is no way to tell where a reply ends; after {data} it needs a "
                "character that data never holds, such as \\r",
            )
        used = {*self._request, *reply}
        if "checksum" in used and checksum not in _CHECKSUMS:
            raise CHECKSUM.invalid(
                checksum, "a frame has {checksum}, so choose sum8 or xor8"
            )
        if "checksum" not in used and checksum in _CHECKSUMS:
            raise CHECKSUM.invalid(checksum, "neither frame has {checksum}")
        self._checksum = checksum
        self._address = _address(address or "")
        if "address" in used and not self._address:
            raise MissingValueError(name=ADDRESS.key)
        self._reply = self._pattern(reply)
        self.reserved = frozenset(map(chr, _marks(self._request)))
        """The characters that would break a request if its data held them."""

    def wrap(self, kind: str, xid: int, data: str = "") -> bytes:
        """Return a Get or Set message as it goes on the wire."""
        fields = {
            "address": self._address,
            "type": kind.encode(),
            "xid": b"%04d" % xid,
            "data": data.encode("ascii"),
        }
        frame = b""
        for part in self._request:
            if part == "checksum":
                frame += b"%02X" % _CHECKSUMS[self._checksum](frame)
            else:
                frame += part if isinstance(part, bytes) else fields[part]
        return frame

    def unwrap(self, received: bytes) -> tuple[list[Frame], bytes]:
        """Return the valid frames, and the rest, which may be the start of another."""
        received = received[-MAX_BUFFER_BYTES:]
        frames, end = [], 0
        for match in self._reply.finditer(received):
            end = match.end()
            fields = match.groupdict()
            if "checksum" in fields:
                covered = received[match.start() : match.start("checksum")]
                if int(fields["checksum"], 16) != _CHECKSUMS[self._checksum](covered):
                    continue
            xid = int(fields["xid"]) if "xid" in fields else None
            frames.append(Frame(xid, fields["data"].decode()))
        return frames, received[end:]

    def replace_payloads(
        self, received: bytearray, replace: Callable[[bytes], bytes]
    ) -> None:
        """Give each frame another payload of the same length, and its checksum."""
        for match in self._reply.finditer(bytes(received)):
            received[slice(*match.span("data"))] = replace(match["data"])
            if "checksum" in match.groupdict():
                start, end = match.span("checksum")
                covered = bytes(received[match.start() : start])
                received[start:end] = b"%02X" % _CHECKSUMS[self._checksum](covered)

    def _pattern(self, parts: list[_Part]) -> re.Pattern[bytes]:
        fields = {
            "address": re.escape(self._address),
            "type": DATA.encode(),
            "xid": rb"(?P<xid>\d{4})",
            "data": rb"(?P<data>[ -~]{0,%d}?)" % MAX_DATA_CHARACTERS,
            "checksum": rb"(?P<checksum>[0-9A-Fa-f]{2})",
        }
        return re.compile(
            b"".join(re.escape(p) if isinstance(p, bytes) else fields[p] for p in parts)
        )


def _marks(parts: list[_Part]) -> set[int]:
    """Return the fixed bytes that cannot be mistaken for a payload."""
    fixed = b"".join(part for part in parts if isinstance(part, bytes))
    return set(fixed) - _PAYLOAD_BYTES


def _template(option: Option, text: str, *required: str) -> list[_Part]:
    parts = list(_parts(option, text))
    for name in _FIELDS:
        if parts.count(name) > 1:
            raise option.invalid(text, f"the field {{{name}}} is repeated")
        if name in required and name not in parts:
            raise option.invalid(text, f"the field {{{name}}} is missing")
    return parts


def _address(text: str) -> bytes:
    address = b""
    for part in _parts(ADDRESS, text):
        if isinstance(part, str):
            raise ADDRESS.invalid(text, "it cannot hold a field")
        address += part
    return address


def _parts(option: Option, text: str) -> Iterator[_Part]:
    for token in _TOKEN.finditer(text.strip(_PADDING)):
        found = token[0]
        if token["field"] is not None:
            if (name := token["field"].strip().lower()) not in _FIELDS:
                known = ", ".join(f"{{{each}}}" for each in _FIELDS)
                raise option.invalid(
                    text, f"the field {found} is unknown; there are {known}"
                )
            yield name
        elif token["hex"]:
            yield bytes.fromhex(token["hex"])
        elif token["escape"] is not None:
            if token["escape"] not in _ESCAPES:
                raise option.invalid(
                    text,
                    f"{found} is a bad escape; there are \\r, \\n, \\t, \\\\, \\{{, "
                    "\\} and \\x with two hex digits",
                )
            yield _ESCAPES[token["escape"]]
        elif found in "{}":
            raise option.invalid(
                text, f"a {found} has no partner; write the character as \\{found}"
            )
        elif not found.isascii():
            raise option.invalid(
                text, f"{found} is not ASCII; write a byte as \\x and two hex digits"
            )
        else:
            yield found.encode()
