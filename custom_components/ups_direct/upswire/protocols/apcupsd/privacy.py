"""Which fields in a recording of apcupsd say whose it is."""

import re

from ...driver.privacy import Mask

_PRIVATE = re.compile(rb"(?:HOSTNAME|UPSNAME|SERIALNO|MASTER) *: *([^\n\0]*)")


def redact(reply: bytearray, mask: Mask) -> None:
    """Replace the names of the host and the unit, and the serial number."""
    for found in _PRIVATE.finditer(bytes(reply)):
        mask.span(reply, *found.span(1))
