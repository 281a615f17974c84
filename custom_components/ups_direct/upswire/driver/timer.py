"""Shutdown countdowns timed by our own clock."""

import math

from ..model.arming import Countdown
from .clock import now

_OVERRUN_SECONDS = 15.0
"""How long after our countdown ends a "shutdown pending" flag still refers to it."""
COUNTDOWN_TOLERANCE_SECONDS = 2
"""How far a unit's countdown may differ from our own."""


def countdown_matches(left: int, delay: int, start: float) -> bool:
    """Whether `left` seconds fit a countdown of `delay` that began after `start`."""
    return (
        -COUNTDOWN_TOLERANCE_SECONDS
        <= delay - left
        <= now() - start + COUNTDOWN_TOLERANCE_SECONDS
    )


class OwnCountdown:
    """Times our own shutdown, for a unit that reports no time left."""

    def __init__(self) -> None:
        self._ends = -math.inf
        self._returns: bool | None = None
        self._shown = False

    def start(self, delay: float, *, returns: bool | None, at: float) -> None:
        """Note a shutdown command that was sent at time `at` and took effect."""
        self._ends, self._returns, self._shown = at + delay, returns, False

    def stop(self) -> None:
        """Note that the shutdown was cancelled."""
        self._ends = -math.inf

    def see(self, pending: bool | None) -> Countdown | None:
        """Return what to publish. `pending` is None where the unit cannot show it."""
        if pending is False and self._shown:
            self.stop()
        self._shown = self._shown or bool(pending)
        left = self._ends - now()
        if pending is False or left < -_OVERRUN_SECONDS:
            return Countdown() if pending else None
        return Countdown(max(math.floor(left), 0), self._returns)
