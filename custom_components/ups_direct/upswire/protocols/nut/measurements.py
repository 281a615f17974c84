"""The numbers and the outlets among a unit's variables."""

from collections.abc import Mapping
import re

from ...driver.relayed.values import parse_number, plausible
from ...model.features import Reading
from . import tables

_OUTLET_STATUS = re.compile(r"outlet\.([1-9]\d?)\.status", re.ASCII)
_STATES = {"on": True, "off": False}


def numbers(variables: Mapping[str, str]) -> dict[Reading, float]:
    """Return the readings that have a value."""
    found: dict[Reading, float] = {}
    for name, reading in tables.NUMBERS.items():
        # Some units with one phase call it L1, and give the same without the phase.
        alone = ".L1." in name and name.replace(".L1.", ".L2.") not in variables
        if name in variables and not alone:
            number = plausible(reading, parse_number(variables[name]))
            if number is not None:
                found.setdefault(reading, number)
    return found


def outlets(variables: Mapping[str, str]) -> dict[int, bool | None]:
    """Return whether each outlet is on, by its number."""
    matches = filter(None, map(_OUTLET_STATUS.fullmatch, variables))
    return {int(each[1]): _STATES.get(variables[each[0]].lower()) for each in matches}


def outlet_name(variables: Mapping[str, str], number: int) -> str | None:
    """Return what the unit calls an outlet."""
    return variables.get(f"outlet.{number}.desc") or None
