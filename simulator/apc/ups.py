"""A Smart-UPS on a link: how it takes Modbus requests, and how that goes wrong."""

from collections import defaultdict
from enum import Enum, auto
import math
from typing import override

from simulator.unit import Reply

from . import modbus, writes
from .hid import HidLink
from .links import Link
from .registers import defined_words
from .settings import Model
from .state import Cause, State

WRITE_GAP_SECONDS = 0.2
RESTART_SECONDS = 1.5


class Mishap(Enum):
    """What can happen to one write."""

    LOST = auto()
    IGNORED = auto()
    """It is acknowledged, and does nothing."""
    BUSY = auto()
    UNANSWERED = auto()
    """It is carried out, and its answer is lost."""


class SmartUps(State):
    """A Smart-UPS on one link. A test may set any attribute.

    `commands` gets a name for each write carried out, such as `battery_test`,
    `signal_shutdown`, `off sog0`, `shutdown main+sog0 on_delay off_delay`,
    `set low_transfer 100`, `set sog0 stay_off 30` or `set name Rack`.
    """

    def __init__(self, model: Model, link: type[Link], *, main_group: bool) -> None:
        super().__init__(model, main_group=main_group)
        self.link = link(self)
        """Holds `reply_delay`, `byte_time` and the `sources` of outlet commands."""
        self.modbus_enabled = True
        """False makes the unit silent, as it comes from the factory."""
        self.refuse_undefined = False
        """Whether a read must start on a defined register, as on network cards."""
        self.ignore_writes = False
        """Whether writes are acknowledged but do nothing."""
        self.mishaps: defaultdict[int, list[Mishap]] = defaultdict(list)
        """For each register, what happens to the next writes to it, in turn."""
        self.overrides: dict[int, int] = {}
        """Raw 16-bit registers by address, read in place of the unit's own."""
        self._written_at = -math.inf
        self._silent_until = -math.inf

    @property
    def hid(self) -> HidLink:
        """The USB link, with its faults."""
        if not isinstance(self.link, HidLink):
            raise TypeError('This unit was not made with framing="hid"')
        return self.link

    @override
    def advance(self, seconds: float) -> list[Reply]:
        super().advance(seconds)
        return self.link.unasked()

    @override
    def receive(self, data: bytes) -> list[Reply]:
        return self.link.receive(data) if self.modbus_enabled else []

    @override
    def restart(self) -> None:
        self.link.restart()
        self.transfer_cause = Cause.INITIALIZATION

    @override
    def answer(self, unit_id: int, pdu: bytes) -> bytes | None:
        if unit_id != self.unit_id or self.now < self._silent_until:
            return None
        if pdu[0] in (modbus.WRITE_ONE, modbus.WRITE_MANY):
            gap, self._written_at = self.now - self._written_at, self.now
            if round(gap, 6) < WRITE_GAP_SECONDS:
                self.violations.append(f"write {gap * 1000:.0f} ms after a write")
                if self.strict:
                    self.restart()
                    self._silent_until = self.now + RESTART_SECONDS
                    return None
            if waiting := self.mishaps[int.from_bytes(pdu[1:3])]:
                return self._suffer(waiting.pop(0), pdu)
        return modbus.answer(pdu, self.model.functions, self.read, self._write)

    def _suffer(self, mishap: Mishap, pdu: bytes) -> bytes | None:
        if mishap is Mishap.UNANSWERED:
            modbus.answer(pdu, self.model.functions, self.read, self._write)
        busy = bytes([pdu[0] | 0x80, modbus.BUSY])
        return {Mishap.IGNORED: pdu[:5], Mishap.BUSY: busy}.get(mishap)

    @override
    def read(self, address: int, count: int = 1) -> list[int]:
        wanted = range(address, address + count)
        words = defined_words(self, wanted) | self.overrides
        if self.refuse_undefined and address not in words:
            raise modbus.ModbusError(modbus.ILLEGAL_ADDRESS)
        return [words.get(register, self.fill) for register in wanted]

    def _write(self, address: int, data: bytes) -> None:
        if self.ignore_writes:
            return
        was_bypass = self.bypass
        self.commands.append(writes.write(self, address, data, self.link.sources))
        if self.bypass != was_bypass:
            self.transfer_cause = Cause.PROTOCOL
        self._settle()
