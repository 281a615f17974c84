"""Which units a server has, and who one of them is."""

from collections.abc import Mapping

from ...driver.relayed.values import first_text
from ...model.snapshot import Identity
from .codec import Reply

_NO_DESCRIPTION = ("Description unavailable", "Unavailable")


def units(reply: Reply) -> dict[str, str]:
    """Return the description of each unit in `LIST UPS`, by name."""
    listed = {name: " ".join(words) for name, *words in reply.listed("UPS", 1)}
    return {k: "" if v in _NO_DESCRIPTION else v for k, v in listed.items() if k}


def identify(variables: Mapping[str, str]) -> Identity:
    """Return who the unit is. Old servers have only the `ups.` names."""
    return Identity(
        manufacturer=first_text(variables, "device.mfr", "ups.mfr"),
        model=first_text(variables, "device.model", "ups.model"),
        serial_number=first_text(variables, "device.serial", "ups.serial"),
        firmware=first_text(variables, "ups.firmware"),
    )
