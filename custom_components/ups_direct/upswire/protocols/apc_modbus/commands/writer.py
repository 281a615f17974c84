"""The steps that all commands and settings are made of."""

from collections.abc import Awaitable, Callable, Sequence
from datetime import date
from typing import Protocol

from ....driver import read_back
from ....errors import DeclinedError, NotConfirmedError
from ....model.snapshot import Value
from ..channel.base import Channel
from ..channel.memory import Memory
from ..codec import Block, Field
from ..errors import BUSY, ExceptionReplyError, WriteRefusedError
from ..settings import Stored
from ..tables import blocks

type Shown = Callable[[], bool | None]
"""Tells from the registers as last read whether a command has had its effect."""


class Look(Protocol):
    """Reads and publishes the status, and then reads other blocks."""

    def __call__(self, *also: Block) -> Awaitable[None]:
        """Read."""


class Writer:
    """Writes, and reads back."""

    def __init__(self, channel: Channel, memory: Memory, look: Look) -> None:
        self.channel = channel
        self.image = memory.image
        self.refresh = memory.refresh
        self.look = look

    async def write(self, name: str, field: Field, words: Sequence[int]) -> None:
        """Write a field once, and raise unless the unit is heard to acknowledge it."""
        try:
            acknowledged = await self.channel.write(field.address, words)
        except ExceptionReplyError as error:
            if error.code == BUSY:
                raise DeclinedError(name=name) from error
            raise WriteRefusedError(name=name, reason=error.reason) from error
        if not acknowledged:
            raise NotConfirmedError(name=name)

    def took(self, shown: Shown, *also: Block) -> read_back.EffectCheck:
        """Return how to read back an effect that shows in the status or in `also`."""

        async def read_back() -> bool | None:
            await self.look(*also)
            return shown()

        return read_back

    async def order(
        self, name: str, field: Field, bits: int, shown: Shown | None = None
    ) -> bool:
        """Carry out a command whose goal is a state. Return whether that showed."""
        return await read_back.carry_out(
            name,
            lambda _: self.write(name, field, field.encode(bits)),
            shown and self.took(shown),
            before=False,
        )

    async def store(self, stored: Stored, value: int | str | date) -> None:
        """Change a setting."""
        name, field, words = stored.setting.key, stored.register, stored.encode(value)

        async def read() -> Value:
            await self.look(blocks.holding(field))
            return stored.decode(self.image)

        # Compared as values: the unit may pad a text in its own way.
        wanted = stored.decode(dict(enumerate(words, field.address)))
        await read_back.store(
            name, lambda _: self.write(name, field, words), read, wanted
        )
