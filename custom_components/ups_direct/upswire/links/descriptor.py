"""A HID report descriptor, and the fields that it lays out in reports. No I/O."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from itertools import chain, islice

from ..errors import BadAnswerError

_MAX_BYTES = 4096
_MAX_FIELDS = 4096
_MAX_DEPTH = 32
_MAX_FIELD_BITS = 256
_MAX_REPORT_BYTES = 16384

_LONG_ITEM = 0xFE
_TYPE_BITS = 0x0C
_MAIN, _GLOBAL = 0x00, 0x04
_COLLECTION, _END_COLLECTION = 0xA0, 0xC0
_PAGE, _MINIMUM, _MAXIMUM, _PHYSICAL_MINIMUM, _PHYSICAL_MAXIMUM = range(0x04, 0x54, 16)
_EXPONENT, _UNIT, _SIZE, _REPORT_ID, _COUNT, _PUSH, _POP = range(0x54, 0xC4, 16)
_USAGE, _USAGE_MINIMUM, _USAGE_MAXIMUM = 0x08, 0x18, 0x28
_APPLICATION = 1
_INDEXED = 0x80


class BadDescriptorError(BadAnswerError):
    """The report descriptor cannot be used."""

    key = "bad_descriptor"
    template = (
        "The USB device describes itself in a way that makes no sense: {reason}. Plug "
        "it in again. If that does not help, please report this with its model."
    )


class ReportKind(IntEnum):
    """The three kinds of report, by the tag of the item that declares them."""

    INPUT = 0x80
    OUTPUT = 0x90
    FEATURE = 0xB0


@dataclass(frozen=True, slots=True)
class Collection:
    """A group of fields."""

    usage: int
    index: int | None
    """Which of several of its kind it is, as Eaton numbers them."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Field:
    """One value in one report."""

    usage: int
    """The page in the high 16 bits, and the id in the low."""
    path: tuple[Collection, ...]
    """The collections around it, outermost first."""
    kind: ReportKind
    report: int
    offset: int
    """In bits, after the report's id."""
    size: int
    minimum: int
    maximum: int
    physical: tuple[int, int]
    unit: int
    exponent: int
    constant: bool
    """Makers set this on live values too. It tells only that writing is in vain."""

    @property
    def end(self) -> int:
        """How long a report must be, with its id, to hold the field."""
        return 1 + (self.offset + self.size + 7) // 8

    def decode(self, report: bytes) -> int | None:
        """Return the raw value, whatever its declared range, if the report holds it."""
        if len(report) < self.end or report[0] != self.report:
            return None
        bits = int.from_bytes(report[1 : self.end], "little") >> self.offset
        raw = bits % (1 << self.size)
        negative = self.minimum < 0 and raw >> (self.size - 1)
        return raw - (1 << self.size) if negative else raw

    def encode(self, report: bytes, raw: int) -> bytes:
        """Return the report with this field changed, and the others as they were."""
        mask = ((1 << self.size) - 1) << self.offset
        bits = int.from_bytes(report[1:], "little") & ~mask | raw << self.offset & mask
        length = max(len(report), self.end) - 1
        return bytes((self.report,)) + bits.to_bytes(length, "little")


@dataclass(frozen=True, slots=True)
class Descriptor:
    """What a HID interface says of its reports."""

    fields: tuple[Field, ...]
    lengths: Mapping[tuple[ReportKind, int], int]
    """Of each report in bytes, with the id in front, which is 0 where there is none."""

    @property
    def numbered(self) -> bool:
        """Whether input reports begin with their id."""
        return any(report for _, report in self.lengths)


def parse(data: bytes) -> Descriptor:
    """Read a descriptor, or raise `BadDescriptorError`."""
    parser = _Parser()
    parser.feed(data)
    lengths = {key: 1 + (bits + 7) // 8 for key, bits in parser.bits.items()}
    return Descriptor(tuple(parser.fields), lengths)


@lru_cache(maxsize=32)
def applications(data: bytes) -> frozenset[int]:
    """Return what a descriptor says that the device is, as far as it can be read."""
    parser = _Parser()
    with suppress(BadDescriptorError):
        parser.feed(data)
    return frozenset(parser.applications)


@dataclass(frozen=True, slots=True)
class _Item:
    tag: int = 0
    data: bytes = b""

    @property
    def unsigned(self) -> int:
        return int.from_bytes(self.data, "little")

    @property
    def signed(self) -> int:
        return int.from_bytes(self.data, "little", signed=True)


def _items(data: bytes) -> Iterator[_Item]:
    at = 0
    while at < len(data):
        prefix, start = data[at], at + 1
        if prefix == _LONG_ITEM:
            at = start + 2 + int.from_bytes(data[start : start + 1])
        else:
            at = start + (0, 1, 2, 4)[prefix & 3]
        _require(at <= _MAX_BYTES, f"it is longer than {_MAX_BYTES} bytes")
        _require(at <= len(data), "it ends in the middle of an item")
        if prefix != _LONG_ITEM:
            yield _Item(prefix & ~3, data[start:at])


def _require(sound: object, otherwise: str) -> None:
    if not sound:
        raise BadDescriptorError(reason=otherwise)


class _Parser:
    def __init__(self) -> None:
        self.fields: list[Field] = []
        self.bits: dict[tuple[ReportKind, int], int] = {}
        self.applications: set[int] = set()
        self._globals: dict[int, _Item] = {}
        self._pushed: list[dict[int, _Item]] = []
        self._usages: list[range] = []
        self._first_usage = 0
        self._path: list[Collection] = []

    def feed(self, data: bytes) -> None:
        # Collections may stay open at the end, as on an EcoFlow River 3 Plus.
        for item in _items(data):
            if item.tag & _TYPE_BITS == _MAIN:
                self._main(item)
                self._usages.clear()
            elif item.tag & _TYPE_BITS == _GLOBAL:
                self._global(item)
            else:
                self._local(item)

    def _get(self, tag: int) -> _Item:
        return self._globals.get(tag) or _Item()

    def _global(self, item: _Item) -> None:
        if item.tag == _PUSH:
            _require(len(self._pushed) < _MAX_DEPTH, "it is nested too deeply")
            self._pushed.append(dict(self._globals))
        elif item.tag == _POP:
            _require(self._pushed, "it restores a state that it never saved")
            self._globals = self._pushed.pop()
        else:
            self._globals[item.tag] = item

    def _local(self, item: _Item) -> None:
        page = 0 if len(item.data) == 4 else self._get(_PAGE).unsigned
        usage = page << 16 | item.unsigned
        if item.tag == _USAGE:
            self._usages.append(range(usage, usage + 1))
        elif item.tag == _USAGE_MINIMUM:
            self._first_usage = usage
        elif item.tag == _USAGE_MAXIMUM:
            self._usages.append(range(self._first_usage, usage + 1))

    def _main(self, item: _Item) -> None:
        if item.tag == _COLLECTION:
            _require(len(self._path) < _MAX_DEPTH, "it is nested too deeply")
            usage, kind = next(chain(*self._usages), 0), item.unsigned
            if kind == _APPLICATION and not self._path:
                self.applications.add(usage)
            index = kind - _INDEXED if kind > _INDEXED else None
            self._path.append(Collection(usage, index))
        elif item.tag == _END_COLLECTION:
            _require(self._path, "it closes a collection that is not open")
            self._path.pop()
        elif item.tag in ReportKind:
            self._add_fields(ReportKind(item.tag), constant=bool(item.unsigned & 1))

    def _add_fields(self, kind: ReportKind, *, constant: bool) -> None:
        report = self._get(_REPORT_ID).unsigned
        size, count = self._get(_SIZE).unsigned, self._get(_COUNT).unsigned
        _require(report <= 0xFF, f"it has a report number of {report}")
        _require(self._path or _SIZE in self._globals, "it begins with a stray value")
        _require(size <= _MAX_FIELD_BITS, f"it has a value of {size} bits")
        start = self.bits.get((kind, report), 0)
        self.bits[kind, report] = end = start + size * count
        _require(end <= 8 * _MAX_REPORT_BYTES, f"it has a report of {end // 8} bytes")
        minimum, maximum = self._range(_MINIMUM, _MAXIMUM)
        first = Field(
            usage=0,
            path=tuple(self._path),
            kind=kind,
            report=report,
            offset=start,
            size=size,
            minimum=minimum,
            maximum=maximum,
            physical=self._range(_PHYSICAL_MINIMUM, _PHYSICAL_MAXIMUM),
            unit=self._get(_UNIT).unsigned,
            exponent=(self._get(_EXPONENT).unsigned + 8) % 16 - 8,
            constant=constant,
        )
        # Slots beyond the usages repeat the last, and are mostly a count that leaked.
        for slot, usage in enumerate(islice(chain(*self._usages), size and count)):
            _require(len(self.fields) < _MAX_FIELDS, "it has too many values")
            self.fields.append(replace(first, usage=usage, offset=start + slot * size))

    def _range(self, low: int, high: int) -> tuple[int, int]:
        """Makers write 255 as the one byte 0xff, which by the book is -1."""
        minimum, maximum = self._get(low).signed, self._get(high)
        return minimum, maximum.signed if minimum < 0 else maximum.unsigned
