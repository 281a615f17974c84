"""Work out how a battery test ended. The protocol only says that one is running."""

from .codec import Flag
from .status import State

_QUICK = 10.0
"""Seconds that the shortest test lasts."""
_SOUND = 30.0
"""Seconds for which a sound battery holds without turning low."""


class TestWatcher:
    """Is shown every confirmed state, with the time."""

    def __init__(self) -> None:
        self.result: str | None = None
        self._cancelled = False
        self._last: tuple[State, float] | None = None
        self._started = 0.0
        self._before = Flag(0)
        self._seen_start = False
        self._failed = False

    def cancel(self) -> None:
        """Note that the unit was told to end the running test."""
        self._cancelled = True

    def see(self, state: State, now: float) -> None:
        """Bring `result` up to date."""
        testing = Flag.TESTING in state.flags
        if testing and self.result != "in_progress":
            self.result, self._cancelled, self._failed = "in_progress", False, False
            # From the last line before the test, so that slow polls do not shorten it.
            before, self._started = self._last or (state, now)
            self._before, self._seen_start = before.flags, self._last is not None
        self._last = state, now
        if self.result != "in_progress":
            return
        lasted = now - self._started
        raised = state.flags & ~self._before
        if Flag.FAILED in raised or (Flag.BATTERY_LOW in raised and lasted < _SOUND):
            self._failed = True
        if testing:
            return
        if self._failed:
            self.result = "failed"
        elif self._cancelled or not state.mains:
            self.result = "aborted"
        elif not self._seen_start:
            self.result = None
        else:
            self.result = "passed" if lasted > 0.8 * _QUICK else "aborted"
