"""The 9355's configuration fields and data provider (its 2.14, 2.15 and 2.24).

The document gives each field's type but not its unit, default or, for a string, its
size. Those here are stand-ins, and only the automatic off delay has an effect.
"""

import struct

from .state import Ups
from .wire import LIST, Ack, Acknowledged, RefusedError, counted, integer, words

ALL_FIELDS = b"\xff\xff"
AUTO_OFF = 16
STRING_FORMAT, STRING_SIZE = 1, 32
NUMBERS = {
    1: b"\x01",
    2: words(230),
    3: struct.pack("b", 10),
    4: struct.pack("b", -15),
    5: words(50),
    6: b"\x14",
    7: words(5),
    8: words(1),
    9: words(34),
    10: words(192),
    11: words(2300),
    12: words(1880),
    13: words(5),
    14: words(30),
    15: words(0),
    16: words(-1),
    17: words(120),
    18: words(5),
    19: words(100),
    20: b"\x00",
}
STRINGS = (*range(21, 29), 0xFFFE)
MASKS = (29, 30, 31)
READABLE = (*range(1, 23), *range(24, 32))
WRITABLE = (*range(1, 10), *range(11, 25), *MASKS, 0xFFFE)

UPDATE = 1
WANTED_ITEMS = (1, 2, 3)


def read_field(ups: Ups, args: bytes) -> Acknowledged:
    """Read a field, or list the readable ones."""
    if args == ALL_FIELDS:
        return Acknowledged(echo=args + words(*READABLE))
    if (number := integer(args)) not in READABLE:
        raise RefusedError(Ack.INVALID)
    if number in STRINGS:
        profile = ups.profile
        fixed = {26: ups.serial_number, 27: profile.part_number, 28: ups.model}
        text = ups.fields.get(number, fixed.get(number, "").encode("latin-1"))
        # What follows the text is unspecified, so it is not padding that could pass.
        data = bytes([STRING_FORMAT]) + counted(text) + b"?" * (STRING_SIZE - len(text))
    elif number in MASKS:
        data = ups.fields.get(number, b"\0") + b"\xff"
    else:
        data = ups.fields.get(number, NUMBERS[number])
    return Acknowledged(echo=args + data)


def write_field(ups: Ups, args: bytes) -> Acknowledged:
    """Write a field, or list the writable ones."""
    if args == ALL_FIELDS:
        return Acknowledged(echo=args + words(*WRITABLE))
    number, data = integer(args[:2]), args[2:]
    if number not in WRITABLE:
        raise RefusedError(Ack.INVALID)
    if number in STRINGS:
        text = data[2 : 2 + STRING_SIZE]
        if data != bytes([STRING_FORMAT]) + counted(text):
            raise RefusedError(Ack.INVALID)
        data = text
    elif len(data) != (2 if number in MASKS else len(NUMBERS[number])):
        raise RefusedError(Ack.INVALID)
    elif number in MASKS:
        old, (new, mask) = integer(ups.fields.get(number, b"")), data
        data = bytes([old & ~mask | new & mask])
    elif number == AUTO_OFF:
        ups.switches[0].auto_off = integer(data, signed=True)
    ups.fields[number] = data
    return Acknowledged(f"write_field {number}")


def provide_data(ups: Ups, args: bytes) -> Acknowledged:
    """Choose among the items that the host offers, or take their values."""
    operation, items = args[0], args[1:]
    if operation == LIST:
        ups.provided = {}
        return Acknowledged(
            echo=bytes([LIST, *(n for n in items if n in WANTED_ITEMS)])
        )
    if operation != UPDATE or len(items) % 3:
        raise RefusedError(Ack.INVALID)
    if ups.provided is None:
        return Acknowledged(ack=Ack.BUSY, echo=args[:1])
    ups.provided.update(struct.iter_unpack("<Bh", items))
    return Acknowledged(echo=args[:1])
