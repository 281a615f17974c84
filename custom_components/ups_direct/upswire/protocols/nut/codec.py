"""Requests as bytes, and replies as words."""

from collections.abc import Sequence
import re

from ...driver.nut.lines import quote_exactly, split_line
from ...driver.relayed.values import decode_text
from ...errors import BadAnswerError

MAX_LINE_BYTES = 4096

_BARE_WORD = re.compile(r"[\w.@+-]+", re.ASCII)
_ERROR_WORD = re.compile(r"[A-Z-]{1,40}")


def encode_request(words: Sequence[str]) -> bytes:
    """Return one line. Only words that need it are quoted, for home-made servers."""
    quoted = (w if _BARE_WORD.fullmatch(w) else quote_exactly(w) for w in words)
    return f"{' '.join(quoted)}\n".encode(errors="surrogateescape")


def decode_line(line: bytes) -> list[str]:
    """Return a line's words, even where its server does not escape a value."""
    if (words := split_line(line)) is not None:
        return [decode_text(word.encode("latin-1")) for word in words]
    head, _, value = line.partition(b'"')
    value = value.rstrip().removesuffix(b'"')
    return [decode_text(word) for word in (*head.split(), value)]


class Reply:
    """One reply: a single line, or a list between `BEGIN` and `END`."""

    def __init__(self) -> None:
        self.words: list[str] = []
        """The first line."""
        self.rows: list[list[str]] = []
        self._unread = b""

    def feed(self, data: bytes) -> bool:
        """Take more bytes, and return whether the reply is whole."""
        *lines, self._unread = (self._unread + data).split(b"\n")
        if max(map(len, (*lines, self._unread))) > MAX_LINE_BYTES:
            raise BadAnswerError(reason=f"a line is longer than {MAX_LINE_BYTES} bytes")
        return any(self._take(words) for words in map(decode_line, lines) if words)

    def _take(self, words: list[str]) -> bool:
        if not self.words:
            self.words = words
            return words[0] != "BEGIN"
        if words[0] == "ERR":
            self.words, self.rows = words, []
        elif words[0] != "END":
            self.rows.append(words)
            return False
        return True

    @property
    def error(self) -> str | None:
        """The word after `ERR`. It is never free text, which could echo a password."""
        if self.words[0] != "ERR":
            return None
        word = "".join(self.words[1:2])
        return word if _ERROR_WORD.fullmatch(word) else "UNKNOWN"

    def listed(self, kind: str, skip: int) -> list[list[str]]:
        """Return the rows of one kind, without the words that repeat the request."""
        return [row[skip:] for row in self.rows if row[0] == kind and len(row) > skip]

    def variables(self, kind: str = "VAR") -> dict[str, str]:
        """Return the rows of `LIST VAR` or `LIST RW`, by name."""
        return {name: " ".join(value) for name, *value in self.listed(kind, 2)}
