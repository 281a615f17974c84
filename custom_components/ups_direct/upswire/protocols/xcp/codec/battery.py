"""The battery data block and the results of system tests."""

from dataclasses import dataclass

from ....model.snapshot import clean_text
from .cursor import Cursor

_TEST_DATA_BYTES = 17


@dataclass(frozen=True, slots=True)
class BatteryString:
    """What the individual battery monitor knows of one string."""

    name: str | None = None
    health: int | None = None
    temperature: int | None = None
    current: float | None = None
    voltages: tuple[float | None, ...] = ()


@dataclass(frozen=True, slots=True)
class Battery:
    """The last battery test, the chargers and the strings."""

    test: int
    start_voltage: float | None = None
    end_voltage: float | None = None
    duration: int | None = None
    input_voltage: float | None = None
    """On later units, the battery current at the start."""
    input_current: float | None = None
    """On later units, the battery current at the end."""
    string_states: tuple[int, ...] = ()
    chargers: tuple[int, ...] = ()
    strings: tuple[BatteryString, ...] = ()


def parse_battery(data: bytes) -> Battery:
    """Read the block, which may end after any of its lists. Zero means unknown."""
    block = Cursor(data, "battery")
    test = block.byte()
    if block.left < _TEST_DATA_BYTES:
        return Battery(test)
    return Battery(
        test,
        start_voltage=_real(block) or None,
        end_voltage=_real(block) or None,
        duration=block.byte() or None,
        input_voltage=_real(block) or None,
        input_current=_real(block) or None,
        string_states=tuple(block.counted()),
        chargers=tuple(block.counted()),
        strings=tuple(_string(block.counted()) for _ in range(block.optional(1) or 0)),
    )


def _real(block: Cursor) -> float | None:
    value = block.real()
    return value and round(value, 2)


def _string(data: bytes) -> BatteryString:
    # A string that is disconnected has an empty row, or one of zeros.
    if not any(data[2:]):
        return BatteryString(clean_text(data[:2]))
    row = Cursor(data[2:], "battery")
    return BatteryString(
        name=clean_text(data[:2]),
        health=row.optional(1) or None,
        temperature=row.optional(1, signed=True) or None,
        current=_real(row) if row.left >= 4 else None,
        voltages=tuple(_real(row) or None for _ in range(row.optional(1) or 0)),
    )


@dataclass(frozen=True, slots=True)
class SystemTest:
    """The last system test of one module."""

    result: int
    test: int


def parse_test_results(data: bytes) -> tuple[SystemTest, ...]:
    """Read each module's result."""
    block = Cursor(data, "test results")
    count, size = block.take(2)
    entries = [Cursor(block.take(size), "test results") for _ in range(count)]
    return tuple(SystemTest(each.byte(), each.byte()) for each in entries)
