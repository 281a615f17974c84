"""The serial ports: their blocks and their parameters."""

from .power import Timer
from .state import Port, Ups
from .wire import LIST, Ack, Acknowledged, RefusedError, counted, integer, words

THIS_PORT = 1
IN_USE = 5
BAUDRATE, ASSIGN, UNASSIGN = 1, 5, 6
LINE_SETTINGS = {
    2: ("stop_bits", (0, 1)),
    3: ("data_bits", (0, 1)),
    4: ("parity", (0, 1, 2, 3, 4)),
    7: ("usage", (0, 2, 4)),
}
BAUDRATE_CODES = {1200: 5, 2400: 6, 4800: 7, 9600: 8, 19200: 9, 38400: 10}
ACK_BITS = 240
"""The acknowledgement of a new speed at its longest, which is in ASCII mode."""


def capabilities(ups: Ups, args: bytes) -> bytes:
    """Build the communication capabilities block (5.1.2)."""
    profile = ups.profile
    return (
        bytes([_port_number(ups, args[0]), len(profile.baudrates)])
        + words(*profile.baudrates)
        + bytes([profile.max_command])
        + words(profile.max_response)
    )


def port_list(ups: Ups, _: bytes) -> bytes:
    """Build the port list block (5.1.3)."""
    block = bytes([len(ups.ports), THIS_PORT])
    for number, port in ups.ports.items():
        setup = port.stop_bits << 6 | port.data_bits << 3 | port.parity
        usage = IN_USE if number == THIS_PORT else port.usage
        block += bytes([number]) + words(_baudrate(ups, number))
        block += bytes([setup, usage]) + counted(bytes(sorted(port.outlets)))
    return block


def port_setup(ups: Ups, number: int) -> int:
    """Return a port's word in the config block (5.2.2.3)."""
    if not (port := ups.ports.get(number)):
        return 0
    code = BAUDRATE_CODES.get(_baudrate(ups, number), 0)
    return code << 8 | port.stop_bits << 5 | port.data_bits << 2 | min(port.parity, 3)


def set_port(ups: Ups, args: bytes) -> Acknowledged:
    """Set a port's parameter, or list the ports and parameters (6.3.2)."""
    number, parameter, value = _port_number(ups, args[0]), args[1], integer(args[2:])
    known = ups.profile.port_parameters
    if parameter == LIST:
        return Acknowledged(echo=bytes([len(ups.ports), LIST, *known]))
    if parameter not in known:
        raise RefusedError(Ack.INVALID)
    port = ups.ports[number]
    if parameter == BAUDRATE:
        _set_baudrate(ups, port, value)
    elif parameter in (ASSIGN, UNASSIGN):
        if value not in ups.outlets:
            raise RefusedError(Ack.INVALID)
        (port.outlets.add if parameter == ASSIGN else port.outlets.discard)(value)
    else:
        name, allowed = LINE_SETTINGS[parameter]
        if value not in allowed:
            raise RefusedError(Ack.OUT_OF_RANGE)
        setattr(port, name, value)
    return Acknowledged(f"set_port {number} {parameter} {value}")


def _set_baudrate(ups: Ups, port: Port, baudrate: int) -> None:
    def change() -> None:
        ups.baudrate = baudrate

    if baudrate not in ups.profile.baudrates:
        raise RefusedError(ups.profile.range_error)
    port.baudrate = baudrate
    if port is ups.ports[THIS_PORT]:
        # The acknowledgement still goes out at the old speed.
        sent = ups.reply_delay + ACK_BITS / ups.baudrate
        ups.timers[Timer.BAUDRATE] = ups.after(sent, change)


def _baudrate(ups: Ups, number: int) -> int:
    return ups.baudrate if number == THIS_PORT else ups.ports[number].baudrate


def _port_number(ups: Ups, asked: int) -> int:
    if (number := asked or THIS_PORT) not in ups.ports:
        raise RefusedError(Ack.INVALID)
    return number
