"""Send commands, and unlock the unit for those that need its password."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from ...driver.clock import now
from ...driver.read_back import EffectCheck, carry_out, outcome
from ...errors import NoAnswerError, NotTakenError, UpsError
from ...model.commands import ANSWER, GET_CHALLENGE
from ...model.snapshot import Snapshot
from .channel import Channel
from .codec import items
from .errors import LockedError, NoEffectError
from .tables import commands

_UNLOCKED_SECONDS = 30 * 60
_CHALLENGE_ATTEMPTS = 4
_FUNCTION_TIMEOUT_SECONDS = 2.0
_ATTEMPTS = 2
_READ_BACK_SECONDS = 5.0
"""Seconds that an inverter or a rectifier is given to start."""


class Commands:
    """Sends the commands of one unit.

    A command goes out even if the unit was not unlocked from here, because another
    program, or an earlier run of this one, may have done that.
    """

    def __init__(
        self,
        channel: Channel,
        device: str,
        read_status: Callable[[], Awaitable[Snapshot]],
    ) -> None:
        self._channel = channel
        self._device = device
        self._read_status = read_status
        self._level = 0
        self._expires = 0.0

    async def send(self, key: str, arguments: Mapping[str, Any], radix: int) -> Any:
        """Carry out a command, and return what it reports."""
        reserved = self._channel.envelope.reserved
        match key:
            case GET_CHALLENGE.key:
                return {"challenge": f"{await self._challenge():08X}"}
            case commands.UNLOCK.key:
                answer = commands.parse_answer(arguments[ANSWER.key])
                await self._authorize(arguments[commands.LEVEL.key], answer)
            case commands.LOCK.key:
                await self._authorize(0, 0)
            case commands.CALL_FUNCTION.key:
                payload = commands.function_payload(**arguments, reserved=reserved)
                return {"outputs": await self._call(payload)}
            case commands.RUN_FUNCTION.key:
                payload = commands.function_payload(**arguments, reserved=reserved)
                return await self._write(key, items.FUNCTION_XID, payload)
            case commands.CONFIGURE_BOARD.key:
                payload = commands.board_payload(**arguments, reserved=reserved)
                return await self._write(key, items.BOARD_XID, payload)
            case _:
                return await self._operate(commands.OPERATIONS[key], radix)
        return None

    async def _challenge(self) -> int:
        """Fetch a new challenge, which makes those before it void."""
        for _ in range(_CHALLENGE_ATTEMPTS):
            if (challenge := await self._channel.get_once(items.CHALLENGE)) is not None:
                return challenge
        raise NoAnswerError(device=self._device)

    async def _authorize(self, level: int, password: int) -> None:
        """Ask for an access level. Level 0 locks the unit."""
        with self._channel.concealed():
            await self._channel.set(items.PASSWORD_XID, f"{level}{password:08X}")
            self._level = level
            self._expires = now() + _UNLOCKED_SECONDS
            # Should the unit echo the password, that is over by its next answer.
            await self._channel.get(items.STATUS)

    async def _operate(self, operation: commands.Operation, radix: int) -> object:
        """Write item 806, and watch the status word for the effect."""
        name, payload = operation.command.key, operation.payload(radix)

        async def took() -> bool | None:
            flag = (await self._read_status()).values.get(operation.flag.key)
            return None if flag is None else flag == operation.expected

        try:
            return await self._write(name, items.COMMAND_XID, payload, took)
        except NotTakenError as error:
            raise self._no_effect(name, commands.COMMAND_LEVEL) from error

    async def _call(self, payload: str) -> list[str]:
        """Call a firmware function, and return its output values."""
        query = items.Query(items.FUNCTION_XID, str, payload)
        if (
            outputs := await self._channel.get_once(query, _FUNCTION_TIMEOUT_SECONDS)
        ) is None:
            raise self._no_effect(commands.CALL_FUNCTION.key, commands.FUNCTION_LEVEL)
        return outputs.split(",") if outputs else []

    async def _write(
        self, name: str, xid: int, payload: str, took: EffectCheck | None = None
    ) -> object:
        """Write an item, after checking that the unit answers."""
        await self._channel.get(items.STATUS)
        return outcome(
            await carry_out(
                name,
                lambda _: self._channel.set(xid, payload),
                took,
                before=False,
                tries=_ATTEMPTS,
                timeout=_READ_BACK_SECONDS,
            )
        )

    def _no_effect(self, name: str, level: int) -> UpsError:
        if self._level >= level and now() < self._expires:
            return NoEffectError(name=name)
        return LockedError(name=name, level=level)
