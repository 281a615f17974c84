"""Where a recording's bytes hold the serial number, and the owner's names."""

import re

from ...driver.privacy import Mask
from .codec import Block, Request
from .tables import blocks, registers

_FIELDS = (registers.SERIAL_NUMBER, registers.NAME, *registers.GROUP_NAME)
_BLOCKS = (blocks.SERIAL_NUMBER, blocks.RATINGS, blocks.NAMES, blocks.MORE_NAMES)


def redact(unit_id: int, request: bytearray, reply: bytearray, mask: Mask) -> None:
    """Replace them in reads and writes.

    A reply is known by its length, as over USB it may answer an earlier request.
    """
    for block in _BLOCKS:
        _mask_fields(reply, Request.read(unit_id, block).reply_head, block, mask)
    for field in _FIELDS:
        frame = Request.write(unit_id, field.address, [0] * field.size).frame
        head = frame[: -2 * field.size]
        _mask_fields(request, head, Block(field.address, field.size), mask)


def _mask_fields(data: bytearray, head: bytes, block: Block, mask: Mask) -> None:
    for found in list(re.finditer(re.escape(head), data)):
        for field in _FIELDS:
            if field.address in block.addresses:
                start = found.end() + 2 * (field.address - block.address)
                mask.span(data, start, start + 2 * field.size)
