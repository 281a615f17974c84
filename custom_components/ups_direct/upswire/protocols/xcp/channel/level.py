"""A session bound to one level: a single unit, a parallel system or a module."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from ....errors import BadAnswerError, NoAnswerError, NotSupportedError
from ....links.serial import SerialLink
from ..codec.frames import Block
from ..codec.requests import Code, Request
from ..errors import UnacknowledgedError
from .session import RETRYABLE_ERRORS, SYSTEM, Session, data_of

_TRANSFER_ATTEMPTS = 4


@dataclass(frozen=True, slots=True)
class Channel:
    """Sends requests to a single unit, a whole system or one of its modules."""

    session: Session
    level: int = SYSTEM

    async def fetch[T](
        self,
        request: Request | Code,
        parse: Callable[[bytes], T],
        *,
        brief: bool = False,
    ) -> T:
        """Read a block. A `brief` read gives up early."""
        request = Request(request) if isinstance(request, Code) else request
        return await self.session.fetch(self.level, request, parse, brief=brief)

    def status_request(self, outlet: int = 0) -> Request:
        """Make the request for the status of this level, or of one of its outlets."""
        return self.session.status_request(self.level, outlet)

    async def status[T](self, parse: Callable[[bytes], T], outlet: int = 0) -> T:
        """Read the status of this level, or of one of its outlets."""
        return await self.fetch(self.status_request(outlet), parse)

    async def transfer(
        self, request: Request, mend: Callable[[Block], Awaitable[bytes]] | None = None
    ) -> bytes:
        """Read a long block. One with gaps comes again, unless `mend` fills them."""

        async def attempt() -> bytes:
            block = await self.session.transfer(self.level, request)
            return await mend(block) if mend else data_of(request, block)

        for _ in range(_TRANSFER_ATTEMPTS - 1):
            with suppress(*RETRYABLE_ERRORS):
                return await attempt()
        return await attempt()

    async def command(self, request: Request, name: str) -> bytes:
        """Send a control command, once."""
        return await self.session.command(self.level, request, name)

    async def inquire(self, code: Code, *parameters: int) -> bytes:
        """Send a control command that changes nothing."""
        return await self.session.inquire(self.level, Request(code, bytes(parameters)))

    async def change_speed(self, request: Request, name: str, baudrate: int) -> None:
        """Send the command for a new speed, and end up at the speed that answers."""
        line = self.session.line
        if not isinstance(link := line.link, SerialLink):
            raise NotSupportedError(name=name)
        old = link.baudrate
        async with line.turn():
            with suppress(UnacknowledgedError):
                await self.command(request, name)
            await line.settle()
            await link.set_baudrate(baudrate)
            try:
                await self.status(bytes)
            except (NoAnswerError, BadAnswerError):
                await link.set_baudrate(old)
                raise UnacknowledgedError(name=name) from None
        self.session.on_speed(baudrate)
