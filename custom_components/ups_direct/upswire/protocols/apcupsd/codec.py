"""Messages, each a length of two bytes and that much text."""

from functools import lru_cache

from ...driver.relayed.values import decode_text
from ...errors import BadAnswerError

MAX_MESSAGE_BYTES = 1024

_LENGTH_BYTES = 2


def encode_request(word: str) -> bytes:
    """Return `status` or `events` as it is sent."""
    return len(word).to_bytes(_LENGTH_BYTES) + word.encode("ascii")


class Reply:
    """One message for each line, and then an empty one."""

    def __init__(self) -> None:
        self.lines: list[bytes] = []
        self._unread = b""

    def feed(self, data: bytes) -> bool:
        """Take more bytes, and return whether the reply is whole."""
        data, start = self._unread + data, 0
        while (text_start := start + _LENGTH_BYTES) <= len(data):
            if (length := data[start] << 8 | data[start + 1]) == 0:
                return True
            if length > MAX_MESSAGE_BYTES:
                reason = f"a message is longer than {MAX_MESSAGE_BYTES} bytes"
                raise BadAnswerError(reason=reason)
            if text_start + length > len(data):
                break
            start = text_start + length
            self.lines.append(data[text_start:start])
        self._unread = data[start:]
        return False


def decode_fields(lines: list[bytes]) -> dict[str, str]:
    """Return the lines of a status by name."""
    return dict(_decode_field(line) for line in lines if b":" in line)


@lru_cache(maxsize=256)
def _decode_field(line: bytes) -> tuple[str, str]:
    name, _, text = line.partition(b":")
    return decode_text(name), decode_text(text)
