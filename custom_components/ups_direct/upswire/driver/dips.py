"""Count dips: mains failures that began and ended between two polls."""

from collections.abc import Callable

_MAX_DIPS_PER_POLL = 100
"""A counter that rises by more has been replaced or misread."""


def counter_increase(before: int, after: int) -> int:
    """Return the dips between two values of a counter, which may have been reset."""
    return after - before if 0 < after - before <= _MAX_DIPS_PER_POLL else 0


class Dips[T]:
    """Counts dips from a trace: a counter, or the cause of the last transfer.

    A change of the trace is a dip only if nothing else explains it. An outage that a
    poll saw, a test and a command all change it too.
    """

    def __init__(self, between: Callable[[T, T], int]) -> None:
        """`between` says how many dips lie between two different traces."""
        self._between = between
        self._trace: T | None = None

    def ignore_next_change(self) -> None:
        """Note that something other than a dip is about to change the trace."""
        self._trace = None

    def see(self, trace: T | None, *, steady: bool = True) -> int:
        """Return the number of new dips that a confirmed trace shows.

        `steady` says that the unit is on mains and not testing.
        """
        before, self._trace = self._trace, trace if steady else None
        if before is None or self._trace is None or before == self._trace:
            return 0
        return self._between(before, self._trace)
