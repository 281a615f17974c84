"""Requests to one unit: one at a time, paced, and repeated only if they are reads."""

from abc import ABC, abstractmethod
import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
import math
from statistics import median

from ....config import Config
from ....driver.clock import now
from ....errors import BadAnswerError, LinkError, NoAnswerError, UpsError
from ..codec import Block
from ..errors import ExceptionReplyError
from ..tables import blocks

FRAME_GAP = 0.035
RESPONSE_TIME = 0.25
"""The longest that a unit takes to answer, by note 176."""

_SHORTEST_TIMEOUT = 0.3
# Network cards have been seen to take 0.7 s.
_LONGEST_TIMEOUT = 2.0
_ATTEMPTS = 5
_SLOW = 0.2
# Writes that follow each other faster have restarted the controller of real units.
_WRITE_PAUSE = 0.2


async def _sleep_until(time: float) -> None:
    if (wait := time - now()) > 0:
        await asyncio.sleep(wait)


class Channel(ABC):
    """What RTU, TCP and USB have in common."""

    checksummed = False
    """Whether a reply carries proof that it is whole, and comes in its turn."""
    sources: tuple[int, ...]
    """The bits by which an outlet command may name this link, the likeliest first."""
    _probe_timeouts: tuple[float, ...]
    _frame_gap = FRAME_GAP
    _write_spacing = 0.0
    _reopens = True
    """Whether a request opens the link again after it has failed."""

    def __init__(self, config: Config, unit_id: int) -> None:
        self.interrupted = False
        """Set when the unit was away for so long that another may have come."""
        self.heard = -math.inf
        """When the last sound reply came."""
        self._config = config
        self._unit_id = unit_id
        self._lock = asyncio.Lock()
        self._timeout = _LONGEST_TIMEOUT
        self._round_trips: deque[float] = deque(maxlen=3)
        self._failures = 0
        self._quiet_until = self._written_at = -math.inf

    @property
    def slow(self) -> bool:
        """Whether requests take so long that a command should not take turns."""
        return bool(self._round_trips) and median(self._round_trips) > _SLOW

    async def probe(self) -> Sequence[int]:
        """Open the link, and return the verification registers."""
        await self._open()
        self._quiet_until = now() + FRAME_GAP
        *first, last = self._probe_timeouts
        async with self._lock:
            for timeout in first:
                with suppress(NoAnswerError, BadAnswerError):
                    return await self._attempt(blocks.VERIFICATION, timeout)
            return await self._attempt(blocks.VERIFICATION, last)

    async def read(self, block: Block) -> Sequence[int]:
        """Return a block's registers. All but the status give way between attempts."""
        if block != blocks.STATUS:
            return await self._persist(block, self._lock)
        async with self._lock:
            return await self._persist(block, nullcontext())

    async def write(self, address: int, words: Sequence[int]) -> bool:
        """Send a value once. Return whether the unit was heard to acknowledge it."""
        await _sleep_until(self._written_at + self._write_spacing)
        async with self._lock:
            await _sleep_until(self._quiet_until)
            try:
                await self._tell(address, words)
            except ExceptionReplyError:
                raise
            except UpsError:
                return False
            finally:
                self._written_at = now()
                self._quiet_until = now() + _WRITE_PAUSE
            self.heard = now()
            return True

    async def _persist(
        self, block: Block, turn: AbstractAsyncContextManager[None]
    ) -> Sequence[int]:
        refused = False
        for _ in range(_ATTEMPTS - 1):
            try:
                async with turn:
                    return await self._attempt(block, self._timeout)
            except ExceptionReplyError:
                # One alone may be the stale answer to another request.
                if refused:
                    raise
                refused = True
            except UpsError as error:
                if isinstance(error, LinkError) and not self._reopens:
                    raise
        async with turn:
            return await self._attempt(block, self._timeout)

    async def _attempt(self, block: Block, timeout: float) -> Sequence[int]:
        await _sleep_until(self._quiet_until)
        start = now()
        # If this call is cancelled, its reply is left the time to pass by.
        self._quiet_until = start + timeout
        try:
            words = await self._ask(block, timeout)
        except ExceptionReplyError:
            self._quiet_until = now() + self._frame_gap
            raise
        except UpsError as error:
            self._note_failure(error)
            raise
        self._note_success(now() - start)
        return words

    def _note_success(self, took: float) -> None:
        self._failures, self.heard = 0, now()
        self._quiet_until = now() + self._frame_gap
        # A quick unit earns a short timeout, so that a lost reply hides no outage.
        # One stall does not forfeit that.
        self._round_trips.append(took)
        wanted = max(3 * median(self._round_trips), _SHORTEST_TIMEOUT)
        self._timeout = min(wanted, _LONGEST_TIMEOUT)

    def _note_failure(self, error: UpsError) -> None:
        self._failures += 1
        self.interrupted |= self._failures > 1 or isinstance(error, LinkError)
        if isinstance(error, BadAnswerError):
            # The rest of the reply, or the right one, may still be on its way.
            self._quiet_until = now() + RESPONSE_TIME
        else:
            self._timeout = min(2 * self._timeout, _LONGEST_TIMEOUT)

    @abstractmethod
    async def close(self) -> None:
        """Let go of the link, without raising."""

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _ask(self, block: Block, timeout: float) -> Sequence[int]: ...

    @abstractmethod
    async def _tell(self, address: int, words: Sequence[int]) -> None: ...
