"""The table of appendix B: what each command code does, and how long it may be."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import partial

from . import identity, load_control, meters, ports, selftest, service, settings, status
from .power import Timer
from .state import Ups
from .wire import Acknowledged

AUTHORIZE = 0xCF
SELECT = 0xCE
EXIT_TO_MENU, EXIT = 0xFA, 0xFF
REQUESTED_MODE, UNREQUESTED_MODE = 0xA0, 0xA1


@dataclass(frozen=True, slots=True)
class Command:
    """A function from a command's parameters to its data block or acknowledgement."""

    run: Callable[[Ups, bytes], bytes | Acknowledged]
    lengths: Container[int] = (1,)
    """The LEN bytes that it takes, which count its code."""
    block: int | None = None
    """The number of its data block, where that is not its code less 0x30."""


def _set_mode(unrequested: bool, ups: Ups, args: bytes) -> bytes:
    ups.unrequested = unrequested
    return identity.identity(ups, args)


def _leave(name: str, ups: Ups, _: bytes) -> Acknowledged:
    ups.xcp_mode = ups.unrequested = False
    return Acknowledged(name)


STANDARD = {
    0x31: Command(identity.identity),
    0x32: Command(status.history, (1, 5)),
    0x33: Command(status.status, (1, 2)),
    0x34: Command(meters.meters),
    0x35: Command(status.alarms),
    0x36: Command(identity.configuration),
    0x38: Command(meters.statistics),
    0x3A: Command(service.waveform, (7,)),
    0x3B: Command(selftest.battery),
    0x3C: Command(identity.limits),
    0x3F: Command(selftest.results),
    0x40: Command(identity.command_list),
    0x41: Command(status.outlets),
    0x42: Command(ports.capabilities, (2,)),
    0x43: Command(identity.topology),
    0x44: Command(ports.port_list),
    0x45: Command(settings.read_scratchpad, (2,)),
    0x58: Command(service.hawk, (3, 5), block=0x58),
    0x88: Command(load_control.go_to_bypass, (1, 3)),
    0x89: Command(load_control.output_on, (1, 2)),
    0x8A: Command(load_control.off_and_restart, (2, 3, 4)),
    0x8B: Command(load_control.output_off, (1, 2)),
    0x8C: Command(partial(settings.step_voltage, -1)),
    0x8D: Command(partial(settings.step_voltage, 1)),
    0x8E: Command(load_control.conditional_off, (2,)),
    0x90: Command(settings.set_clock, (9,)),
    0x91: Command(partial(load_control.in_minutes, Timer.ON), (3, 4)),
    0x92: Command(partial(load_control.at_date, Timer.ON), (7, 8)),
    0x93: Command(partial(load_control.in_minutes, Timer.OFF), (3, 4)),
    0x94: Command(partial(load_control.at_date, Timer.OFF), (7, 8)),
    0x95: Command(settings.set_parameter, (4,)),
    0x97: Command(load_control.outlet_parameter, (5,)),
    0x98: Command(ports.set_port, (5,)),
    0x99: Command(settings.write_scratchpad, range(3, 19)),
    0x9A: Command(settings.set_strategy, (2,)),
    REQUESTED_MODE: Command(partial(_set_mode, False), block=0x01),
    UNREQUESTED_MODE: Command(partial(_set_mode, True), block=0x01),
    0xB1: Command(selftest.battery_test, (3,)),
    0xB2: Command(selftest.system_test, (2, 3)),
    0xB3: Command(settings.update_power_source, range(8, 24)),
    EXIT_TO_MENU: Command(partial(_leave, "exit_to_menu")),
    EXIT: Command(partial(_leave, "exit")),
}
RECOGNIZED = {*STANDARD, 0x46, 0x50, 0x96, 0xCD, SELECT}

WITHOUT_OUTLETS = STANDARD | {
    0x89: Command(load_control.output_on),
    0x8A: Command(load_control.off_and_restart, (2, 3)),
    0x8B: Command(load_control.output_off),
    0x91: Command(STANDARD[0x91].run, (3,)),
    0x93: Command(STANDARD[0x93].run, (3,)),
    0xB1: Command(selftest.idle_battery_test, (3,)),
}
"""The forms that the 9355 and the 3105 take."""
