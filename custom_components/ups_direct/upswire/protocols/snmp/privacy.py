"""Which texts in a recording of a card say whose it is."""

import re

from ...driver.privacy import Mask
from .codec import Verb
from .identity import SYS_DESCRIPTION
from .tables import MIBS, rfc1628

_TEXT_ROW = re.compile(rb"^([\d.]+)\|4x\|((?:[0-9a-f]{2})+)", re.MULTILINE)
_PRIVATE = (
    SYS_DESCRIPTION,  # it often has the card's own serial number, or a host name
    rfc1628.NAME,
    *(
        m.oid(m.identity["serial_number"])
        for m in MIBS
        if "serial_number" in m.identity
    ),
    *(m.oid(f"{m.outlets.name}.") for m in MIBS if m.outlets and m.outlets.name),
)
_MEANINGFUL = re.compile(
    rb"(ID:|,|%s)" % "|".join(rfc1628.GENEREX_DESCRIPTIONS).encode(), re.IGNORECASE
)
"""What the driver looks for within such texts."""


def redact(request: bytearray, reply: bytearray, mask: Mask) -> None:
    """Replace them, and any text on which a walk ends, which could be anything."""
    walking = request.startswith(Verb.GETNEXT.encode())
    for row in _TEXT_ROW.finditer(bytes(reply)):
        if walking or row[1].decode().startswith(_PRIVATE):
            parts = _MEANINGFUL.split(bytes.fromhex(row[2].decode()))
            parts[::2] = map(mask, parts[::2])
            reply[row.start(2) : row.end(2)] = b"".join(parts).hex().encode()
