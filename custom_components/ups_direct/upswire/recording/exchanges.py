"""Group transfers into requests with their replies, and redact those."""

from collections.abc import Iterator
from io import BytesIO
from itertools import pairwise
import re

from ..driver.privacy import Redactor
from ..links.wire import Kind, Transfer


def without_cut_start(transfers: list[Transfer]) -> list[Transfer]:
    """Drop a reply whose request is no longer kept."""
    for place, each in enumerate(transfers):
        if each.kind is not Kind.RECEIVED:
            return transfers[place:] if each.kind is Kind.SENT else transfers
    return transfers


def without_cut_end(transfers: list[Transfer]) -> list[Transfer]:
    """Drop a last request that was also made before, as its reply may be unfinished."""
    for place in reversed(range(len(transfers))):
        if (last := transfers[place]).kind is not Kind.RECEIVED:
            repeated = any(each.data == last.data for each in transfers[:place])
            return (
                transfers[:place] if last.kind is Kind.SENT and repeated else transfers
            )
    return transfers


def redacted(transfers: list[Transfer], redact: Redactor) -> Iterator[Transfer]:
    """Redact each reply as a whole, since a link may cut a serial number in two."""
    starts = [n for n, each in enumerate(transfers) if each.kind is not Kind.RECEIVED]
    for start, end in pairwise([0, *starts, len(transfers)]):
        exchange = transfers[start:end]
        request, reply = bytearray(), bytearray()
        for each in exchange:
            (reply if each.kind is Kind.RECEIVED else request).extend(each.data)
        redact(request, reply)
        stream = BytesIO(request + reply)
        yield from (e._replace(data=stream.read(len(e.data))) for e in exchange)


def replace_fragments(data: bytearray, fragments: dict[bytes, bytes]) -> None:
    """Put in the stand-in of each fragment, also where two of them overlap."""
    original = bytes(data)
    for fragment, stand_in in fragments.items():
        if fragment in original:
            for found in re.finditer(re.escape(fragment), original):
                data[found.start() : found.end()] = stand_in
