"""Carry out commands, behind the password."""

import asyncio
from collections.abc import Awaitable, Callable

from ..errors import NoAnswerError, NotConfirmedError, UpsError
from .channel import Channel
from .commands import CALL_FUNCTION, COMMAND_LEVEL, FUNCTION_LEVEL, Operation
from .errors import LockedError, NoEffectError
from .items import CHALLENGE, COMMAND_XID, FUNCTION_XID, PASSWORD_XID, STATUS, Query

_AUTHORIZATION = 30 * 60
_CHALLENGE_ATTEMPTS = 4
_FUNCTION_WAIT = 2.0
_READ_BACKS = 20
_READ_BACK_PAUSE = 0.25


class Control:
    """Sends each command once.

    A command goes out even if the unit was not unlocked from here, because another
    program, or an earlier run of this one, may have done that.
    """

    def __init__(self, channel: Channel, device: str) -> None:
        self._channel = channel
        self._device = device
        self._level = 0
        self._expires = 0.0

    async def challenge(self) -> int:
        """Fetch a new challenge, which makes those before it void."""
        for _ in range(_CHALLENGE_ATTEMPTS):
            if (challenge := await self._channel.get_once(CHALLENGE)) is not None:
                return challenge
        raise NoAnswerError(device=self._device)

    async def authorize(self, level: int, password: int) -> None:
        """Ask for an access level. Level 0 locks the unit."""
        with self._channel.concealed():
            await self._channel.set(PASSWORD_XID, f"{level}{password:08X}")
            self._level = level
            self._expires = asyncio.get_running_loop().time() + _AUTHORIZATION
            # Should the unit echo the password, that is over by its next answer.
            await self._channel.get(STATUS)

    async def operate(
        self,
        operation: Operation,
        radix: int,
        read_flag: Callable[[str], Awaitable[object]],
    ) -> None:
        """Write item 806, and watch the status word for the effect."""
        name = operation.command.key
        await self.write(COMMAND_XID, operation.payload(radix))
        for _ in range(_READ_BACKS):
            await asyncio.sleep(_READ_BACK_PAUSE)
            try:
                flag = await read_flag(operation.flag.key)
            except UpsError as error:
                raise NotConfirmedError(name=name) from error
            if flag is None:
                raise NotConfirmedError(name=name)
            if flag == operation.expected:
                return
        raise self._no_effect(name, COMMAND_LEVEL)

    async def call(self, payload: str) -> list[str]:
        """Call a firmware function, and return its output values."""
        query = Query(FUNCTION_XID, str, payload)
        if (outputs := await self._channel.get_once(query, _FUNCTION_WAIT)) is None:
            raise self._no_effect(CALL_FUNCTION.key, FUNCTION_LEVEL)
        return outputs.split(",") if outputs else []

    async def write(self, xid: int, payload: str) -> None:
        """Write an item, but not into a line where nothing listens."""
        await self._channel.get(STATUS)
        await self._channel.set(xid, payload)

    def _no_effect(self, name: str, level: int) -> UpsError:
        if self._level >= level and asyncio.get_running_loop().time() < self._expires:
            return NoEffectError(name=name)
        return LockedError(name=name, level=level)
