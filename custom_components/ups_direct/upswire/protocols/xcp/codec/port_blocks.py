"""The blocks that describe a unit's serial ports."""

from dataclasses import dataclass

from .cursor import Cursor

PARITIES = ("none", "odd", "even", "mark", "space")
_USAGES = (
    "unused",
    "unknown",
    "waiting_for_ups",
    "ups",
    "waiting_for_software",
    "software",
    "display",
    "multi_drop",
    "outlet_controller",
)


@dataclass(frozen=True, slots=True)
class PortCapabilities:
    """What one port can do. The sizes are in bytes."""

    port: int
    baudrates: tuple[int, ...]
    longest_command: int
    longest_response: int


def parse_port_capabilities(data: bytes) -> PortCapabilities:
    """Read the communication capabilities block."""
    block = Cursor(data, "communication capabilities")
    port, count = block.take(2)
    baudrates = tuple(block.word() for _ in range(count))
    return PortCapabilities(port, baudrates, block.byte(), block.word())


@dataclass(frozen=True, slots=True)
class Port:
    """How one port is set up. A code that the specification lacks is None."""

    port: int
    this_port: bool
    baudrate: int
    data_bits: int
    parity: str | None
    stop_bits: int
    hardware_handshake: bool
    software_handshake: bool
    usage: str | None
    outlets: tuple[int, ...]
    """Where a load command from this port goes if it names no outlet."""


def parse_port_list(data: bytes) -> list[Port]:
    """Read the communication port list block."""
    block = Cursor(data, "port list")
    count, this = block.take(2)
    return [_port(block, this) for _ in range(count)]


def _port(block: Cursor, this: int) -> Port:
    number, baudrate = block.byte(), block.word()
    setup, usage = block.take(2)
    return Port(
        number,
        number == this,
        baudrate,
        data_bits=8 if setup & 0x08 else 7,
        parity=dict(enumerate(PARITIES)).get(setup & 0x07),
        stop_bits=2 if setup & 0x40 else 1,
        hardware_handshake=bool(setup & 0x10),
        software_handshake=bool(setup & 0x20),
        usage=dict(enumerate(_USAGES)).get(usage),
        outlets=tuple(block.counted()),
    )
