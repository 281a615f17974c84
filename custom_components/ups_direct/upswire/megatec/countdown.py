"""Follow a shutdown. The unit shows one bit of it, and on some that bit is stuck."""

from collections.abc import MutableMapping
import math
from typing import Any

from ..arming import Countdown
from ..model import Status
from .codec import Flag
from .status import State

_BIT_WORKS = "shutdown_bit_works"
_SLACK = 5.0
"""Seconds by which the unit's timer may run behind ours."""


class ShutdownWatch:
    """Is shown every confirmed state, and told of every shutdown ordered from here."""

    def __init__(self, memory: MutableMapping[str, Any]) -> None:
        self._memory = memory
        self._running = False
        self._ends: list[float] = []
        """Several, as nothing shows whether a second order replaced the first."""

    @property
    def shown(self) -> bool:
        """Whether the bit has ever been seen clear, and so means something."""
        return self._memory.get(_BIT_WORKS) is True

    @property
    def pending(self) -> bool | None:
        """Whether the unit shows a countdown, or None if it cannot."""
        return self._running if self.shown else None

    def ordered(self, end: float) -> None:
        """Note a shutdown that may have been taken, and when it is due."""
        self._ends.append(end)

    def forget(self) -> None:
        """Note that nothing ordered from here is running."""
        self._ends.clear()

    def see(self, state: State, now: float) -> Countdown | None:
        """Return the countdown that is running, as far as that is known."""
        active, off = Flag.SHUTDOWN in state.flags, state.status is Status.OFF
        if not active:
            self._memory[_BIT_WORKS] = True
        if off or (self._running and not active):
            self.forget()
        self._running = active and not off
        self._ends = [end for end in self._ends if now < end + _SLACK]
        if self._running and self._ends:
            return Countdown(max(math.floor(min(self._ends) - now), 0), returns=True)
        return Countdown() if self.pending else None
