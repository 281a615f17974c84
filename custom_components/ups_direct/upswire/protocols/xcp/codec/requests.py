"""The command codes, and how to tell the reply to a command from any other."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

from .frames import Block

ACKNOWLEDGE_BLOCK = 0x09
REPORT_CAPABILITIES = 0xFF
"""In place of a parameter: asks which parameters there are, and changes nothing."""


class Code(IntEnum):
    """The first byte of a command. From 0x80 on they control the unit."""

    IDENTIFICATION = 0x31
    HISTORY = 0x32
    STATUS = 0x33
    METERS = 0x34
    ALARMS = 0x35
    CONFIGURATION = 0x36
    STATISTICS = 0x38
    WAVEFORM = 0x3A
    BATTERY = 0x3B
    LIMITS = 0x3C
    TEST_RESULTS = 0x3F
    COMMAND_LIST = 0x40
    OUTLETS = 0x41
    PORT_CAPABILITIES = 0x42
    TOPOLOGY = 0x43
    PORT_LIST = 0x44
    READ_SCRATCHPAD = 0x45
    READ_FIELD = 0x46
    DATA_PROVIDER = 0x50
    HAWK = 0x58
    BYPASS = 0x88
    TURN_ON = 0x89
    OFF_AND_RESTART = 0x8A
    TURN_OFF = 0x8B
    LOWER_VOLTAGE = 0x8C
    RAISE_VOLTAGE = 0x8D
    CONDITIONAL_OFF = 0x8E
    SET_CLOCK = 0x90
    ON_IN_MINUTES = 0x91
    ON_AT = 0x92
    OFF_IN_MINUTES = 0x93
    OFF_AT = 0x94
    SET_PARAMETER = 0x95
    WRITE_FIELD = 0x96
    SET_OUTLET = 0x97
    SET_PORT = 0x98
    WRITE_SCRATCHPAD = 0x99
    POWER_STRATEGY = 0x9A
    REQUESTED_MODE = 0xA0
    UNREQUESTED_MODE = 0xA1
    BATTERY_TEST = 0xB1
    SYSTEM_TEST = 0xB2
    POWER_SOURCE = 0xB3
    SELECT = 0xCE
    AUTHORIZE = 0xCF
    EXIT_TO_MENU = 0xFA
    EXIT = 0xFF

    @property
    def block(self) -> int:
        """The number of the block that answers this command when all is well."""
        if self in _ODD_BLOCKS:
            return _ODD_BLOCKS[self]
        return self - 0x30 if self < Code.READ_FIELD else ACKNOWLEDGE_BLOCK


EXITS = frozenset({Code.EXIT_TO_MENU, Code.EXIT})
_ODD_BLOCKS = {Code.HAWK: 0x58, Code.REQUESTED_MODE: 0x01, Code.UNREQUESTED_MODE: 0x01}
_TEST_ABORTED = b"\x03"


@dataclass(frozen=True, slots=True)
class Request:
    """One command with its parameters."""

    code: Code
    parameters: bytes = field(default=b"", repr=False)
    echo: int = 0
    """How many bytes of the parameters an acknowledgement must repeat."""
    accepts: Callable[[bytes], bool] = lambda _data: True
    """Tells the wanted data from other data that has the same block number."""
    secret: bool = False

    @property
    def payload(self) -> bytes:
        """What goes into the frame."""
        return bytes([self.code]) + self.parameters

    @property
    def controls(self) -> bool:
        """Whether it needs authorization, and a quiet line afterwards."""
        return self.code >= 0x80 and self.code is not Code.SELECT

    @property
    def name(self) -> str:
        """What to call it in an error."""
        return f"command 0x{self.code:02X}"

    def answered_by(self, block: Block) -> bool:
        """Whether the block can be the reply."""
        if block.number == ACKNOWLEDGE_BLOCK:
            echoed = block.data[1 : 2 + self.echo]
            return bool(echoed) and self.payload.startswith(echoed)
        if self.code is Code.BATTERY_TEST and block.number == Code.BATTERY.block:
            # Early units refuse a test with the battery block.
            return block.data.startswith(_TEST_ABORTED)
        return block.number == self.code.block and self.accepts(block.data)


def word(value: int) -> bytes:
    """Return 16 bits, low byte first; -1 becomes 0xFFFF."""
    return (value & 0xFFFF).to_bytes(2, "little")
