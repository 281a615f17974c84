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

FRAME_GAP_SECONDS = 0.035
MAX_RESPONSE_SECONDS = 0.25
"""The longest that a unit takes to answer, by APC's application note 176."""

_MIN_TIMEOUT_SECONDS = 0.3
# Network cards have been seen to take 0.7 s.
_MAX_TIMEOUT_SECONDS = 2.0
_ATTEMPTS = 5
_SLOW_ROUND_TRIP_SECONDS = 0.2
# Writes that follow each other faster have restarted the controller of real units.
_WRITE_PAUSE_SECONDS = 0.2


async def _sleep_until(time: float) -> None:
    if (wait := time - now()) > 0:
        await asyncio.sleep(wait)


class Channel(ABC):
    """What RTU, TCP and USB have in common."""

    checksummed = False
    """Whether replies have a checksum and arrive in order."""
    sources: tuple[int, ...]
    """The source bits that an outlet command may need here, the likeliest first."""
    _probe_timeouts: tuple[float, ...]
    _frame_gap = FRAME_GAP_SECONDS
    _write_spacing = 0.0
    _reopens = True
    """Whether a request opens the link again after it has failed."""

    def __init__(self, config: Config, unit_id: int) -> None:
        self.interrupted = False
        """Set after a gap so long that the unit may have been swapped."""
        self.heard = -math.inf
        """When the last valid reply came."""
        self._config = config
        self._unit_id = unit_id
        self._lock = asyncio.Lock()
        self._timeout = _MAX_TIMEOUT_SECONDS
        self._round_trips: deque[float] = deque(maxlen=3)
        self._failures = 0
        self._quiet_until = self._written_at = -math.inf

    @property
    def slow(self) -> bool:
        """Whether requests are so slow that a command should not wait for polls."""
        return (
            bool(self._round_trips)
            and median(self._round_trips) > _SLOW_ROUND_TRIP_SECONDS
        )

    async def probe(self) -> Sequence[int]:
        """Open the link, and return the verification registers."""
        await self._open()
        self._quiet_until = now() + FRAME_GAP_SECONDS
        *first, last = self._probe_timeouts
        async with self._lock:
            for timeout in first:
                with suppress(NoAnswerError, BadAnswerError):
                    return await self._attempt(blocks.VERIFICATION, timeout)
            return await self._attempt(blocks.VERIFICATION, last)

    async def read(self, block: Block) -> Sequence[int]:
        """Return a block's registers. Only status holds the lock between attempts."""
        if block != blocks.STATUS:
            return await self._read_with_retries(block, self._lock)
        async with self._lock:
            return await self._read_with_retries(block, nullcontext())

    async def write(self, address: int, words: Sequence[int]) -> bool:
        """Send a value once. Return whether an acknowledgement came."""
        await _sleep_until(self._written_at + self._write_spacing)
        async with self._lock:
            await _sleep_until(self._quiet_until)
            try:
                await self._send_write(address, words)
            except ExceptionReplyError:
                raise
            except UpsError:
                return False
            finally:
                self._written_at = now()
                self._quiet_until = now() + _WRITE_PAUSE_SECONDS
            self.heard = now()
            return True

    async def _read_with_retries(
        self, block: Block, lock: AbstractAsyncContextManager[None]
    ) -> Sequence[int]:
        refused = False
        for _ in range(_ATTEMPTS - 1):
            try:
                async with lock:
                    return await self._attempt(block, self._timeout)
            except ExceptionReplyError:
                # A single exception may be the stale answer to another request.
                if refused:
                    raise
                refused = True
            except UpsError as error:
                if isinstance(error, LinkError) and not self._reopens:
                    raise
        async with lock:
            return await self._attempt(block, self._timeout)

    async def _attempt(self, block: Block, timeout: float) -> Sequence[int]:
        await _sleep_until(self._quiet_until)
        start = now()
        # If this call is cancelled, the next one waits until its reply has passed.
        self._quiet_until = start + timeout
        try:
            words = await self._send_read(block, timeout)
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
        # A quick unit gets a short timeout, so that a lost reply hides no outage.
        # The median keeps one slow reply from lengthening it.
        self._round_trips.append(took)
        wanted = max(3 * median(self._round_trips), _MIN_TIMEOUT_SECONDS)
        self._timeout = min(wanted, _MAX_TIMEOUT_SECONDS)

    def _note_failure(self, error: UpsError) -> None:
        self._failures += 1
        self.interrupted |= self._failures > 1 or isinstance(error, LinkError)
        if isinstance(error, BadAnswerError):
            # The rest of the reply, or the right one, may still be on its way.
            self._quiet_until = now() + MAX_RESPONSE_SECONDS
        else:
            self._timeout = min(2 * self._timeout, _MAX_TIMEOUT_SECONDS)

    @abstractmethod
    async def close(self) -> None:
        """Close the link, without raising."""

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _send_read(self, block: Block, timeout: float) -> Sequence[int]: ...

    @abstractmethod
    async def _send_write(self, address: int, words: Sequence[int]) -> None: ...
