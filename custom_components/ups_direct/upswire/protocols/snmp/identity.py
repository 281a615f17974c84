"""Which MIBs a card has, and who its UPS is."""

from collections.abc import Sequence
import re

from ...model.snapshot import Identity
from . import codec
from .channel.objects import Channel
from .channel.session import SYS_OBJECT_ID
from .tables import MIBS, rfc1628
from .tables.mib import Mib

SYS_DESCRIPTION = "1.3.6.1.2.1.1.1.0"
_SERIAL_IN_NAME = re.compile(r"ID: ?(\w[\w-]*)")


async def find_mibs(channel: Channel) -> list[Mib]:
    """Ask for each MIB. A card's sysObjectID often names another maker, or none."""
    has = await channel.explore(mib.oid(each) for mib in MIBS for each in mib.probes)
    return [
        mib
        for mib in MIBS
        if not mib.probes or any(mib.oid(each) in has for each in mib.probes)
    ]


async def identify(channel: Channel, mibs: Sequence[Mib]) -> Identity:
    """Return the identity, each part from the first MIB in which it is not blank."""
    places = [
        (part, mib.oid(oid)) for mib in mibs for part, oid in mib.identity.items()
    ]
    values = await channel.explore([*(oid for _, oid in places), rfc1628.NAME])
    parts = {"manufacturer": mibs[0].maker}
    for part, oid in places:
        parts[part] = parts.get(part) or codec.text(values.get(oid))
    in_name = _SERIAL_IN_NAME.match(codec.text(values.get(rfc1628.NAME)) or "")
    if in_name and not parts.get("serial_number"):
        parts["serial_number"] = in_name[1]
    return Identity(**parts)


async def is_generex_or_abb(channel: Channel, mibs: Sequence[Mib]) -> bool:
    """Return whether it is one of the cards that Newave and ABB units come with."""
    values = await channel.explore([SYS_DESCRIPTION, SYS_OBJECT_ID])
    description = (codec.text(values.get(SYS_DESCRIPTION)) or "").lower()
    return (
        rfc1628.ABB in mibs
        or values.get(SYS_OBJECT_ID) == rfc1628.GENEREX_OBJECT_ID
        or any(each in description for each in rfc1628.GENEREX_DESCRIPTIONS)
    )
