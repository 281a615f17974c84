"""The status block, of a unit or of one outlet, and the outlet monitoring block."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

from ....errors import BadAnswerError
from .cursor import Cursor, number_at
from .formats import combine, decode_date, decode_time
from .identity import Configuration

type Timer = int | datetime | None
"""Seconds left, or a time on the unit's clock, or None when nothing is pending."""

_IDLE = 0xFFFF


class Topology(IntEnum):
    """The bits of the second byte."""

    BYPASS_INSTALLED = 0
    OUTPUT_CLOSED = 1
    ON_BYPASS = 2
    ON_BATTERY = 3
    INVERTER_ON = 4
    BATTERY_LOW = 5
    RECTIFIER_ON = 6
    UTILITY_PRESENT = 7


@dataclass(frozen=True, slots=True)
class StatusBlock:
    """A status. A bit that the unit's masks do not vouch for is None."""

    overall: int
    topology: tuple[bool | None, ...]
    breakers: tuple[bool | None, ...]
    size: int
    turn_on: Timer = None
    turn_off: Timer = None
    off_and_restart: int | None = None

    @property
    def has_timers(self) -> bool:
        """Whether the block is long enough to tell of countdowns."""
        return self.size > 5

    @property
    def has_restart_timer(self) -> bool:
        """Whether it is long enough for the countdown to off-and-restart."""
        return self.size >= 19

    @property
    def summary(self) -> tuple[object, ...]:
        """Everything that does not drift."""
        timers = self.turn_on, self.turn_off, self.off_and_restart
        pending = tuple(timer is not None for timer in timers)
        return self.overall, self.topology, self.breakers, self.size, pending


def module_of(data: bytes) -> int:
    """Return the module that a status block is about; 0 for a whole system."""
    return (number_at(data, 2, 1) or 0) & 0x7F


def outlet_of(data: bytes) -> int:
    """Return the outlet that a status block is about; 0 for a whole unit."""
    return number_at(data, 19, 1) or 0


def parse_status(configuration: Configuration, data: bytes) -> StatusBlock:
    """Read as much of a status block as there is."""
    delays = number_at(data, 4, 1) or 0
    restart = number_at(data, 17, 2) if delays & 0x10 else None
    return StatusBlock(
        overall=Cursor(data, "status").byte(),
        topology=_bits(number_at(data, 1, 1), configuration.valid_topology_bits),
        breakers=_bits(number_at(data, 3, 1), configuration.valid_breaker_bits),
        size=len(data),
        turn_on=_timer(data[5:11], delays & 0x08, delays & 0x04, delays & 0x40),
        turn_off=_timer(data[11:17], delays & 0x02, delays & 0x01, delays & 0x20),
        off_and_restart=None if restart == _IDLE else restart,
    )


def _bits(byte: int | None, valid: int) -> tuple[bool | None, ...]:
    return tuple(
        bool(byte >> bit & 1) if byte is not None and valid >> bit & 1 else None
        for bit in range(8)
    )


def _timer(raw: bytes, pending: int, counts_down: int, in_seconds: int) -> Timer:
    if not pending or len(raw) < 6:
        return None
    if not counts_down:
        return combine(decode_date(raw[:4]), decode_time(raw[4:]))
    if (count := int.from_bytes(raw[:2], "little")) == _IDLE:
        return None
    return count if in_seconds else count * 60


@dataclass(frozen=True, slots=True)
class Outlet:
    """One entry of the outlet monitoring block. A delay of -1 means never."""

    address: int
    state: int
    auto_off_delay: int
    auto_on_delay: int


def parse_outlets(data: bytes) -> tuple[Outlet, ...]:
    """Read the entries by their stated size, which is 8 on some units."""
    block = Cursor(data, "outlet")
    count, size = block.take(2)
    if count > 64:
        raise BadAnswerError(reason=f"the outlet block lists {count} outlets")
    entries = [Cursor(block.take(size), "outlet") for _ in range(count)]
    return tuple(
        Outlet(each.byte(), each.byte(), each.word(signed=True), each.word(signed=True))
        for each in entries
    )
