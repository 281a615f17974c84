"""A unit's reports as a tree of fields, and the report descriptor that says so."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

VOLT = 0xF0D121
WATT = 0xD121
HERTZ = 0xF001
AMPERE = 0x100001
SECOND = 0x1001
KELVIN = 0x10001

# The tags of HID 1.11, 6.2.2, with the size bits clear.
_INPUT, _OUTPUT, _FEATURE, _COLLECTION, _END = 0x80, 0x90, 0xB0, 0xA0, 0xC0
_PAGE, _USAGE, _EXPONENT, _UNIT = 0x04, 0x08, 0x54, 0x64
_LOGICAL, _PHYSICAL = (0x14, 0x24), (0x34, 0x44)
_SIZE, _REPORT, _COUNT = 0x74, 0x84, 0x94


@dataclass(frozen=True, slots=True)
class Form:
    """How a value is declared and sent. What is None is left as the last field had it.

    The declaration may be wrong, as real ones are: only `scale` makes the raw value.
    """

    bits: int = 8
    logical: tuple[int, int] | None = (0, 255)
    unit: int | None = 0
    exponent: int | None = 0
    scale: float = 1
    physical: tuple[int, int] = (0, 0)
    count: int = 1


@dataclass(frozen=True, slots=True)
class Field:
    """One value in a feature report. A usage is its page, then one byte: 0x85_66."""

    report: int
    usage: int | None
    """None for padding."""
    source: str | float
    """The name of one of the unit's values, or a fixed value."""
    form: Form = Form()
    access: str = ""
    """Any of `i`, also in the input report; `w`, writable; `c`, declared constant.

    `I` and `O` are for a field of an input or an output report alone.
    """

    @property
    def width(self) -> int:
        """The bits that it takes."""
        return self.form.bits * self.form.count


class Group:
    """A collection. Its `kind` is 0 for physical, 1 application, 2 logical.

    Eaton's indexes are the kinds from 0x81 up.
    """

    def __init__(self, usage: int, *members: "Field | Group", kind: int = 0) -> None:
        self.usage = usage
        self.members = members
        self.kind = kind

    def fields(self) -> Iterator[Field]:
        """Yield every field below it, in order."""
        for member in self.members:
            yield from member.fields() if isinstance(member, Group) else [member]

    def reports(self, *, inputs: bool) -> dict[int, list[Field]]:
        """Return the fields of each input report, or of each feature report."""
        reports = defaultdict(list)
        for each in self.fields():
            if "i" in each.access if inputs else not {"I", "O"} & set(each.access):
                reports[each.report].append(each)
        return dict(reports)

    def descriptor(self) -> bytes:
        """Return the report descriptor."""
        writer = _Writer()
        writer.group(self)
        return bytes(writer.data)


def pack(fields: Sequence[Field], values: Mapping[str, float]) -> bytes:
    """Return a report, starting with its id. A value too large for its field sticks."""
    bits = offset = 0
    for each in fields:
        value = values[each.source] if isinstance(each.source, str) else each.source
        mask = (1 << each.form.bits) - 1
        bits |= (min(round(value * each.form.scale), mask) & mask) << offset
        offset += each.width
    return bytes([fields[0].report]) + bits.to_bytes((offset + 7) // 8, "little")


def unpack(fields: Sequence[Field], report: bytes) -> Iterator[tuple[Field, int]]:
    """Yield each field of a report with its raw value."""
    bits = int.from_bytes(report[1:], "little")
    for each in fields:
        size = each.form.bits
        raw = bits & (1 << size) - 1
        if each.form.logical and each.form.logical[0] < 0 and raw >> size - 1:
            raw -= 1 << size
        yield each, raw
        bits >>= each.width


@dataclass
class _Writer:
    """Writes a global item only when it changes, as makers do."""

    data: bytearray = field(default_factory=bytearray)
    state: dict[int, int] = field(default_factory=lambda: dict.fromkeys(_PHYSICAL, 0))

    def group(self, group: Group) -> None:
        self._usage(group.usage)
        self._item(_COLLECTION, group.kind)
        for member in group.members:
            if isinstance(member, Group):
                self.group(member)
            else:
                self._field(member)
        self.data.append(_END)

    def _field(self, each: Field) -> None:
        form = each.form
        self._global(_REPORT, each.report)
        self._global(_SIZE, form.bits)
        self._global(_COUNT, form.count)
        for tags, limits in ((_LOGICAL, form.logical), (_PHYSICAL, form.physical)):
            for tag, limit in zip(tags, limits or (), strict=False):
                self._global(tag, limit)
        if form.unit is not None:
            self._global(_UNIT, form.unit)
        if form.exponent is not None:
            self._global(_EXPONENT, form.exponent & 0xF)
        mains = [_INPUT, _FEATURE] if "i" in each.access else [_FEATURE]
        for main in {"I": [_INPUT], "O": [_OUTPUT]}.get(each.access, mains):
            if each.usage is None:
                self._item(main, 0x01)
            else:
                self._usage(each.usage)
                self._item(main, 0x83 if "c" in each.access else 0xA2)

    def _usage(self, usage: int) -> None:
        self._global(_PAGE, usage >> 8)
        self._item(_USAGE, usage & 0xFF)

    def _global(self, tag: int, value: int) -> None:
        if self.state.get(tag) != value:
            self.state[tag] = value
            self._item(tag, value)

    def _item(self, tag: int, value: int) -> None:
        signed = tag in _LOGICAL + _PHYSICAL
        needed = (~value if value < 0 else value).bit_length() + signed
        code, size = (1, 1) if needed <= 8 else (2, 2) if needed <= 16 else (3, 4)
        self.data += bytes([tag | code]) + value.to_bytes(size, "little", signed=signed)
