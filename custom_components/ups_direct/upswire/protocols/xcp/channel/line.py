"""One request and its reply at a time, within the specification's timing."""

import asyncio
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
import math
from statistics import median_low

from ....errors import BadAnswerError, LinkError, NoAnswerError
from ....links.link import Link
from ....links.serial import SerialLink
from ....links.wire import WireLog
from ..codec.frames import Assembler, Block, Frame, FrameDecoder, encode
from ..codec.requests import Code, Request

# The specification's limits, each with a little to spare.
MAX_RESPONSE_SECONDS = 2.05
_BYTE_GAP_SECONDS = 0.27
_SEQUENCE_GAP_SECONDS = 0.55
_CONTROL_PAUSE_SECONDS = 0.26

_MIN_TIMEOUT_SECONDS = 0.15
_MIN_CONTROL_TIMEOUT_SECONDS = 0.4
_MAX_NOISE_SECONDS = 1.3
"""Seconds of bytes that make no frame: more than the longest takes at 1200 baud."""
_MAX_FRAME_SECONDS = 6.0
_NEGLIGIBLE_SECONDS = 0.001
_USB_BAUDRATE = 4800
"""The baud rate that a low-speed USB unit comes to."""


@dataclass(slots=True)
class Exchange:
    """A request that has gone out, and what came of it so far."""

    request: Request
    reply: asyncio.Future[Block | None]
    sent: float
    reply_timeout: float
    """Seconds for which the line is kept for a reply that has not begun."""
    first_byte: float | None = None
    progress: float = 0.0
    sequence: int = 0

    @property
    def block(self) -> Block | None:
        """The reply, if it has come."""
        return self.reply.result() if self.reply.done() else None

    def end(self, block: Block | None) -> None:
        """Stop waiting, with the reply or without."""
        if not self.reply.done():
            self.reply.set_result(block)


class Line:
    """An open link. It serves one connection, so no call can outlive its unit."""

    def __init__(
        self,
        link: Link,
        wire: WireLog,
        on_unasked: Callable[[Block], None],
        *,
        ascii_mode: bool,
    ) -> None:
        self.link = link
        self.heard = -math.inf
        """When the last valid frame came."""
        self._wire = wire
        self._on_unasked = on_unasked
        self._ascii_mode = ascii_mode
        self._loop = asyncio.get_running_loop()
        self._decoder = FrameDecoder(ascii_mode=ascii_mode)
        self._assembler = Assembler()
        self._lock = asyncio.Lock()
        self._holder: asyncio.Task[object] | None = None
        self._current: Exchange | None = None
        self._overdue: list[Exchange] = []
        self._latencies: dict[Code, deque[float]] = defaultdict(lambda: deque(maxlen=5))
        self._heard_at = self._quiet_until = self._secret_until = 0.0
        self._error: LinkError | None = None
        self._listener = self._loop.create_task(self._listen())

    async def close(self) -> None:
        """Close the link. Whatever is waiting fails."""
        try:
            await self.link.close()
            await asyncio.wait([self._listener])
        finally:
            self._wire.concealed = False

    @property
    def held_by_this_task(self) -> bool:
        """Whether the calling task is inside `turn`."""
        return self._holder is asyncio.current_task()

    @property
    def last_code(self) -> Code | None:
        """The code of the latest request that had a reply to wait for."""
        return self._current.request.code if self._current else None

    @property
    def last_received(self) -> bytes:
        """The latest bytes from the unit, unless they may hold a secret."""
        return self._wire.last_reply

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Keep every other task off the line. Turns may be nested."""
        if self.held_by_this_task:
            yield
            return
        async with self._lock:
            self._holder = asyncio.current_task()
            try:
                yield
            finally:
                self._holder = None

    async def tell(self, request: Request, pause: float) -> float:
        """Send a request, keep the line quiet after it, and return when it is out."""
        await self.settle()
        frame = encode(request.payload, ascii_mode=self._ascii_mode)
        speed = (
            self.link.baudrate if isinstance(self.link, SerialLink) else _USB_BAUDRATE
        )
        sent = self._loop.time() + len(frame) * 10 / speed
        if request.secret:
            self._wire.concealed = True
            self._secret_until = sent + MAX_RESPONSE_SECONDS
        self._quiet_until = sent + pause if pause else 0.0
        await self.link.write(frame)
        return sent

    async def exchange(
        self, request: Request, reply_timeout: float | None = None
    ) -> Exchange:
        """Send a request and wait while its reply is likely to come."""
        sent = await self.tell(
            request, _CONTROL_PAUSE_SECONDS if request.controls else 0
        )
        reply_timeout = (
            self._usual_timeout(request) if reply_timeout is None else reply_timeout
        )
        self._current = Exchange(
            request, self._loop.create_future(), sent, reply_timeout
        )
        await self._wait(self._current, reply_timeout)
        return self._current

    async def settle(self) -> None:
        """Wait out a pause, and the reply to a call that was cancelled."""
        if self._current:
            await self._wait(self._current, self._current.reply_timeout)
        if (pause := self._quiet_until - self._loop.time()) > 0:
            await asyncio.sleep(pause)

    async def wait_for_late_reply(self, exchange: Exchange) -> None:
        """Wait as long as the specification allows. This needs no turn."""
        self._overdue.append(exchange)
        try:
            await self._wait(exchange, MAX_RESPONSE_SECONDS)
        finally:
            self._overdue = [each for each in self._overdue if each is not exchange]

    def reply_to(self, exchange: Exchange) -> Block:
        """Return the reply, or raise why there is none."""
        if block := exchange.block:
            return block
        if self._error:
            raise LinkError(**self._error.placeholders)
        if exchange.first_byte is None:
            raise NoAnswerError(device=self.link.name)
        raise BadAnswerError(reason=f"no valid reply to {exchange.request.name}")

    def _usual_timeout(self, request: Request) -> float:
        """Return seconds to wait for a reply, from the latencies measured so far."""
        for code in (request.code, Code.STATUS, Code.IDENTIFICATION):
            if latencies := self._latencies.get(code):
                least = (
                    _MIN_CONTROL_TIMEOUT_SECONDS
                    if request.controls
                    else _MIN_TIMEOUT_SECONDS
                )
                return min(least + 2 * median_low(latencies), MAX_RESPONSE_SECONDS)
        return MAX_RESPONSE_SECONDS

    async def _wait(self, exchange: Exchange, reply_timeout: float) -> None:
        while not exchange.reply.done() and not self._error:
            left = self._deadline(exchange, reply_timeout) - self._loop.time()
            if left < _NEGLIGIBLE_SECONDS:
                if exchange is self._current:
                    self._assembler.reset()
                return
            await asyncio.wait([exchange.reply], timeout=left)

    def _deadline(self, exchange: Exchange, reply_timeout: float) -> float:
        due = exchange.sent + reply_timeout
        if exchange.first_byte is None:
            return due
        gap = (
            _SEQUENCE_GAP_SECONDS
            if self._assembler.waiting
            else _BYTE_GAP_SECONDS + 0.02
        )
        longest = _MAX_FRAME_SECONDS if self._decoder.waiting else _MAX_NOISE_SECONDS
        limit = max(due, exchange.progress) + longest
        return max(due, min(self._heard_at + gap, limit))

    async def _listen(self) -> None:
        try:
            while True:
                timeout = _BYTE_GAP_SECONDS if self._decoder.waiting else None
                if data := await self.link.read(timeout):
                    self._heard_at = self._loop.time()
                    current = self._current
                    # USB units pad a reply with zeros, which do not begin the next.
                    if current and current.first_byte is None and any(data):
                        current.first_byte = self._heard_at
                for frame in (
                    self._decoder.feed(data) if data else self._decoder.flush()
                ):
                    self._take(frame)
        except LinkError as error:
            self._error = error.with_traceback(None)
            for exchange in self._waiting():
                exchange.end(None)

    def _waiting(self) -> list[Exchange]:
        exchanges = [*self._overdue, self._current]
        return [each for each in exchanges if each and not each.reply.done()]

    def _take(self, frame: Frame) -> None:
        self.heard, waiting = self._heard_at, self._waiting()
        for exchange in waiting:
            wanted = frame.block == exchange.request.code.block
            if wanted and frame.sequence > exchange.sequence:
                exchange.sequence, exchange.progress = frame.sequence, self._heard_at
        if (block := self._assembler.add(frame)) is None:
            return
        for index, exchange in enumerate(waiting):
            if exchange.request.answered_by(block):
                self._answer(exchange, block)
                # Replies keep their order, so those to earlier reads are lost.
                for earlier in waiting[:index]:
                    if not earlier.request.controls:
                        earlier.end(None)
                return
        self._on_unasked(block)

    def _answer(self, exchange: Exchange, block: Block) -> None:
        exchange.end(block)
        latency = (exchange.first_byte or self._heard_at) - exchange.sent
        self._latencies[exchange.request.code].append(max(latency, 0))
        # Only a later request's reply shows that no echo of a secret is to come.
        if exchange.sent > self._secret_until:
            self._wire.concealed = False
