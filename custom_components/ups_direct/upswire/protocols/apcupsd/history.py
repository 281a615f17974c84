"""The server's event log."""

from contextlib import suppress
from datetime import datetime
import re

from ...driver.relayed.values import decode_text
from ...model.snapshot import HistoryEntry

_EVENT = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) [-+]\d{4} (.*)", re.ASCII)


def entries(lines: list[bytes]) -> list[HistoryEntry]:
    """Return the events, oldest first, with their times by the server's clock."""
    return [_entry(text) for text in map(decode_text, lines) if text]


def _entry(text: str) -> HistoryEntry:
    if match := _EVENT.fullmatch(text):
        with suppress(ValueError):
            return HistoryEntry(datetime.fromisoformat(match[1]), "event", match[2])
    return HistoryEntry(None, "event", text)
