"""What passed over a link, for `--trace` and for recordings.

This runs at every transfer for as long as a unit is polled, so it only packs the bytes
into pages, and leaves all formatting to whoever asks for them. It keeps the latest
pages, and those on either side of each mark.
"""

import asyncio
from collections.abc import Callable, Iterator
from enum import IntEnum
import logging
import struct
import time
from typing import NamedTuple

from .usb import UsbDevice

LOGGER = logging.getLogger(__name__)

PAGE_BYTES = 8192
KEPT_PAGES = 8
"""How many pages are kept before the one in use, and on either side of a mark."""

_LONGEST_TRANSFER_BYTES = 4096
_MAX_LINKS = 64
_SAME_REPLY_SECONDS = 0.1
_STREAMS = ("serial", "tcp")
"""The links on which it means nothing where one read ends and the next begins."""
_HEADER = struct.Struct("<dBBH")

type LinkDetails = dict[str, str | int | bool]


class Kind(IntEnum):
    """What a transfer was. The last four begin with a number or an index."""

    SENT = 0
    RECEIVED = 1
    SET_FEATURE = 2
    FEATURE = 3
    """A HID feature report that was fetched. Nothing follows if the device stalled."""
    FEATURE_TIMEOUT = 4
    STRING = 5
    """A USB string descriptor that was fetched, likewise."""


class Transfer(NamedTuple):
    """Bytes that went one way."""

    time: float
    kind: Kind
    link: int
    """Its place in `WireLog.links`."""
    data: bytes
    """Empty where the bytes were a secret."""

    @property
    def text(self) -> str:
        """The kind and the bytes, as the log and a recording show them."""
        signs = {Kind.SENT: ">", Kind.RECEIVED: "<"}
        kind = signs.get(self.kind, self.kind.name.lower())
        return f"{kind} {self.data.hex(' ') or '(secret)'}"


class Mark(NamedTuple):
    """A moment around which the transfers are kept."""

    time: float
    page: int


def now() -> float:
    """Return the time on the clock that transfers go by."""
    try:
        return asyncio.get_running_loop().time()
    except RuntimeError:
        return time.monotonic()


class WireLog:
    """Keeps transfers in bounded memory, and logs each in hex at debug level."""

    def __init__(self) -> None:
        self.concealed = False
        """Set while a secret may be on the wire in either direction."""
        self.on_traffic: Callable[[bool], None] | None = None
        """Hears of all bytes as they pass, and whether they were sent."""
        self.links: list[LinkDetails] = []
        """Each way in which the unit was opened. Detection may try several."""
        self.marks: dict[str, Mark] = {}
        self._link = 0
        self._is_stream = True
        self._page_number = 0
        self._pages = {0: bytearray()}
        self._open_reply: int | None = None
        """Where in its page the last transfer begins, if more may be joined to it."""
        self._last_request: int | None = None
        """Where the last request begins, if that is in the page in use."""

    def opened(self, kind: str, **details: str | int | bool) -> None:
        """Note the link that the transfers from now on are made over."""
        link = {"kind": kind, **details}
        if link not in self.links and len(self.links) < _MAX_LINKS:
            self.links.append(link)
        if link in self.links:
            self._link = self.links.index(link)
        self._is_stream, self._open_reply = kind in _STREAMS, None

    def opened_usb(self, kind: str, device: UsbDevice, **details: int) -> None:
        """Note a USB link, with all that it takes to stand in for the device."""
        ids = f"{device.address.vendor:04x}:{device.address.product:04x}"
        descriptor = device.descriptor.hex(" ")
        LOGGER.debug("%s %s %s", kind, ids, device.name)
        if descriptor:
            LOGGER.debug("descriptor %s", descriptor)
        self.opened(
            kind,
            ids=ids,
            manufacturer=device.manufacturer,
            product=device.product,
            serial=device.address.serial,
            descriptor=descriptor,
            **details,
        )

    def sent(self, data: bytes) -> None:
        """Note bytes on their way to the UPS."""
        self.note(Kind.SENT, data)

    def received(self, data: bytes) -> None:
        """Note bytes from the UPS."""
        self.note(Kind.RECEIVED, data)

    def note(self, kind: Kind, data: bytes) -> None:
        """Note a transfer of any kind."""
        if self.on_traffic:
            self.on_traffic(kind in (Kind.SENT, Kind.SET_FEATURE))
        when = now()
        if self.concealed:
            data = b""
        if LOGGER.isEnabledFor(logging.DEBUG):
            LOGGER.debug("%s", Transfer(when, kind, self._link, data).text)
        for start in range(0, len(data) or 1, _LONGEST_TRANSFER_BYTES):
            self._store(when, kind, data[start : start + _LONGEST_TRANSFER_BYTES])

    def drop_last_exchange(self) -> None:
        """Forget a long reply that told nothing new, so that more minutes fit."""
        if self._last_request is not None:
            del self._pages[self._page_number][self._last_request :]
        self._last_request = self._open_reply = None

    def mark(self, name: str) -> None:
        """Keep what is around this moment, in place of the last mark of that name."""
        self.marks[name] = Mark(now(), self._page_number)

    @property
    def transfers(self) -> list[Transfer]:
        """All that is kept, oldest first."""
        return [each for page in self._pages.values() for each in unpack(page)]

    @property
    def last_reply(self) -> bytes:
        """The latest bytes that came without a request between them."""
        reply, ended = b"", False
        for page in list(self._pages.values())[-2:]:
            for each in unpack(page):
                if each.kind is Kind.RECEIVED:
                    reply = each.data if ended else reply + each.data
                ended = each.kind is not Kind.RECEIVED
        return reply

    def stretches(self) -> list[bytes]:
        """Return a copy of each run of pages that has no gap in it, for `unpack`."""
        runs: list[bytes] = []
        for number, page in self._pages.items():
            if number - 1 in self._pages:
                runs[-1] += page
            else:
                runs.append(bytes(page))
        return runs

    def _store(self, when: float, kind: Kind, data: bytes) -> None:
        page = self._pages[self._page_number]
        if len(page) + _HEADER.size + len(data) > PAGE_BYTES:
            page = self._turn_page()
        joinable = self._is_stream and kind is Kind.RECEIVED and bool(data)
        if joinable and self._open_reply is not None:
            # A serial port hands a reply over a few bytes at a time.
            began, _, link, size = _HEADER.unpack_from(page, self._open_reply)
            if when - began < _SAME_REPLY_SECONDS:
                _HEADER.pack_into(
                    page, self._open_reply, began, kind, link, size + len(data)
                )
                page += data
                return
        if kind is Kind.SENT:
            self._last_request = len(page)
        self._open_reply = len(page) if joinable else None
        page += _HEADER.pack(when, kind, self._link, len(data)) + data

    def _turn_page(self) -> bytearray:
        self._page_number += 1
        centres = [self._page_number, *(mark.page for mark in self.marks.values())]
        self._pages = {
            number: page
            for number, page in self._pages.items()
            if any(abs(number - centre) <= KEPT_PAGES for centre in centres)
        }
        self._last_request = self._open_reply = None
        page = self._pages[self._page_number] = bytearray()
        return page


def unpack(pages: bytes | bytearray) -> Iterator[Transfer]:
    """Yield the transfers in one or more pages."""
    start = 0
    while start < len(pages):
        when, kind, link, size = _HEADER.unpack_from(pages, start)
        start += _HEADER.size + size
        yield Transfer(when, Kind(kind), link, bytes(pages[start - size : start]))
