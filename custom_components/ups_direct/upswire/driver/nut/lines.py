"""Split the requests of NUT's network protocol, and quote text for its replies."""

import re

MAX_TEXT_CHARACTERS = 200
"""Once escaped, this still fits the 512 bytes that clients accept in a line."""

_WORD = re.compile(r'\s*(?:"((?:[^"\\]|\\.)*)"|((?:[^\s"\\]|\\.)+))(?=\s|$)', re.ASCII)
_ESCAPED = re.compile(r"\\(.)")
_UNPRINTABLE = re.compile(r"[^ -~]")
# NUT's clients take a bare # for the start of a comment, even between quotes.
_SPECIAL = re.compile(r'["\\#]')


def split_line(line: bytes) -> list[str] | None:
    """Return a line's words, one character a byte, or None if it is misquoted."""
    text = line.decode("latin-1")
    words, position = [], 0
    while match := _WORD.match(text, position):
        words.append(_ESCAPED.sub(r"\1", match[1] or match[2] or ""))
        position = match.end()
    return None if line[position:].strip() else words


def quote(text: str) -> str:
    """Return any text as one quoted word of printable ASCII."""
    return quote_exactly(_UNPRINTABLE.sub("?", text[:MAX_TEXT_CHARACTERS]))


def quote_exactly(text: str) -> str:
    """Return one line of text as one quoted word, with every character kept."""
    return '"' + _SPECIAL.sub(r"\\\g<0>", text) + '"'
