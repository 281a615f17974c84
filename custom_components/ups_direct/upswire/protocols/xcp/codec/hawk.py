"""The three Hawk blocks of large three-phase systems."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from ....model.snapshot import clean_text
from .cursor import Cursor, number_at
from .history import full_year

MIMIC, BATTERY_LOG, HISTORY_LOG = 1, 2, 3
_LOG_SIZES = {BATTERY_LOG: 30, HISTORY_LOG: 400}
_HEADER_BYTES = 8

_KINDS = {
    1: "bypass_module",
    2: "bypass_module_with_maintenance_bypass",
    3: "power_module",
    4: "power_module_with_bypass",
}
# Each from the highest bit down. The short names are those on the unit's own diagram.
_BYPASS_MODULE_PATHS = (
    *("static_switch", "cbs", "cbp", "fbp"),
    *("bypass_input", "mis", "mbp", "mbp_input"),
)
_POWER_MODULE_PATHS = (
    *("rectifier", "rectifier_input", "bypass", "bypass_input"),
    *("cb1", "k2", "k3", "inverter"),
)
_LAMPS = ("normal", "battery", "bypass", "notice", "alarm", "standby", "present")
_PARALLEL = (
    *("", "bypass_module_panel", "set_up_for_capacity", "set_up_for_redundancy"),
    *("", "", "redundant", "mob_closed"),
)
_RESULTS = ("passed", "test_1_failed", "too_little_load", "aborted", "test_2_failed")


@dataclass(frozen=True, slots=True)
class Power:
    """A capacity or a load."""

    volt_amperes: int
    watts: int
    amperes: float


@dataclass(frozen=True, slots=True)
class Mimic:
    """What the diagram on the front panel shows. Each tuple names what is on."""

    kind: str | None
    paths: tuple[str, ...]
    capacity: Power
    load: Power
    lamps: Mapping[int, tuple[str, ...]]
    """By power module, where any is lit. The bypass module is 0."""
    parallel: tuple[str, ...]


def parse_mimic(data: bytes) -> Mimic:
    """Read the reply to function 1."""
    block = Cursor(data, "mimic")
    kind, paths = block.take(2)
    capacity, load = (
        Power(block.word() * 100, block.word() * 100, block.word() / 10)
        for _ in range(2)
    )
    lamps = {n: _named(each, _LAMPS) for n, each in enumerate(block.take(9)) if each}
    return Mimic(
        _KINDS.get(kind),
        _named(paths, _BYPASS_MODULE_PATHS if kind <= 2 else _POWER_MODULE_PATHS),
        capacity,
        load,
        lamps,
        _named(block.byte(), _PARALLEL),
    )


def _named(byte: int, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(names) if name and byte << bit & 0x80)


def is_entry(function: int, place: int, data: bytes) -> bool:
    """Whether a reply is about that place of that log, or says that it is empty."""
    log, newest, _, this = (number_at(data, at, 2) for at in range(0, _HEADER_BYTES, 2))
    return log == function and (this == place or newest == 0)


def parse_places(data: bytes) -> list[int]:
    """Return, from any entry of a circular log, the places in use, oldest first."""
    block = Cursor(data, "log")
    size = _LOG_SIZES.get(block.word(), 0)
    newest, length = block.word(), min(block.word(), size)
    return [(newest + index) % length + 1 for index in range(length if newest else 0)]


@dataclass(frozen=True, slots=True)
class LoggedTest:
    """One battery test. The log keeps no year."""

    month: int
    day: int
    hour: int
    minute: int
    end_voltage: float
    health: float
    """In percent."""
    result: str | None


def parse_logged_test(data: bytes) -> LoggedTest:
    """Read the reply to function 2."""
    block = Cursor(data[_HEADER_BYTES:], "battery log")
    month, _, day, hour, minute = block.take(5)
    voltage, health = block.word() / 10, block.word() / 100
    result = dict(enumerate(_RESULTS)).get(block.word())
    return LoggedTest(month, day, hour, minute, voltage, health, result)


@dataclass(frozen=True, slots=True)
class LoggedEvent:
    """One event, in the unit's own numbering and words."""

    time: datetime | None
    number: int
    service_value: int
    text: str | None


def parse_logged_event(data: bytes) -> LoggedEvent:
    """Read the reply to function 3."""
    block = Cursor(data[_HEADER_BYTES:], "history log")
    month, year, day, hour, minute = block.take(5)
    seconds, milliseconds = divmod(block.word(), 1000)
    try:
        moment = datetime.combine(
            date(full_year(year), month, day),
            time(hour, minute, seconds, milliseconds * 1000),
        )
    except ValueError:
        moment = None
    return LoggedEvent(
        moment, block.word(), block.word(), clean_text(block.take(block.left))
    )
