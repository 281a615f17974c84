"""Which words in a recording of a NUT server say whose it is."""

import re

from ...driver.privacy import Mask

_UNIT_NAME = re.compile(
    rb"^(?:(?:BEGIN |END )?LIST |GET |SET )?"
    rb"(?:VAR|CMD|RW|ENUM|RANGE|TYPE|DESC|CMDDESC|UPS|UPSDESC|LOGIN|INSTCMD|NUMLOGINS)"
    rb' +"?([^\s"]+)',
    re.MULTILINE,
)
_PRIVATE_VALUE = re.compile(
    rb"^(?:UPS +\S+|(?:SET )?(?:VAR|RW) +\S+ +"
    rb"(?:\S{0,80}(?:serial|addr|location|desc|host|uuid|\.ip)\S{0,80}"
    rb"|device\.contact|ups\.id|(?:ups|device|outlet\S*|ambient\S*)\.name"
    rb"|driver\.parameter\.(?:port|\w{0,40}(?:name|user|pass|community|key)\w{0,40})))"
    rb' +"?(.*?)"?\r?$',
    re.MULTILINE | re.IGNORECASE,
)


def redact(request: bytearray, reply: bytearray, mask: Mask) -> None:
    """Replace the units' names and descriptions, and the values that are private."""
    for data in (request, reply):
        for pattern in (_PRIVATE_VALUE, _UNIT_NAME):
            for found in pattern.finditer(bytes(data)):
                mask.span(data, *found.span(1))
