"""A copy of the unit's registers, guarded against damaged replies."""

from ....driver.confirm import confirmed
from ..codec import UNSUPPORTED, Block, Image
from ..errors import ExceptionReplyError
from .base import Channel


class Memory:
    """Holds the latest reading of each block."""

    def __init__(self, channel: Channel) -> None:
        self.image: dict[int, int] = {}
        self._channel = channel

    async def refresh(self, *wanted: Block, expected: Image | None = None) -> None:
        """Read blocks. An optional one that the unit refuses becomes unknown.

        Without a checksum a change counts once it is read twice, or was `expected`.
        """
        for block in wanted:
            try:
                words = await self._read(block, {**self.image, **(expected or {})})
            except ExceptionReplyError:
                if not block.optional:
                    raise
                words = [UNSUPPORTED] * block.count
            self.image.update(zip(block.addresses, words, strict=True))

    async def _read(self, block: Block, known: Image) -> list[int]:
        async def read() -> list[int]:
            return list(await self._channel.read(block))

        if block.drifts or self._channel.checksummed:
            return await read()
        return await confirmed(read, [known.get(at, -1) for at in block.addresses])
