"""Countdowns by our own clock."""

import math

from ..model.arming import Countdown
from .clock import now

_OVERRUN = 15.0
"""Seconds for which a countdown that has run out may still be what the bit means."""
SLACK = 2
"""Seconds by which a unit's countdown may differ from our reckoning."""


def is_near(left: int, delay: int, start: float) -> bool:
    """Whether a countdown can be the one that was given this delay since `start`."""
    return -SLACK <= delay - left <= now() - start + SLACK


class OwnCountdown:
    """Knows the time left of our shutdown, on a unit that shows a bit at most."""

    def __init__(self) -> None:
        self._ends = -math.inf
        self._returns: bool | None = None
        self._shown = False

    def start(self, delay: float, *, returns: bool | None, at: float) -> None:
        """Note an order that took, and went out at that time."""
        self._ends, self._returns, self._shown = at + delay, returns, False

    def stop(self) -> None:
        """Note that it was cancelled."""
        self._ends = -math.inf

    def see(self, pending: bool | None) -> Countdown | None:
        """Return what to publish. `pending` is None where the unit cannot show it."""
        if pending is False and self._shown:
            self.stop()
        self._shown = self._shown or bool(pending)
        left = self._ends - now()
        if pending is False or left < -_OVERRUN:
            return Countdown() if pending else None
        return Countdown(max(math.floor(left), 0), self._returns)
