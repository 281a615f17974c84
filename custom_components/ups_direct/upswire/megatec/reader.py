"""Queries, repeated until they can be believed."""

import asyncio
from collections.abc import Sequence
from dataclasses import fields, replace
import math
from typing import TYPE_CHECKING, Any

from ..errors import BadAnswerError, NoAnswerError
from . import codec
from .channel import TIMEOUT, Channel, UnknownRequestError
from .codec import Query, StatusLine
from .dips import DipDetector
from .status import State

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_ATTEMPTS = 4
_CONFIRMATIONS = 6
_SHORTEST_TIMEOUT = 0.5
_OPTIONAL_TIMEOUT = 1.5
_CALLS = (1.2, 1.2, 1.2)
"""Seconds between requests to a unit that is expected back at any moment."""


def median[T: "DataclassInstance"](first: T, second: T, third: T) -> T:
    """Return the middle value of each field, which one damaged reply cannot move."""

    def middle(name: str) -> Any:
        values = [getattr(each, name) for each in (first, second, third)]
        return sorted(values, key=lambda value: (value is not None, value or 0))[1]

    return replace(third, **{each.name: middle(each.name) for each in fields(third)})


class Reader:
    """Reads one connection. A change counts only when two lines in a row show it."""

    def __init__(self, channel: Channel, dialect: str) -> None:
        self.state: State | None = None
        """The latest state that two lines in a row showed."""
        self.timeout = TIMEOUT
        """Seconds within which this unit answers, with room to spare."""
        self.heard = -math.inf
        self.interrupted = False
        """Set by silence, during which the cable may have moved to another unit."""
        self._channel = channel
        self._query = codec.status_query(dialect)
        self._lock = asyncio.Lock()
        self._detector = DipDetector()
        self._dips: list[float] = []
        self._line: StatusLine | None = None

    async def greet(self) -> None:
        """Read one line, giving up at once on silence or a refusal."""
        await self._read_line(
            [TIMEOUT] * _ATTEMPTS, give_up=(NoAnswerError, UnknownRequestError)
        )

    async def call(self) -> None:
        """Read one line from a unit that has answered before."""
        await self._read_line(_CALLS)

    async def settle(self) -> None:
        """Read a line, and at once another if the state has changed."""
        async with self._lock:
            for _ in range(_CONFIRMATIONS):
                state = State.of(await self._read_line())
                if state == self.state and not self._detector.undecided:
                    return
        raise BadAnswerError(reason="no two status lines in a row agree")

    async def line(self) -> StatusLine:
        """Read a line whose numbers a neighbouring line bears out."""
        async with self._lock:
            first = self._line or await self._read_line()
            if (second := await self._read_line()) == first:
                return second
            return median(first, second, await self._read_line())

    def take_dips(self) -> list[float]:
        """Return the voltage of each dip since the last call."""
        dips, self._dips = self._dips, []
        return dips

    async def optional[T: "DataclassInstance"](
        self, query: Query[T], known: T | None
    ) -> T | None:
        """Ask what a unit need not know. None means that it refused or made no sense.

        Silence is raised at once, as the request may have hung the unit. One whose
        answer is `known` gets a second chance, and so a shorter first.
        """
        seen = [] if known is None else [known]
        hasty = known is not None
        for _ in range(_ATTEMPTS):
            timeout = self.timeout if hasty else max(self.timeout, _OPTIONAL_TIMEOUT)
            try:
                reply = await self._channel.ask(query, timeout)
            except NoAnswerError:
                if not hasty:
                    raise
                hasty = False
            except UnknownRequestError:
                return None
            except BadAnswerError:
                continue
            else:
                if reply in seen:
                    return reply
                seen.append(reply)
                if query.drifts and len(seen) == 3:
                    return median(*seen)
        return None

    async def _read_line(
        self,
        timeouts: Sequence[float] = (),
        give_up: tuple[type[Exception], ...] = (),
    ) -> StatusLine:
        clock = asyncio.get_running_loop().time
        # A lost reply must not hide an outage, so a quick unit is not waited for
        # long. If its reply was only late, it answers the next attempt.
        left = list(timeouts or (self.timeout, self.timeout, *_CALLS))
        while True:
            start = clock()
            try:
                line = await self._channel.ask(self._query, left.pop(0))
            except (NoAnswerError, BadAnswerError) as error:
                self.interrupted |= isinstance(error, NoAnswerError)
                if not left or isinstance(error, give_up):
                    raise
            else:
                break
        self.heard = clock()
        usual = max(2 * (self.heard - start), 0.9 * self.timeout if self._line else 0)
        self.timeout = min(max(usual, _SHORTEST_TIMEOUT), TIMEOUT)
        self._see(line)
        return line

    def _see(self, line: StatusLine) -> None:
        previous, self._line = self._line, line
        if previous and State.of(previous) == (state := State.of(line)):
            self.state = state
        if (dip := self._detector.see(line)) is not None:
            self._dips.append(dip)
