"""What all parts of the world share: the clock, passing conditions and the story."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from .history import Cue, Event, What


class Scene:
    """Time goes in whole seconds, and more slowly soon after anything has happened."""

    def __init__(self) -> None:
        self.now = self.stirred = 0
        self.story: list[tuple[int, str]] = []
        self.holding: dict[What, int] = {}
        """The conditions that hold, each with its end."""
        self._waiting: list[tuple[Event, Callable[[], None]]] = []
        self._timers: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()

    def say(self, words: str) -> None:
        """Add to the story."""
        self.story.append((self.now, words))
        self.stirred = self.now

    def after(self, seconds: int, then: Callable[[], None]) -> None:
        """Have something happen later."""
        heappush(self._timers, (self.now + seconds, next(self._order), then))

    def plan(self, event: Event, then: Callable[[], None]) -> None:
        """Have an event of the history happen when its time or its cue has come."""
        if event.cue is None:
            self.after(event.at, then)
        else:
            self._waiting.append((event, then))

    def cue(self, cue: Cue) -> None:
        """Let the events go that have waited for this moment."""
        for each in self._waiting[:]:
            event, then = each
            if event.cue is cue and event.at <= self.now:
                self._waiting.remove(each)
                self.after(event.after, then)

    def hold(self, what: What, seconds: int, ending: str | None = None) -> None:
        """Have a condition hold for a time."""

        def end() -> None:
            if self.holding.get(what) == self.now:
                del self.holding[what]
                self.stirred = self.now
                if ending:
                    self.say(ending)

        self.holding[what] = max(self.holding.get(what, 0), self.now + seconds)
        self.after(seconds, end)

    @property
    def next(self) -> int | None:
        """When the next thing happens."""
        return self._timers[0][0] if self._timers else None

    def run(self) -> None:
        """Do what is due."""
        while self._timers and self._timers[0][0] <= self.now:
            heappop(self._timers)[2]()
