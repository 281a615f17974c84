"""The model's time, and an event loop that runs on it."""

import asyncio
from collections.abc import Callable
import heapq
from itertools import count
import math
from typing import override

from .scenario import Step

_ALERT_SECONDS = 2.0
"""For so long after anything has happened, the program's timers are never late."""


class Timeline:
    """What is going to happen in the home, and what has."""

    def __init__(self) -> None:
        self.now = 0.0
        self.log: list[tuple[float, str]] = []
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._waiting: dict[Step, list[tuple[float, Callable[[], None]]]] = {}

    @property
    def next_event(self) -> float:
        """When the next thing happens."""
        return self._events[0][0] if self._events else math.inf

    @property
    def quiet_for(self) -> float:
        """The seconds since the last line of the log."""
        return self.now - (self.log[-1][0] if self.log else 0)

    def after(self, seconds: float, event: Callable[[], None]) -> None:
        """Let something happen later."""
        heapq.heappush(self._events, (self.now + seconds, next(self._order), event))

    def at(self, step: Step, seconds: float, event: Callable[[], None]) -> None:
        """Let something happen some seconds after a step is first reached."""
        self._waiting.setdefault(step, []).append((seconds, event))

    def reach(self, step: Step) -> None:
        """Note that the outage has come to a step."""
        for seconds, event in self._waiting.pop(step, ()):
            self.after(seconds, event)

    def say(self, text: str, step: Step | None = None) -> None:
        """Log what has just happened."""
        self.log.append((self.now, text))
        if step:
            self.reach(step)

    def run_due_events(self) -> None:
        """Let all happen whose time has come."""
        while self.next_event <= self.now:
            heapq.heappop(self._events)[2]()

    def lateness(self, most: float) -> float:
        """Return how far to skip ahead: half of the time that it has been quiet for."""
        quiet = self.quiet_for
        return min(quiet / 2, most) if quiet >= _ALERT_SECONDS else 0


class ModelLoop(asyncio.BaseEventLoop):
    """An event loop with no I/O, which lets the model run whenever it would wait."""

    def __init__(
        self, time: Callable[[], float], wait: Callable[[float], None]
    ) -> None:
        super().__init__()
        self.set_debug(False)
        self._time, self._wait, self._selector = time, wait, self
        self._clock_resolution = 1e-6

    @override
    def time(self) -> float:
        return self._time()

    @property
    def is_busy(self) -> bool:
        """Whether it has a callback to run at once."""
        return bool(self._ready)  # type: ignore[attr-defined]

    def select(self, timeout: float | None) -> None:
        """Stand in for the selector."""
        if timeout != 0:
            self._wait(math.inf if timeout is None else timeout)

    def _process_events(self, events: None) -> None:
        """There are none."""
