"""The commands that are one bit in one register."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ....driver import read_back
from ....model import commands
from ....model.features import Command, Rank
from .. import status
from ..codec import Field, Image
from ..errors import WriteRefusedError
from ..tables import blocks, registers, states
from ..tables.states import BitState
from .writer import Writer


@dataclass(frozen=True, slots=True)
class _BitCommand:
    """A command. `shown` tells whether it took effect, if the unit shows that."""

    register: Field
    bit: int
    shown: Callable[[Image], bool] | None = None

    async def carry_out(self, name: str, writer: Writer) -> bool:
        shown = self.shown and partial(self.shown, writer.image)
        return await writer.order(name, self.register, 1 << self.bit, shown)


@dataclass(frozen=True, slots=True)
class _TestCommand:
    """A command that is always acknowledged, and refused in a status register."""

    register: Field
    result: BitState
    reason: BitState

    async def carry_out(self, name: str, writer: Writer) -> bool:
        image = writer.image
        before, acknowledged = self.result.field.bits(image), False

        async def send(_: int) -> None:
            nonlocal acknowledged
            # A second refusal for the same reason changes nothing.
            if acknowledged:
                self._check(name, image)
            await writer.write(name, self.register, [1])
            acknowledged = True

        def changed() -> bool:
            running = self.result.decode(image) in status.RUNNING
            return running or self.result.field.bits(image) != before

        await read_back.carry_out(name, send, writer.took(changed), before=False)
        self._check(name, image)
        return True

    def _check(self, name: str, image: Image) -> None:
        if self.result.decode(image) == "refused":
            why = self.reason.decode(image) or "none"
            reason = self.reason.reading.states[why].lower()
            raise WriteRefusedError(
                name=name, reason="it gave no reason" if why == "none" else reason
            )


def _rare(key: str, name: str, *, power: bool = False) -> Command:
    return Command(key, name, power=power, rank=Rank.RARE)


def _in_bypass(image: Image) -> bool:
    return bool(registers.STATUS.bits(image) & status.BYPASS)


_FACTORY_RESET = Command(
    "factory_reset", "Restore factory settings", power=True, rank=Rank.LIBRARY
)
_BYPASS = (commands.ENTER_BYPASS, commands.LEAVE_BYPASS)

_COMMANDS: dict[Command, _BitCommand | _TestCommand] = {
    commands.START_TEST: _TestCommand(
        registers.TEST_COMMAND, states.TEST_RESULT, states.TEST_REASON
    ),
    # It runs the battery down, and an outage just after it would cut the load.
    _rare("start_calibration", "Start runtime calibration", power=True): _TestCommand(
        registers.CALIBRATION_COMMAND,
        states.CALIBRATION_RESULT,
        states.CALIBRATION_REASON,
    ),
    _rare("cancel_calibration", "Cancel runtime calibration"): _BitCommand(
        registers.CALIBRATION_COMMAND,
        1,
        lambda image: states.CALIBRATION_RESULT.decode(image) not in status.RUNNING,
    ),
    commands.PANEL_TEST: _BitCommand(registers.PANEL_COMMAND, 0),
    commands.MUTE: _BitCommand(
        registers.PANEL_COMMAND,
        2,
        lambda image: states.BEEPER.decode(image) != "sounding",
    ),
    Command("unmute", "Unmute alarm", power=False, rank=Rank.SECONDARY): _BitCommand(
        registers.PANEL_COMMAND, 3, lambda image: states.BEEPER.decode(image) != "muted"
    ),
    _rare("acknowledge_battery_alarms", "Acknowledge battery alarms"): _BitCommand(
        registers.PANEL_COMMAND, 5
    ),
    _rare("acknowledge_wiring_alarm", "Acknowledge site wiring alarm"): _BitCommand(
        registers.PANEL_COMMAND, 6
    ),
    commands.ENTER_BYPASS: _BitCommand(registers.UPS_COMMAND, 4, _in_bypass),
    commands.LEAVE_BYPASS: _BitCommand(
        registers.UPS_COMMAND, 5, lambda image: not _in_bypass(image)
    ),
    _rare("clear_faults", "Clear faults", power=True): _BitCommand(
        registers.UPS_COMMAND, 9
    ),
    _FACTORY_RESET: _BitCommand(registers.UPS_COMMAND, 3),
}

FEATURES = tuple(_COMMANDS)


def features(*, bypass: bool) -> list[Command]:
    """Return the commands of a unit with or without a bypass."""
    return [command for command in FEATURES if bypass or command not in _BYPASS]


async def carry_out(command: Command, writer: Writer) -> bool:
    """Send one of `FEATURES`. Return whether its effect showed."""
    shown = await _COMMANDS[command].carry_out(command.key, writer)
    if command == _FACTORY_RESET:
        await read_back.watch(command.key, writer.took(lambda: True, *blocks.STORED))
    return shown
