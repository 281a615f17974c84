"""A record of the latest bytes on the wire, for logs and diagnostics."""

from collections import deque
from dataclasses import dataclass
import logging
import time

LOGGER = logging.getLogger(__name__)

_ENTRIES = 60
_ENTRY_BYTES = 512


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

    def _log(self, direction: str, data: bytes) -> bytes:
        shown = b"" if self.concealed else data
        if LOGGER.isEnabledFor(logging.DEBUG):
            LOGGER.debug("%s %s", direction, shown.hex(" ") or "(secret)")
        return shown
