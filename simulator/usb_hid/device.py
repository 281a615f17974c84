"""The reports of a HID power device, and the ways that they go wrong."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import override

from simulator.unit import Reply, Unit
from simulator.usb import (
    FEATURE,
    GET_REPORT,
    INPUT,
    SET_REPORT,
    Identity,
    Interface,
    Setup,
    StallError,
    UsbDevice,
)

from .layout import Field, Group, pack, unpack

KEYBOARD = Interface(
    bytes.fromhex(
        "0501 0906 a101"  # Generic Desktop page, keyboard, application collection
        "0507 19e0 29e7 1500 2501 7501 9508 8102"  # eight modifier keys
        "7508 9501 8101"  # a reserved byte
        "1900 2965 2565 9506 8100 c0"  # six keys
    ),
    in_endpoint=0x82,
)


class HidDevice(UsbDevice, ABC):
    """Serves named `values` in the reports of a layout. A test may set any attribute.

    The unit's `requests` gets the one byte of the id for a read, and the report for a
    write. Its `commands` gets the name and the raw value of what was carried out.
    """

    write_gap = 0.0
    """The seconds after a write in which the next is acknowledged and lost."""

    def __init__(self, unit: Unit, identity: Identity, layout: Group) -> None:
        interface = replace(
            identity.interfaces[0], report_descriptor=layout.descriptor()
        )
        UsbDevice.__init__(self, unit, replace(identity, interfaces=(interface,)))
        self.features = layout.reports(inputs=False)
        self.inputs = layout.reports(inputs=True)
        self.pushes = True
        """Whether an input report is sent when its contents change."""
        self.stalls: set[int] = set()
        """The ids of reports that are refused."""
        self.lengths: dict[int, int] = {}
        """The bytes, id included, that a report really has: fewer, or more."""
        self.replies: dict[int, bytes] = {}
        """Exact feature reports to send in place of the unit's own."""
        self.overrides: dict[str, float] = {}
        """Values to report in place of the true ones."""
        self.ignores_writes = False
        """Whether writes are acknowledged and do nothing."""
        self.writes: list[bytes] = []
        """Every feature report that a host wrote, whatever came of it."""
        self._glitch: tuple[float, dict[str, float]] = (0.0, {})
        self._odd_read: dict[str, float] = {}
        self._pushed: dict[int, bytes] = {}
        self._written_at = -1.0

    @abstractmethod
    def values(self) -> dict[str, float]:
        """Return all that the unit truly has to report, by name."""

    @abstractmethod
    def _set(self, name: str, raw: int) -> bool:
        """Act on a written field, and tell whether anything was carried out."""

    def report_of(self, name: str) -> int:
        """Return the id of the first feature report that holds a value."""
        return next(id_ for id_, f in self.features.items() if _holds(f, {name: 0}))

    def put_keyboard_first(self) -> None:
        """Make the first interface a dummy keyboard, from the next `plug`."""
        interfaces = (KEYBOARD, *self.identity.interfaces)
        self.identity = replace(self.identity, interfaces=interfaces, main=1)

    def push_odd(self, **values: float) -> None:
        """Push these false values once. Nothing takes them back, and polls are true."""
        shown = self._shown() | values
        self.outbox += [
            Reply(self._input(id_, shown))
            for id_, fields in self.inputs.items()
            if _holds(fields, values)
        ]
        self.on_news()

    def read_odd(self, **values: float) -> None:
        """Give these false values to the next read of a report that has one."""
        self._odd_read = values

    def glitch(self, seconds: float, **values: float) -> None:
        """Push and report false values for a time, as an APC BX does on mains."""
        self.on_news()
        self._glitch = (self.unit.now + seconds, values)
        self.on_news()

    @override
    def control(self, setup: Setup, data: bytes) -> Reply:
        if setup.kind not in (GET_REPORT, SET_REPORT):
            return super().control(setup, data)
        kind, id_ = divmod(setup.value, 256)
        if setup.target != self.identity.main:
            raise StallError
        if setup.kind == SET_REPORT:
            self._write(kind, id_, data)
            return Reply(b"")
        self.unit.record(bytes([id_]))
        # A report that is longer than declared also ignores the length asked for.
        return Reply(self._read(kind, id_)[: self.lengths.get(id_, setup.length)])

    @override
    def unasked(self) -> list[Reply]:
        shown = self._shown()
        before = self._pushed
        self._pushed = {id_: self._input(id_, shown) for id_ in self.inputs}
        return [
            Reply(report)
            for id_, report in self._pushed.items()
            if self.pushes and before.get(id_, report) != report
        ]

    def _shown(self) -> dict[str, float]:
        until, false = self._glitch
        return self.values() | self.overrides | (false if self.unit.now < until else {})

    def _input(self, id_: int, values: dict[str, float]) -> bytes:
        return pack(self.inputs[id_], values)[: self.lengths.get(id_)]

    def _read(self, kind: int, id_: int) -> bytes:
        if id_ in self.stalls:
            raise StallError
        if kind == INPUT and id_ in self.inputs:
            return self._input(id_, self._shown())
        if kind == FEATURE and id_ in self.replies:
            return self.replies[id_]
        if kind != FEATURE or not (fields := self.features.get(id_)):
            raise StallError
        values = self._shown()
        if _holds(fields, {"tunnel": 0}):
            self.violations.append(f"read the vendor's tunnel, report {id_:#04x}")
        if _holds(fields, self._odd_read):
            values, self._odd_read = values | self._odd_read, {}
        values["tunnel"] = 0
        return pack(fields, values).ljust(self.lengths.get(id_, 0), b"\0")

    def _write(self, kind: int, id_: int, report: bytes) -> None:
        self.unit.record(report)
        self.writes.append(report)
        fields = self.features.get(id_, [])
        writable = [each for each in fields if "w" in each.access]
        size = 1 + (sum(each.width for each in fields) + 7) // 8
        if kind != FEATURE or not writable or len(report) != size or report[0] != id_:
            self.violations.append(f"wrote no report that it takes: {report.hex()}")
            raise StallError
        if id_ in self.stalls:
            raise StallError
        gap, self._written_at = self.unit.now - self._written_at, self.unit.now
        if round(gap, 6) < self.write_gap:
            self.violations.append(f"write {gap * 1000:.0f} ms after a write")
        elif not self.ignores_writes:
            values = self.values()
            for each, raw in unpack(fields, report):
                name = str(each.source)
                # A report's other fields are written too, mostly with what they held.
                kept = len(writable) > 1 and raw == values.get(name)
                if each in writable and not kept and self._set(name, raw):
                    self.unit.commands.append(f"{name} {raw}")


def _holds(fields: list[Field], values: dict[str, float]) -> bool:
    return any(each.source in values for each in fields)
