"""Who the unit is."""

from collections.abc import Mapping

from ...driver.relayed.values import first_text
from ...model.snapshot import Identity


def identify(fields: Mapping[str, str]) -> Identity:
    """Return the identity. apcupsd reads other makes too, and names no maker."""
    return Identity(
        model=first_text(fields, "MODEL", "APCMODEL"),
        serial_number=first_text(fields, "SERIALNO"),
        firmware=first_text(fields, "FIRMWARE"),
    )
