"""The words, quoting and errors of NUT's network protocol."""

import re

_WORD = re.compile(r'"((?:\\.|[^"\\])*)"|((?:\\.|[^\s"\\#])+)|#.*')


class RefusalError(Exception):
    """Is answered with `ERR` and its text."""


def split(line: bytes) -> list[str]:
    """Return the words of a request, its verbs in capitals. `#` begins a comment."""
    matches = _WORD.finditer(line.decode(errors="replace"))
    words = [re.sub(r"\\(.)", r"\1", m[m.lastindex]) for m in matches if m.lastindex]
    verbs = 2 if words and words[0].upper() in ("GET", "LIST", "SET") else 1
    return [word.upper() for word in words[:verbs]] + words[verbs:]


def quote(text: object) -> str:
    """Return a value as it is sent."""
    return '"' + re.sub(r'["\\#]', r"\\\g<0>", str(text)) + '"'


def listing(subject: str, rows: list[str]) -> str:
    """Return the answer to `LIST subject`."""
    lines = [f"{subject} {row}" for row in rows]
    return "\n".join([f"BEGIN LIST {subject}", *lines, f"END LIST {subject}"])
