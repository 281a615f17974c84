"""Write to the unit once, and read back what came of it."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import date

from ...errors import NotConfirmedError, UpsError
from ..channel.base import Channel, now
from ..channel.memory import Memory
from ..codec import Block, Field
from ..errors import ExceptionReplyError, SettingKeptError, WriteRefusedError
from ..settings import Stored
from ..tables import blocks

_PATIENCE = 3.0
_READ_BACK_PAUSE = 0.25


class Writer:
    """The steps that all commands and settings are made of."""

    def __init__(
        self,
        channel: Channel,
        memory: Memory,
        read_status: Callable[[], Awaitable[None]],
    ) -> None:
        self.image = memory.image
        self.refresh = memory.refresh
        self.sources = channel.sources
        self._channel = channel
        self._read_status = read_status

    async def write(self, name: str, field: Field, words: Sequence[int]) -> bool:
        """Write a field. Return whether the unit was heard to acknowledge it."""
        try:
            return await self._channel.write(field.address, words)
        except ExceptionReplyError as error:
            raise WriteRefusedError(name=name, reason=error.reason) from error

    async def order(self, name: str, field: Field, bits: int) -> bool:
        """Write a command. Return whether the unit was heard to acknowledge it."""
        return await self.write(name, field, field.encode(bits))

    async def sees(self, name: str, done: Callable[[], object], *also: Block) -> bool:
        """Read the status, and other blocks, for a while or until `done` is true."""
        deadline = now() + _PATIENCE
        while True:
            last_chance = now() >= deadline
            try:
                await self._read_status()
                await self.refresh(*also)
            except UpsError as error:
                raise NotConfirmedError(name=name) from error
            if done() or last_chance:
                return bool(done())
            await asyncio.sleep(_READ_BACK_PAUSE)

    async def confirm(
        self, name: str, done: Callable[[], object], *also: Block
    ) -> None:
        """Raise unless the unit shows the effect of a command."""
        if not await self.sees(name, done, *also):
            raise NotConfirmedError(name=name)

    async def store(self, stored: Stored, value: int | str | date) -> None:
        """Change a setting."""
        name, field, words = stored.setting.key, stored.register, stored.encode(value)
        # Compared as values: the unit may pad a text in its own way.
        wanted = stored.decode(dict(enumerate(words, field.address)))
        acknowledged = await self.write(name, field, words)
        if await self.sees(
            name, lambda: stored.decode(self.image) == wanted, blocks.holding(field)
        ):
            return
        if acknowledged:
            raise SettingKeptError(name=name, value=stored.decode(self.image))
        raise NotConfirmedError(name=name)
