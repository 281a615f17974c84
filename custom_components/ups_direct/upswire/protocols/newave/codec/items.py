"""The items that can be read, and what their payloads look like.

Parsers are strict, because in some envelopes the shape of a payload is all that
tells which item it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
import re

from ....errors import BadAnswerError
from ....model.snapshot import clean_text

COMMAND_XID = 806
PASSWORD_XID = 3022
FUNCTION_XID = 3023
BOARD_XID = 170

HEX, DECIMAL = 16, 10

_DIGITS = {HEX: "[0-9A-Fa-f]{1,8}", DECIMAL: "[0-9]{1,10}"}
# The bits that "should be 0" are not checked: later firmware may give them a use.
_STATUS_ONES = 0x8080_8080
_ALARM_ONES = 0x80_8080_8080_8080


@dataclass(frozen=True, slots=True)
class Query[T]:
    """A Get message, and how to read the answer."""

    xid: int
    parse: Callable[[str], T] = field(compare=False)
    """Raises `BadAnswerError` for a payload that is not this item's."""
    data: str = ""


@dataclass(frozen=True, slots=True)
class StatusWord:
    """Item 3017, not yet masked."""

    bits: int
    radix: int
    """How this unit spells its numbers, which the document does not say."""


@dataclass(frozen=True, slots=True)
class Relays:
    """Item 3025."""

    inputs: tuple[bool, ...]
    outputs: tuple[bool, ...]


def expect(pattern: str, text: str, what: str) -> re.Match[str]:
    """Match a whole payload, or say what it should have been."""
    if (match := re.fullmatch(pattern, text)) is None:
        raise _not(what, text)
    return match


def _not(what: str, text: str) -> BadAnswerError:
    return BadAnswerError(reason=f"{text!r} is not {what}")


def _status(text: str) -> StatusWord:
    # With bit 31 set, hex has eight digits and decimal ten, so only one can fit.
    for radix, digits in _DIGITS.items():
        if re.fullmatch(digits, text):
            bits = int(text, radix)
            if bits < 1 << 32 and bits & _STATUS_ONES == _STATUS_ONES:
                return StatusWord(bits, radix)
    raise _not("a status word", text)


def _mask(xid: int, width: int, radix: int) -> Query[int]:
    def parse(text: str) -> int:
        what = f"a mask of {width} bits"
        if (bits := int(expect(_DIGITS[radix], text, what)[0], radix)) >> width:
            raise _not(what, text)
        return bits

    return Query(xid, parse)


def status_mask(radix: int) -> Query[int]:
    """Ask which bits of the status word mean anything."""
    return _mask(3018, 32, radix)


def command_mask(radix: int) -> Query[int]:
    """Ask which commands the unit has."""
    return _mask(COMMAND_XID, 16, radix)


def _alarms(text: str) -> int:
    what = "a set of alarms"
    bits = int(expect("[0-9A-Fa-f]{14}", text, what)[0], HEX)
    if bits & _ALARM_ONES != _ALARM_ONES:
        raise _not(what, text)
    return bits


def _measures(text: str) -> tuple[int, ...]:
    expect("[0-9]{1,6}(,[0-9]{1,6}){13}", text, "a list of 14 measures")
    return tuple(map(int, text.split(",")))


def _relays(text: str) -> Relays:
    match = expect("I:([01]{0,64})O:([01]{0,64})", text, "a list of relays")
    return Relays(*(tuple(bit == "1" for bit in side) for side in match.groups()))


def _model(text: str) -> str:
    # Any text may be a model, except what the items that are polled look like.
    polled = re.fullmatch("[0-9A-Fa-f]{8,14}|[0-9,]{27,}", text)
    if polled or (model := clean_text(text.encode(errors="replace"))) is None:
        raise _not("a model", text)
    return model


def _unit_id(text: str) -> str:
    return expect("([0-9A-Za-z]*X)?[0-9]{7}", text, "a unit's id")[0]


def _slot(text: str) -> int:
    return int(expect("0{0,3}[1-5]", text, "a slot")[0])


def _challenge(text: str) -> int:
    return int(expect("[0-9A-Fa-f]{8}", text, "a challenge")[0], HEX)


STATUS = Query(3017, _status)
ALARMS = Query(645, _alarms)
MEASURES = Query(3024, _measures)
RELAYS = Query(3025, _relays)
MODEL = Query(102, _model)
INTERNAL_MODEL = Query(112, _model)
UNIT_ID = Query(105, _unit_id)
SLOT = Query(171, _slot)
CHALLENGE = Query(PASSWORD_XID, _challenge)
