"""Requests and their replies, on a line where a reply may not say whose it is.

An envelope need have neither a checksum nor the item's number. So every request is
remembered until it is answered, and as a unit answers in order, a reply belongs to
the oldest one that it fits. Damage that leaves a payload well formed is caught by
reading twice, which also covers what slips past an 8-bit checksum.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ...driver.confirm import confirmed
from ...errors import BadAnswerError, NoAnswerError
from ...links.link import Link
from ...links.wire import WireLog
from .codec.envelope import GET, SET, Envelope, Frame
from .codec.items import ALARMS, STATUS, Query, StatusWord

_RETRY_FOR_SECONDS = 5.0
"""Seconds for which a read is repeated."""
_FIRST_TIMEOUT_SECONDS = 1.2
_MAX_TIMEOUT_SECONDS = 2.5
_MARGIN_SECONDS = 0.1
_LOST_AFTER_SECONDS = 10.0
"""Seconds after which an unanswered request is taken to be lost."""
_CLEARING_ROUNDS = 3
_SHOWN_BYTES = 48


class Channel:
    """One exchange at a time over a link."""

    def __init__(
        self,
        link: Link,
        wire: WireLog,
        envelope: Envelope,
        on_status: Callable[[StatusWord], None],
    ) -> None:
        """Call `on_status` with every status word, in order, however late it is."""
        self.envelope = envelope
        self._link = link
        self._wire = wire
        self._on_status = on_status
        self._lock = asyncio.Lock()
        self._partial = b""
        self._unanswered: deque[tuple[float, Query[Any]]] = deque()
        self._latest: tuple[Frame, Query[Any]] | None = None
        self._round_trips: dict[int, float] = {}
        self._conceal_depth = 0

    async def get[T](self, query: Query[T], within: float = _RETRY_FOR_SECONDS) -> T:
        """Read an item, asking again until an answer comes or the time is up."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + within
        garbled = None
        while loop.time() < deadline:
            try:
                async with self._lock:
                    return await self._exchange(query)
            except BadAnswerError as error:
                garbled = error.placeholders
            except NoAnswerError:
                pass
            if query != STATUS:
                # If the unit has stalled, its backlog should show any outage meanwhile.
                await self.get(STATUS)
        if garbled:
            raise BadAnswerError(**garbled)
        raise NoAnswerError(device=self._link.name)

    async def get_confirmed[T](self, query: Query[T], known: T | None = None) -> T:
        """Read an item until it is the same twice running, or is still as `known`."""
        return await confirmed(lambda: self.get(query), known)

    async def get_once[T](self, query: Query[T], wait: float | None = None) -> T | None:
        """Ask once, when no other reply is due. Return None if no answer comes.

        It raises only if the unit does not tell its status either; then the query
        was not sent.
        """
        rounds = _CLEARING_ROUNDS
        while True:
            rounds -= 1
            await self.get(STATUS)
            async with self._lock:
                if self._unanswered:
                    await self._catch_up()
                if self._unanswered and rounds:
                    continue
                self._unanswered.clear()
                with suppress(NoAnswerError, BadAnswerError):
                    return await self._exchange(query, wait)
                return None

    async def set(self, xid: int, data: str) -> None:
        """Write an item, once. The document defines no answer to that."""
        async with self._lock:
            await self._link.write(self.envelope.wrap(SET, xid, data))

    @contextmanager
    def concealed(self) -> Iterator[None]:
        """Keep the traffic out of the wire log and of errors meanwhile."""
        self._conceal_depth += 1
        self._wire.concealed = True
        try:
            yield
        finally:
            self._conceal_depth -= 1
            self._wire.concealed = self._conceal_depth > 0

    async def _catch_up(self) -> None:
        """Wait for the outstanding replies, or each new request would lag too."""
        # An answer about another item shows that those before it are lost.
        with suppress(NoAnswerError, BadAnswerError):
            await self._exchange(ALARMS)
        with suppress(TimeoutError):
            async with asyncio.timeout(
                self._timeout_for(ALARMS.xid) * len(self._unanswered)
            ):
                while self._unanswered:
                    self._receive(await self._link.read(None))

    async def _exchange[T](self, query: Query[T], wait: float | None = None) -> T:
        loop = asyncio.get_running_loop()
        self._receive(self._link.discard())
        start = loop.time()
        while self._unanswered and self._unanswered[0][0] < start - _LOST_AFTER_SECONDS:
            self._unanswered.popleft()
        alone = not self._unanswered
        self._unanswered.append((start, query))
        await self._link.write(self.envelope.wrap(GET, query.xid, query.data))

        wait = wait or self._timeout_for(query.xid)
        heard = b""
        # A reply that has begun is given as long again, and endless junk no more.
        while (left := start + wait * (2 if heard else 1) - loop.time()) > 0:
            if not (chunk := await self._link.read(min(left, wait))):
                break
            heard = (heard + chunk)[:_SHOWN_BYTES]
            if answers := [v for asked, v in self._receive(chunk) if asked == query]:
                if alone:
                    usual = self._round_trips.get(query.xid, 0)
                    self._round_trips[query.xid] = max(loop.time() - start, usual * 0.8)
                answer: T = answers[-1]
                return answer

        self._partial = b""
        if usual := self._round_trips.get(query.xid, 0):
            self._round_trips[query.xid] = min(usual * 1.05, _MAX_TIMEOUT_SECONDS)
        if not heard:
            raise NoAnswerError(device=self._link.name)
        shown = "what came" if self._wire.concealed else repr(heard)[1:]
        raise BadAnswerError(
            reason=f"{shown} is not item {query.xid} in the given reply frame"
        )

    def _timeout_for(self, xid: int) -> float:
        """Return seconds to wait for an item, from the round trips measured so far."""
        if xid in self._round_trips:
            expected = self._round_trips[xid]
        elif STATUS.xid in self._round_trips:
            # The longest exchange has about four times the bytes of a status read.
            expected = 3 * self._round_trips[STATUS.xid] + _MARGIN_SECONDS
        else:
            return _FIRST_TIMEOUT_SECONDS
        return min(1.5 * expected + _MARGIN_SECONDS, _MAX_TIMEOUT_SECONDS)

    def _receive(self, chunk: bytes) -> list[tuple[Query[Any], Any]]:
        """Return each request that these bytes answer, with the answer."""
        frames, self._partial = self.envelope.unwrap(self._partial + chunk)
        answers = [answer for frame in frames if (answer := self._match_request(frame))]
        for query, value in answers:
            if query == STATUS:
                self._on_status(value)
        return answers

    def _match_request(self, frame: Frame) -> tuple[Query[Any], Any] | None:
        latest, self._latest = self._latest, None
        for position, (_, query) in enumerate(self._unanswered):
            if frame.xid not in (None, query.xid):
                continue
            if latest and frame == latest[0] and query != latest[1]:
                continue  # The reply before, doubled.
            try:
                value = query.parse(frame.data)
            except BadAnswerError:
                continue
            for _ in range(position + 1):
                self._unanswered.popleft()
            self._latest = frame, query
            return query, value
        return None
