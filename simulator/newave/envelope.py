"""The frame around a Newave message, which the vendor's document does not give."""

from dataclasses import dataclass
from functools import reduce
from operator import xor
import re
from typing import Literal

type Checksum = Literal["none", "sum8", "xor8"]

_FIELD = re.compile(r"\{(address|type|xid|data|checksum)\}")
_MAX_BUFFER_BYTES = 512


@dataclass(frozen=True, slots=True)
class Request:
    """A Get or Set message that was valid and meant for this unit."""

    frame: bytes
    type: str
    xid: int
    data: str


class Envelope:
    """Finds requests in a byte stream and wraps replies, as two templates say."""

    def __init__(
        self, request_frame: str, reply_frame: str, checksum: Checksum, address: str
    ) -> None:
        for field in ("{type}", "{xid}", "{data}"):
            if field not in request_frame:
                raise ValueError(f"The request frame lacks {field}")
        if not _FIELD.sub("", request_frame.partition("{data}")[2]):
            raise ValueError("The request frame needs fixed text after {data}")
        if "{data}" not in reply_frame:
            raise ValueError("The reply frame lacks {data}")
        patterns = {
            "address": re.escape(address),
            "type": "[GX]",
            "xid": "[0-9]{4}",
            "data": "[ -~]*?",
            "checksum": "" if checksum == "none" else "[0-9A-F]{2}",
        }
        # Splitting on a group puts the fields at the odd places.
        self._request = re.compile(
            "".join(
                f"(?P<{part}>{patterns[part]})" if place % 2 else re.escape(part)
                for place, part in enumerate(_FIELD.split(request_frame))
            )
        )
        self._reply = _FIELD.split(reply_frame)
        self._checksum = checksum
        self._address = address
        self._buffer = ""

    def reset(self) -> None:
        """Forget a half-read request."""
        self._buffer = ""

    def feed(self, data: bytes) -> list[Request]:
        """Take bytes from the host, and return the requests that they complete."""
        text = self._buffer + data.decode("latin-1")
        requests = []
        start = 0
        while found := self._request.search(text, start):
            if self._is_sound(found):
                frame = found[0].encode("latin-1")
                xid = int(found["xid"])
                requests.append(Request(frame, found["type"], xid, found["data"]))
                start = found.end()
            else:
                # A valid frame may begin inside one that was cut short.
                start = found.start() + 1
        self._buffer = text[start:][-_MAX_BUFFER_BYTES:]
        return requests

    def wrap(self, xid: int, data: str) -> bytes:
        """Return the Data message for an item."""
        values = {"address": self._address, "type": "A", "xid": f"{xid:04d}"}
        values["data"] = data
        frame = ""
        for place, part in enumerate(self._reply):
            if not place % 2:
                frame += part
            else:
                frame += self._sum(frame) if part == "checksum" else values[part]
        return frame.encode("latin-1")

    def _is_sound(self, found: re.Match[str]) -> bool:
        if "checksum" not in self._request.groupindex:
            return True
        covered = found.string[found.start() : found.start("checksum")]
        return found["checksum"] == self._sum(covered)

    def _sum(self, text: str) -> str:
        if self._checksum == "none":
            return ""
        data = text.encode("latin-1")
        total = sum(data) % 256 if self._checksum == "sum8" else reduce(xor, data, 0)
        return f"{total:02X}"
