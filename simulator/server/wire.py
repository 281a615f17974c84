"""One direction of a link, on which things take time and keep their order."""

import asyncio
from collections import deque
from collections.abc import Callable


class Wire:
    """Calls each arrival when its bytes have crossed, using a single timer."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._queue: deque[tuple[float, Callable[[], object]]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    def put(
        self, arrive: Callable[[], object], duration: float = 0.0, delay: float = 0.0
    ) -> None:
        """Occupy the wire for `duration`, once it is free and `delay` has passed."""
        if not (self._queue or duration or delay):
            arrive()
            return
        start = self._loop.time() + delay
        if self._queue:
            start = max(start, self._queue[-1][0])
        self._queue.append((start + duration, arrive))
        if self._timer is None:
            self._arm()

    def clear(self) -> None:
        """Lose whatever is under way."""
        self._queue.clear()
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _arm(self) -> None:
        self._timer = self._loop.call_at(self._queue[0][0], self._fire)

    def _fire(self) -> None:
        _, arrive = self._queue.popleft()
        self._timer = None
        if self._queue:
            self._arm()
        arrive()
