"""A record of the latest bytes on the wire, for logs and diagnostics."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
import logging
import time

LOGGER = logging.getLogger(__name__)

_ENTRIES = 60
_ENTRY_BYTES = 512
_FRAGMENT = 4


@dataclass(slots=True)
class Transfer:
    """Bytes that went one way without interruption."""

    time: float
    sent: bool
    data: bytes
    """Empty where the bytes were a secret."""


class WireLog:
    """Keeps the latest transfers, and logs each in hex at debug level."""

    def __init__(self) -> None:
        self.transfers: deque[Transfer] = deque(maxlen=_ENTRIES)
        self.concealed = False
        """Set while a secret may be on the wire in either direction."""
        self.on_traffic: Callable[[bool], None] | None = None
        """Hears of all bytes as they pass, and whether they were sent."""

    def sent(self, data: bytes) -> None:
        """Note bytes on their way to the UPS."""
        self.transfers.append(Transfer(time.time(), True, self._log(">", data)))

    def received(self, data: bytes) -> None:
        """Note bytes from the UPS, joining the pieces of one reply."""
        data = self._log("<", data)
        last = self.transfers[-1] if self.transfers else None
        if last and not last.sent and len(last.data) < _ENTRY_BYTES:
            last.data += data[:_ENTRY_BYTES]
        else:
            self.transfers.append(Transfer(time.time(), False, data[:_ENTRY_BYTES]))

    def dump(self, private: Iterable[str] = ()) -> list[str]:
        """Return a line of hex for each transfer, with `private` texts starred out.

        Framing can cut a text in two, so every run of four characters is hidden.
        """
        fragments = {
            text[start : start + _FRAGMENT].encode()
            for text in private
            for start in range(max(len(text) - _FRAGMENT, 0) + 1)
        }
        lines = []
        for transfer in self.transfers:
            shown = transfer.data.hex(" ").split()
            for start in range(len(shown)):
                for fragment in fragments:
                    if transfer.data.startswith(fragment, start):
                        shown[start : start + len(fragment)] = ["**"] * len(fragment)
            seconds = transfer.time - self.transfers[0].time
            direction = ">" if transfer.sent else "<"
            lines.append(f"{seconds:.3f} {direction} {' '.join(shown) or '(secret)'}")
        return lines

    def _log(self, direction: str, data: bytes) -> bytes:
        if self.on_traffic:
            self.on_traffic(direction == ">")
        shown = b"" if self.concealed else data
        if LOGGER.isEnabledFor(logging.DEBUG):
            LOGGER.debug("%s %s", direction, shown.hex(" ") or "(secret)")
        return shown
