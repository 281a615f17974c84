"""A server's texts and numbers, without the stand-ins that mean "not known"."""

from collections.abc import Mapping
import re

from ...model import readings
from ...model.features import Kind, Reading

MAX_TEXT_CHARACTERS = 200

_NUMBER = re.compile(r"[-+]?\d{1,12}(?:\.\d{0,12})?(?= |$)", re.ASCII)
_PLACEHOLDER = re.compile(r"unknown|n/a|none|not set|[x0.\s]*", re.IGNORECASE)
_POSSIBLE = {
    Kind.CHARGE: (0, 100),
    Kind.PERCENT: (0, 250),
    Kind.VOLTAGE: (0, 1000),
    Kind.FREQUENCY: (0, 500),
    Kind.TEMPERATURE: (-60, 150),
    Kind.CURRENT: (-10_000, 10_000),
}
_ANY_SIZE = (0, 10_000_000)
_NO_RUNTIME_SECONDS = (0, 0xFFFF, 0xFFFF * 60)

_LOWEST_MAINS_VOLTS = 50
_BROWNOUT_FRACTION = 0.7
"""Of the rated voltage, where the unit names no limit of its own."""


def decode_text(raw: bytes) -> str:
    """Return one short line of printable text, from UTF-8 or else Latin-1."""
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    if not text.isprintable():
        text = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(text.split())[:MAX_TEXT_CHARACTERS]


def first_text(fields: Mapping[str, str], *names: str) -> str | None:
    """Return the first of these fields that says something."""
    texts = (fields.get(name, "") for name in names)
    return next((text for text in texts if not _PLACEHOLDER.fullmatch(text)), None)


def parse_number(text: str | None) -> float | None:
    """Return the number before the first space, as an int where it is whole."""
    if not text or not (match := _NUMBER.match(text)):
        return None
    number = float(match[0])
    return int(number) if number.is_integer() else number


def plausible(reading: Reading, number: float | None) -> float | None:
    """Return a number unless it is one that drivers give for a missing value."""
    lowest, highest = _POSSIBLE.get(reading.kind, _ANY_SIZE)
    if number is None or not lowest <= number <= highest:
        return None
    if reading == readings.BATTERY_RUNTIME and number in _NO_RUNTIME_SECONDS:
        return None
    if number == 0 and (reading.rating or reading.kind is Kind.TEMPERATURE):
        return None
    return number


def is_good_input(
    volts: float | None, *, rated: float | None = None, lowest: float | None = None
) -> bool | None:
    """Whether a unit would run on this input. `lowest` is its own transfer limit."""
    if volts is None:
        return None
    if not lowest or lowest < _LOWEST_MAINS_VOLTS:
        lowest = _BROWNOUT_FRACTION * (rated or 0)
    return volts >= max(lowest, _LOWEST_MAINS_VOLTS)
