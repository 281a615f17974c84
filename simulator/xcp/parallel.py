"""A parallel system of 9355s (2.31 and appendix B of that model's document)."""

from collections.abc import Mapping
from typing import Unpack, override

from simulator.unit import Reply

from .commands import EXIT, REQUESTED_MODE, SELECT, Command
from .profile import Profile
from .state import OVERLOAD
from .unit import Options, XcpUnit
from .wire import ACK_BLOCK, LIST, Ack, Acknowledged, RefusedError, listing

SYSTEM, LOCAL, DEFAULT = 0, 1, 0xFE
SET_CLOCK = 0x90
PORT_COMMANDS = (SELECT, 0x98, EXIT)


class ParallelSystem(XcpUnit):
    """The system level, and the selector that passes commands to a sub-unit.

    `sub_units[n]` is a unit with its own `commands`, alarms, `charge` and settings.
    Mains, the output and the load are set here. So is `charge`, for all at once; it
    reads as the lowest. `selected` is the sub-unit that answers, or 0 for the system.
    `reachable` holds only the local sub-unit, 1, as on the real system; the others
    answer "busy". `tie()` holds the port at that sub-unit, as its front panel can.
    """

    def __init__(
        self,
        profile: Profile,
        table: Mapping[int, Command],
        sub_units: Mapping[int, XcpUnit],
        **options: Unpack[Options],
    ) -> None:
        select = Command(lambda _, args: self._select(args[0]), (2,))
        super().__init__(profile, {**table, SELECT: select}, **options)
        self.sub_units = sub_units
        self.reachable = {LOCAL}
        self.mute: set[int] = set()
        """The sub-units whose selection gets no reply at all."""
        self.selected = self._home = SYSTEM
        self._shared_charge = self.charge

    def tie(self) -> None:
        """Keep the port at the level of the local sub-unit."""
        self.selected = self._home = LOCAL

    @property
    @override
    def overall_status(self) -> int:
        status = super().overall_status
        return 0xE0 if status == 0xF0 and OVERLOAD in self.alarms else status

    @override
    def restart(self) -> None:
        super().restart()
        self.selected = self._home

    @override
    def execute(self, request: bytes) -> tuple[int, bytes]:
        code = request[0]
        if code == REQUESTED_MODE:
            self.selected = self._home
        if self.selected and code not in PORT_COMMANDS:
            return self.sub_units[self.selected].execute(request)
        answer = super().execute(request)
        if code == SET_CLOCK and answer == (ACK_BLOCK, bytes([Ack.ACCEPTED]) + request):
            for unit in self.sub_units.values():
                unit.clock = self.clock
        return answer

    @override
    def _answer(self, request: bytes) -> list[Reply]:
        if request[0] == SELECT and self.mute.intersection(request[1:2]):
            return []
        return super()._answer(request)

    @override
    def note(self, name: str) -> None:
        self.sub_units.get(self.selected, self).commands.append(name)

    @override
    def conditions(self) -> dict[int, int]:
        found = super().conditions()
        capacity = sum(unit.profile.watts for unit in self.sub_units.values())
        for unit in self.sub_units.values():
            unit.mains, unit.output_on = self.mains, self.output_on
            unit.bypass, unit.baudrate = self.bypass, self.baudrate
            unit.input_voltage = self.input_voltage
            unit.full_runtime, unit.low_charge = self.full_runtime, self.low_charge
            unit.load = self.load * self.profile.watts / capacity
            unit.settle()
            found = unit.alarms | found
        return found

    @override
    def settle(self) -> None:
        if self.charge != self._shared_charge:
            for unit in self.sub_units.values():
                unit.charge = self.charge
        self._take_lowest_charge()
        super().settle()

    @override
    def elapse(self, seconds: float) -> None:
        super().elapse(seconds)
        for unit in self.sub_units.values():
            unit.elapse(seconds)
        self._take_lowest_charge()

    def _take_lowest_charge(self) -> None:
        lowest = min(unit.charge for unit in self.sub_units.values())
        self.charge = self._shared_charge = lowest

    def _select(self, number: int) -> Acknowledged:
        if number in (SYSTEM, DEFAULT, LIST):
            if self._home:
                raise RefusedError(Ack.BUSY)
            self.selected = SYSTEM
        elif number not in self.sub_units:
            raise RefusedError(Ack.INVALID)
        elif number not in self.reachable:
            raise RefusedError(Ack.BUSY)
        else:
            self.selected = number
        return listing(SYSTEM, *self.sub_units) if number == LIST else Acknowledged()
