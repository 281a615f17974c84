"""What a unit can be told, and the payloads that say it."""

from dataclasses import dataclass, replace
import re

from ....errors import InvalidValueError
from ....model import commands
from ....model.features import Command, Rank, Reading
from ....model.parameters import Parameter
from ..codec.items import HEX
from . import flags

COMMAND_LEVEL = 5
FUNCTION_LEVEL = 9

_ON = 1 << 15
_MAX_BOARD_PARAMETERS = 10


@dataclass(frozen=True, slots=True)
class Operation:
    """One value of item 806, and the status flag that shows its effect."""

    command: Command
    word: int
    flag: Reading
    expected: bool

    def payload(self, radix: int) -> str:
        """Spell the value as the unit spells its own numbers."""
        return f"{self.word:04X}" if radix == HEX else str(self.word)


def _pair(bit: int, flag: Reading, on: Command, off: Command) -> list[Operation]:
    return [
        Operation(on, 1 << bit | _ON, flag, True),
        Operation(off, 1 << bit, flag, False),
    ]


def _switch(
    bit: int, flag: Reading, key: str, *, power: bool = True
) -> list[Operation]:
    what = key.replace("_", " ")
    on, off = (
        Command(f"turn_{key}_{to}", f"Turn {what} {to}", power=power, rank=Rank.RARE)
        for to in ("on", "off")
    )
    return _pair(bit, flag, on, off)


OPERATIONS = {
    operation.command.key: operation
    for operation in (
        Operation(commands.MUTE, 1 | _ON, flags.BUZZER, False),
        *_switch(4, flags.INVERTER, "inverter"),
        *_switch(5, flags.RECTIFIER, "rectifier"),
        *_pair(6, flags.BYPASS, commands.ENTER_BYPASS, commands.LEAVE_BYPASS),
        *_switch(8, flags.ECO, "eco_mode"),
        *_switch(9, flags.ENERGY_MANAGEMENT, "energy_management"),
        *_switch(12, flags.PARALLEL_VALUES, "parallel_readings", power=False),
    )
}

LEVEL = Parameter("level", int, default=COMMAND_LEVEL, minimum=1, maximum=9)
UNLOCK = replace(commands.UNLOCK, parameters=(commands.ANSWER, LEVEL))
LOCK = Command("lock", "Lock", power=False, rank=Rank.RARE)

NUMBER = Parameter("number", int, required=True, minimum=1, maximum=99)
INPUTS = Parameter("inputs", str, default="", maximum=111)
BOARD_TYPE = Parameter("board_type", int, required=True, minimum=0, maximum=9)
# The message has 13 to 101 characters, of which 7 come before these.
PARAMETERS = Parameter("parameters", str, required=True, minimum=6, maximum=94)


def _service(key: str, name: str, *parameters: Parameter) -> Command:
    # What these do is up to the firmware, so they may well touch the output.
    return Command(key, name, parameters, power=True, rank=Rank.LIBRARY)


CALL_FUNCTION = _service("call_function", "Call a firmware function", NUMBER, INPUTS)
RUN_FUNCTION = _service("run_function", "Run a firmware function", NUMBER, INPUTS)
CONFIGURE_BOARD = _service(
    "configure_board", "Configure an interface board", BOARD_TYPE, PARAMETERS
)

_ALWAYS = (
    commands.GET_CHALLENGE,
    UNLOCK,
    LOCK,
    CALL_FUNCTION,
    RUN_FUNCTION,
    CONFIGURE_BOARD,
)
FEATURES = (*_ALWAYS, *(operation.command for operation in OPERATIONS.values()))


def supported(mask: int) -> list[Command]:
    """Return the commands of a unit whose item 806 reads as `mask`."""
    offered = [each.command for each in OPERATIONS.values() if each.word & ~_ON & mask]
    return [*_ALWAYS, *offered]


def parse_answer(text: str) -> int:
    """Read the answer to a challenge. An error does not show it."""
    if (match := re.fullmatch(r"(?:0x)?([0-9a-f]{1,8})", text.strip().lower())) is None:
        raise InvalidValueError(
            name=commands.ANSWER.key,
            value="that",
            reason="it must be a 32-bit number in hex, of up to eight digits",
        )
    return int(match[1], HEX)


def function_payload(number: int, inputs: str, reserved: frozenset[str]) -> str:
    """Return the data of item 3023."""
    return f"{number:02d}{_sendable(INPUTS, inputs, reserved)}"


def board_payload(board_type: int, parameters: str, reserved: frozenset[str]) -> str:
    """Return the data of item 170."""
    listed = _sendable(PARAMETERS, parameters, reserved).split(",")
    if len(listed) > _MAX_BOARD_PARAMETERS or not all(listed):
        raise PARAMETERS.invalid(
            parameters,
            f"it must be 1 to {_MAX_BOARD_PARAMETERS} values with commas between",
        )
    return f"{board_type}{len(listed):02d}{parameters}"


def _sendable(parameter: Parameter, text: str, reserved: frozenset[str]) -> str:
    for character in text:
        if character in reserved or not " " <= character <= "~":
            raise parameter.invalid(text, f"a frame cannot carry {character!r}")
    return text
