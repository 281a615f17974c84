"""A conversation with a unit: retries, levels and authorization."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from ....driver.clock import now
from ....errors import BadAnswerError, LinkError, NoAnswerError
from ..codec.frames import Block
from ..codec.requests import ACKNOWLEDGE_BLOCK, EXITS, Code, Request
from ..codec.status import module_of, outlet_of
from ..errors import (
    BusyError,
    UnacknowledgedError,
    UnrecognizedError,
    check_acknowledgement,
)
from .line import Exchange, Line

SYSTEM = 0xFE
"""The level of a single unit, and of a parallel system as a whole."""

_STANDARD_AUTHORIZATION = bytes.fromhex("69 e8 d5")

# The specification asks for 0.25 s after authorization, and for 0.5 s in discovery.
# The 9120 is known to lose commands after 1 s, and to take them after 2 s.
_SHORT_PAUSE_SECONDS, USUAL_PAUSE_SECONDS, _LONG_PAUSE_SECONDS = 0.27, 0.5, 2.0

_ATTEMPTS = 4
_RETRY_FOR_SECONDS = 2.5
RETRYABLE_ERRORS = (NoAnswerError, BadAnswerError, BusyError, UnrecognizedError)


def data_of(request: Request, block: Block, name: str | None = None) -> bytes:
    """Return a reply's data, less the verdict and code of an acknowledgement."""
    name = name or request.name
    if not block.complete:
        raise BadAnswerError(reason=f"a part of the reply to {name} is missing")
    if block.number == ACKNOWLEDGE_BLOCK:
        check_acknowledgement(block.data[0], name)
        return block.data[2:]
    if request.code is Code.BATTERY_TEST:
        raise BusyError(name=name)
    return block.data


class Session:
    """Sends each request to the level that it is meant for.

    Status takes its turn on the line directly. All other requests queue, and go one at
    a time, so status never waits for more than one exchange or one command.
    """

    def __init__(
        self,
        line: Line,
        password: str | None,
        pause: float | None,
        on_speed: Callable[[int], None],
    ) -> None:
        self.line = line
        self.pause = pause or _SHORT_PAUSE_SECONDS
        """Seconds between authorization and command, as far as the unit is known."""
        self.last_command_at = 0.0
        """The loop's time at which the latest control command went out."""
        self.has_levels = False
        """Whether there are levels to choose from."""
        self.modules: dict[int, int] = {}
        """In a parallel system: the module number that each level's status bears."""
        self.before_blocking_status: Callable[[], Awaitable[None]] | None = None
        """Called just before a long operation keeps status off the line."""
        self.on_speed = on_speed
        self._pause_is_fixed = pause is not None
        self.authorization = Request(
            Code.AUTHORIZE,
            password.encode() if password else _STANDARD_AUTHORIZATION,
            secret=bool(password),
        )
        self._queue_lock = asyncio.Lock()
        self._level: int | None = None
        self._closing = False

    def status_request(self, level: int, outlet: int = 0) -> Request:
        """Make a request that no other level's or outlet's status can answer."""
        module = self.modules.get(level)
        return Request(
            Code.STATUS,
            bytes([outlet]) if outlet else b"",
            accepts=lambda data: (
                outlet_of(data) == outlet and module in (None, module_of(data))
            ),
        )

    async def fetch[T](
        self, level: int, request: Request, parse: Callable[[bytes], T], *, brief: bool
    ) -> T:
        """Read something, again if its reply is lost or damaged.

        A `brief` read never waits for longer than the unit usually takes.
        """

        async def read(*, patient: bool) -> T:
            block = await self._read(level, request, patient=patient and not brief)
            return parse(data_of(request, block))

        # A status that fails costs a whole reconnection, so it is worth more tries.
        attempts = 2 * _ATTEMPTS if request.code is Code.STATUS else _ATTEMPTS
        async with self._queued():
            give_up = now() + _RETRY_FOR_SECONDS
            for attempt in range(1, attempts):
                overdue = now() > give_up
                try:
                    return await read(patient=overdue or attempt >= _ATTEMPTS)
                except RETRYABLE_ERRORS as error:
                    # A damaged reply, unlike silence, shows that the unit is there.
                    if overdue and isinstance(error, NoAnswerError):
                        raise
            return await read(patient=True)

    async def transfer(self, level: int, request: Request) -> Block:
        """Read, once, a block so long that status has to wait. It may have gaps."""
        async with self._queued(), self.line.turn():
            # Its reply also shows that no older one is still on its way.
            await self._read_status_first()
            return await self._read(level, request, patient=True)

    def use_long_pause(self) -> None:
        """Use the long pause from now on, unless the owner has chosen one."""
        if not self._pause_is_fixed:
            self.pause = _LONG_PAUSE_SECONDS

    async def command(self, level: int, request: Request, name: str) -> bytes:
        """Authorize and send a control command, once. Return its echo."""
        async with self._queued():
            pause = (
                self.pause
                if self._pause_is_fixed
                else max(self.pause, USUAL_PAUSE_SECONDS)
            )
            exchange = await self._control(level, request, pause)
            await self.line.wait_for_late_reply(exchange)
        if exchange.first_byte is None:
            # A unit that answered questions after a short pause may still lose this.
            self.use_long_pause()
        if exchange.block is None or not exchange.block.complete:
            raise UnacknowledgedError(name=name)
        return data_of(request, exchange.block, name)

    async def inquire(self, level: int, request: Request) -> bytes:
        """Send a control command that only asks, and learn the pause from it."""
        longer = iter(
            () if self._pause_is_fixed else (USUAL_PAUSE_SECONDS, _LONG_PAUSE_SECONDS)
        )
        pause = self.pause
        async with self._queued():
            for attempt in range(1, _ATTEMPTS + 1):
                exchange = await self._control(level, request, pause)
                if attempt == _ATTEMPTS:
                    await self.line.wait_for_late_reply(exchange)
                if exchange.block:
                    self.pause = pause
                    return data_of(request, exchange.block)
                if exchange.first_byte is None:
                    pause = max(pause, next(longer, pause))
        raise UnacknowledgedError(name=request.name)

    async def set_mode(self, mode: Code) -> None:
        """Turn pushed blocks on or off. Older units do not answer this."""
        async with self.line.turn():
            for _ in range(2):
                # This also puts a parallel 9355 back on its system level.
                self._level = None
                await self.line.tell(self.authorization, self.pause)
                if identifies(await self.line.exchange(Request(mode))):
                    return

    async def part(self, *, pushing: bool) -> None:
        """Leave the unit in the mode and on the level that the next host expects."""
        self._closing = True
        if not (pushing or self.has_levels):
            return
        async with self.line.turn():
            if self.line.last_code in EXITS:
                return  # any frame would bring it back into XCP
            if pushing:
                await self.set_mode(Code.REQUESTED_MODE)
            await self._select(SYSTEM)

    @asynccontextmanager
    async def _queued(self) -> AsyncIterator[None]:
        if self.line.held_by_this_task:
            yield
        else:
            async with self._queue_lock:
                yield

    async def _read_status_first(self) -> None:
        if self.before_blocking_status:
            await self.before_blocking_status()

    async def _read(self, level: int, request: Request, *, patient: bool) -> Block:
        async with self.line.turn():
            await self._select(level, patient=patient)
            exchange = await self.line.exchange(request)
            if patient and exchange.block is None:
                self._level = None
        if patient and exchange.first_byte is None:
            await self.line.wait_for_late_reply(exchange)
        return self.line.reply_to(exchange)

    async def _select(self, level: int, *, patient: bool = False) -> None:
        # A module is selected anew each time, as a unit that restarts forgets it.
        if level == SYSTEM and (self._level == SYSTEM or not self.has_levels):
            return
        self._level = None
        request = Request(Code.SELECT, bytes([level]), echo=1)
        exchange = await self.line.exchange(request)
        # Status must not wait this long for a module.
        if patient and level == SYSTEM and exchange.first_byte is None:
            await self.line.wait_for_late_reply(exchange)
        data_of(request, self.line.reply_to(exchange))
        self._level = level

    async def _control(self, level: int, request: Request, pause: float) -> Exchange:
        """Authorize and send. A frame between the two would void the first."""
        async with self.line.turn():
            await self._read_status_first()
            # This status proves the level, and that no older acknowledgement is due.
            self._level = None
            await self.fetch(level, self.status_request(level), bytes, brief=False)
            await self.line.tell(self.authorization, pause)
            await self.line.settle()
            if self._closing:
                raise LinkError(device=self.line.link.name, reason="it was closed")
            self.last_command_at = now()
            return await self.line.exchange(request)


def identifies(exchange: Exchange) -> bool:
    """Whether a whole ID block came."""
    block = exchange.block
    return bool(block and block.complete and block.number != ACKNOWLEDGE_BLOCK)
