"""Queries, repeated until they can be believed."""

import asyncio
from collections.abc import Callable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ..errors import BadAnswerError, NoAnswerError
from . import codec
from .channel import TIMEOUT, Channel, UnknownRequestError
from .codec import StatusLine
from .dips import DipDetector
from .state import State

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_ATTEMPTS = 4
_CONFIRMATIONS = 6
_SHORTEST_TIMEOUT = 0.5
_OPTIONAL_TIMEOUT = 1.5


class HungError(NoAnswerError):
    """The unit answered until it was asked for its ratings or its name."""

    key = "megatec_hung"
    template = (
        "The UPS stopped answering when it was asked for its {what}, as some do. "
        "Unplug its cable and plug it in again. Then try again with the advanced "
        "option not to ask for that ({option})."
    )


def median[T: "DataclassInstance"](first: T, second: T, third: T) -> T:
    """Return the middle value of each field, which one damaged reply cannot move."""

    def middle(name: str) -> Any:
        values = [getattr(each, name) for each in (first, second, third)]
        return sorted(values, key=lambda value: (value is not None, value or 0))[1]

    return replace(third, **{each.name: middle(each.name) for each in fields(third)})


class Reader:
    """Reads one connection. A change counts only when two lines in a row show it."""

    def __init__(self, channel: Channel, request: bytes) -> None:
        self._channel = channel
        self._request = request
        self._lock = asyncio.Lock()
        self._timeout = TIMEOUT
        self._detector = DipDetector()
        self._dips: list[float] = []
        self._state: State | None = None
        self._line: StatusLine | None = None

    async def greet(self) -> None:
        """Read one line, giving up at once on silence or a refusal."""
        await self._read_line(give_up=(NoAnswerError, UnknownRequestError))

    async def state(self) -> State:
        """Read the state, and confirm it at once if it has changed."""
        async with self._lock:
            previous = self._state
            for _ in range(_CONFIRMATIONS):
                state = State.of(await self._read_line())
                if state in (previous, self._state) and not self._detector.undecided:
                    self._state = state
                    return state
                previous = state
        raise BadAnswerError(reason="no two status lines in a row agree")

    async def line(self) -> StatusLine:
        """Read a line whose numbers a neighbouring line bears out."""
        async with self._lock:
            first, second = (
                self._line or await self._read_line(),
                await self._read_line(),
            )
            if first == second:
                return second
            return median(first, second, await self._read_line())

    def take_dips(self) -> list[float]:
        """Return the voltage of each dip since the last call."""
        dips, self._dips = self._dips, []
        return dips

    async def optional[T: "DataclassInstance"](
        self, request: bytes, parse: Callable[[bytes], T], length: int, known: T | None
    ) -> T | None:
        """Ask what a unit need not know. None means that it refused or made no sense.

        Silence is raised at once, as the request may have hung the unit.
        """
        seen = [] if known is None else [known]
        for _ in range(_ATTEMPTS):
            try:
                reply = await self._channel.ask(
                    request, parse, length, _OPTIONAL_TIMEOUT
                )
            except UnknownRequestError:
                return None
            except BadAnswerError:
                continue
            if reply in seen:
                return reply
            seen.append(reply)
            if len(seen) == 3 and isinstance(reply, codec.Extras):
                return median(*seen)
        return None

    async def _read_line(self, give_up: tuple[type[Exception], ...] = ()) -> StatusLine:
        clock = asyncio.get_running_loop().time
        # A lost reply must not hide an outage, so a quick unit is not waited for
        # long. If its reply was only late, it answers the next attempt.
        timeouts = [self._timeout] * (_ATTEMPTS - 2) + [TIMEOUT] * 2
        while True:
            start = clock()
            try:
                line = await self._channel.ask(
                    self._request,
                    codec.parse_status,
                    codec.STATUS_LENGTH,
                    timeouts.pop(0),
                )
            except (NoAnswerError, BadAnswerError) as error:
                if not timeouts or isinstance(error, give_up):
                    raise
            else:
                break
        usual = max(2 * (clock() - start), 0.9 * self._timeout if self._line else 0)
        self._timeout = min(max(usual, _SHORTEST_TIMEOUT), TIMEOUT)
        self._line = line
        if (dip := self._detector.see(line)) is not None:
            self._dips.append(dip)
        return line
