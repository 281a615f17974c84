"""Queries, repeated until their replies are confirmed."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
import math
from typing import Any

from ....driver.clock import now
from ....driver.confirm import MAX_READS, Confirmer, medians
from ....driver.parts import MAX_MISSED_READS
from ....errors import BadAnswerError, NoAnswerError, UpsError
from ..codec.replies import Query, StatusLine, Verdict
from ..dips import DipDetector
from ..status import State
from .exchange import REPLY_TIMEOUT_SECONDS, Channel, UnknownRequestError

_ATTEMPTS = 4
_MIN_TIMEOUT_SECONDS = 0.5
_OPTIONAL_TIMEOUT_SECONDS = 1.5
_RETRY_TIMEOUTS_SECONDS = (1.2, 1.2, 1.2)
"""Seconds between requests to a unit that is expected back at any moment."""


class HungError(UpsError):
    """The unit stopped answering after an optional request."""

    key = "megatec_hung"
    template = (
        "The UPS stopped answering when it was asked for its {what}, as some do. "
        "Unplug its cable and plug it in again. Then try again with the advanced "
        "option not to ask for that ({option})."
    )


def _median[T](*replies: T) -> T:
    last: Any = replies[-1]
    names = [each.name for each in fields(last)]
    middle = medians(*([getattr(each, name) for name in names] for each in replies))
    median: T = replace(last, **dict(zip(names, middle, strict=True)))
    return median


class Reader:
    """Reads one connection. A change counts only when two lines in a row show it."""

    def __init__(self, channel: Channel, query: Query[StatusLine]) -> None:
        self.heard = -math.inf
        self.interrupted = False
        """Set by silence, during which the cable may have moved to another unit."""
        self._timeout = REPLY_TIMEOUT_SECONDS
        """Seconds within which this unit answers, with room to spare."""
        self._channel = channel
        self._query = query
        self._lock = asyncio.Lock()
        self._states = Confirmer[State]()
        self._detector = DipDetector()
        self._dips: list[float] = []
        self._line: StatusLine | None = None

    @property
    def state(self) -> State | None:
        """The latest state that two lines in a row showed."""
        return self._states.value

    async def call(self) -> None:
        """Read one line from a unit that has answered before."""
        await self._read_line(_RETRY_TIMEOUTS_SECONDS)

    async def settle(self) -> State:
        """Read a line, and at once another if the state has changed."""
        async with self._lock:
            for _ in range(MAX_READS):
                await self._read_line()
                if self.state and self._states.settled and not self._detector.undecided:
                    return self.state
        raise BadAnswerError(reason="no two status lines in a row agree")

    async def line(self) -> StatusLine:
        """Read a line, and confirm its numbers with another or take the median of 3."""
        async with self._lock:
            first = self._line or await self._read_line()
            if (second := await self._read_line()) == first:
                return second
            return _median(first, second, await self._read_line())

    def take_dips(self) -> list[float]:
        """Return the voltage of each dip since the last call."""
        dips, self._dips = self._dips, []
        return dips

    async def tell(self, command: bytes) -> Verdict | None:
        """Send a command once, and return what the unit says to it, if anything."""
        return await self._channel.tell(command, self._timeout)

    async def optional[T](self, query: Query[T], known: T | None) -> T | None:
        """Send a query that a unit may not know. Return None on a refusal or junk.

        No answer is raised at once, as the request may have hung the unit. If the
        answer is `known` from before, the first timeout is short and one retry follows.
        """
        seen = [] if known is None else [known]
        short_timeout, retry_refusal = known is not None, query.sometimes_refused
        for _ in range(_ATTEMPTS if self._channel.carries(query) else 0):
            timeout = (
                self._timeout
                if short_timeout
                else max(self._timeout, _OPTIONAL_TIMEOUT_SECONDS)
            )
            try:
                reply = await self._channel.ask(query, timeout)
            except NoAnswerError:
                if not short_timeout:
                    raise
                short_timeout = False
            except UnknownRequestError:
                if not retry_refusal:
                    break
                retry_refusal = False
            except BadAnswerError:
                continue
            else:
                if reply in seen:
                    return reply
                seen.append(reply)
                if query.drifts and len(seen) == 3:
                    return _median(*seen)
        return None

    async def explore[T](self, query: Query[T], *, what: str, option: str) -> T | None:
        """Send an optional query for the first time.

        Raise `HungError` if status then fails too, else `NoAnswerError` on silence.
        """
        for _ in range(2):
            with suppress(NoAnswerError):
                return await self.optional(query, None)
            try:
                await self.call()
            except NoAnswerError:
                await self._reopen(HungError(what=what, option=option))
                break
        raise NoAnswerError(device=self._channel.name)

    async def _reopen(self, otherwise: HungError) -> None:
        """Try a fresh link, which brings some units back from a hang."""
        await self._channel.transfer.close()
        await self._channel.transfer.open()
        try:
            await self.call()
        except NoAnswerError:
            raise otherwise from None

    async def _read_line(self, timeouts: Sequence[float] = ()) -> StatusLine:
        # A lost reply must not hide an outage, so a quick unit is not waited for
        # long. If its reply was only late, it answers the next attempt.
        left = list(
            timeouts or (self._timeout, self._timeout, *_RETRY_TIMEOUTS_SECONDS)
        )
        while True:
            start = now()
            try:
                line = await self._channel.ask(self._query, left.pop(0))
            except (NoAnswerError, BadAnswerError) as error:
                self.interrupted |= isinstance(error, NoAnswerError)
                if not left:
                    raise
            else:
                break
        self.heard = now()
        usual = max(2 * (self.heard - start), 0.9 * self._timeout if self._line else 0)
        self._timeout = min(max(usual, _MIN_TIMEOUT_SECONDS), REPLY_TIMEOUT_SECONDS)
        self._line = line
        self._states.see(State.of(line))
        if (dip := self._detector.see(line)) is not None:
            self._dips.append(dip)
        return line


class Poll[T]:
    """Repeats an optional query, and gives up only if it was never answered."""

    def __init__(self) -> None:
        self.latest: T | None = None
        """The last reply. It is dropped after `MAX_MISSED_READS` failures."""
        self.answered = False
        self._misses = 0

    async def read(self, reader: Reader, query: Query[T] | None) -> bool:
        """Bring `latest` up to date, and return whether it has just come."""
        if query is None or (self._misses >= MAX_MISSED_READS and not self.answered):
            return False
        reply = None
        with suppress(NoAnswerError):
            reply = await reader.optional(query, self.latest)
        self._misses = self._misses + 1 if reply is None else 0
        if reply is not None or self._misses >= MAX_MISSED_READS:
            self.latest = reply
        self.answered |= reply is not None
        return reply is not None
