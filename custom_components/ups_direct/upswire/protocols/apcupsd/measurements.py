"""The numbers among the fields."""

from collections.abc import Mapping

from ...driver.relayed.values import parse_number, plausible
from ...model.features import Reading
from . import tables


def numbers(fields: Mapping[str, str]) -> dict[Reading, float]:
    """Return the readings that have a value, in our units."""
    found: dict[Reading, float] = {}
    for name, reading in tables.NUMBERS.items():
        number = parse_number(fields.get(name))
        if number is not None and name == tables.RUNTIME_MINUTES:
            number = round(number * 60)
        if (number := plausible(reading, number)) is not None:
            found.setdefault(reading, number)
    return found
