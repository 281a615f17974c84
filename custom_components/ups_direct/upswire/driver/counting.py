"""Tell a countdown from a number that only looks like one.

Some units show a delay that never changes, and some store the delay that is written to
them and do nothing with it. Neither may stop a host, or pass for an armed UPS.
"""

import math

from ..model.arming import Countdown
from .clock import now

LONGEST_STANDSTILL_SECONDS = 90.0
"""How long a running countdown may show one value. Some count in whole minutes."""


class CountdownCheck:
    """Follows the time left that a unit shows, from one status read to the next."""

    def __init__(self) -> None:
        self._seconds: int | None = None
        self._previous_seconds: int | None = None
        self._changed_at = -math.inf
        self._was_counting = False
        self._ordered_at = -math.inf

    def note_order(self) -> None:
        """Note a command from here that may begin a countdown."""
        self._ordered_at = now()

    def is_running(self, shown: Countdown | None) -> bool | None:
        """Return whether the countdown in the latest status runs, or None if unsure.

        Somebody else's runs once it has gone down, and one that was ordered from here
        as soon as it shows. Either stops running when it stands still for too long.
        One that shows no time is taken as it is, as it never counts as imminent.
        """
        if shown is None:
            self._seconds = self._previous_seconds = None
            self._was_counting = False
            return False
        if shown.seconds is None:
            return True
        if shown.seconds != self._seconds:
            self._note_change(shown.seconds, ours=shown.ours)
        if now() - self._changed_at > LONGEST_STANDSTILL_SECONDS:
            self._was_counting = False
            return False
        return self._was_counting or None

    def _note_change(self, seconds: int, *, ours: bool) -> None:
        fell = self._seconds is not None and seconds < self._seconds
        # A fixed value falls too, when it comes back after one false reading.
        counted = fell and seconds != self._previous_seconds
        ordered = ours or now() - self._ordered_at < LONGEST_STANDSTILL_SECONDS
        self._was_counting |= counted or ordered
        self._previous_seconds, self._seconds = self._seconds, seconds
        self._changed_at = now()
