"""Reads that need more care than a repeat: the doubtful and the dispensable."""

from collections.abc import Callable
from typing import Any

from ..errors import BadAnswerError, DifferentUnitError, NoAnswerError, RefusedError
from .channel import Channel
from .codec.identity import Configuration, parse_configuration
from .codec.requests import Code, Request

FAILURES = (NoAnswerError, BadAnswerError, RefusedError)
_READS_TO_AGREE = 4


class Blocks:
    """The blocks of one unit."""

    def __init__(
        self, channel: Channel, codes: frozenset[int], configuration: Configuration
    ) -> None:
        self.configuration = configuration
        self._channel = channel
        self._codes = codes
        self._spare: dict[Code, Any] = {}

    async def check_unit(self) -> None:
        """Read the configuration anew, and hang up if it is another unit's."""
        if self.configuration == Configuration():
            return  # it has no such block
        fresh = await self._channel.fetch(Code.CONFIGURATION, parse_configuration)
        if fresh != self.configuration:
            fresh = await self.agreed(
                Code.CONFIGURATION, parse_configuration, fresh, _who
            )
        if _who(fresh) != _who(self.configuration):
            line = self._channel.session.line
            await line.close()
            raise DifferentUnitError(device=line.link.name)
        self.configuration = fresh

    async def agreed[T](
        self,
        request: Request | Code,
        parse: Callable[[bytes], T],
        first: T,
        essence: Callable[[T], object],
    ) -> T:
        """Read until two replies in a row agree. Ever new ones are a real change."""
        for _ in range(_READS_TO_AGREE):
            previous, first = first, await self._channel.fetch(request, parse)
            if essence(first) == essence(previous):
                break
        return first

    async def optional[T](self, code: Code, parse: Callable[[bytes], T]) -> T | None:
        """Read a block whose failure must not take the others with it.

        The last reply stands in once, so that one bad moment makes nothing unknown.
        """
        if code not in self._codes:
            return None
        try:
            self._spare[code] = block = await self._channel.fetch(code, parse)
        except FAILURES:
            spare: T | None = self._spare.pop(code, None)
            return spare
        return block


def _who(configuration: Configuration) -> object:
    return configuration.serial_number, configuration.model_number
