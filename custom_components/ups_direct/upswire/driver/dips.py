"""Count mains failures that fell between two polls, by the trace that they leave."""

from collections.abc import Callable

_MOST_DIPS = 100
"""A counter that rises by more has been replaced or misread."""


def rise(before: int, after: int) -> int:
    """Return the dips between two values of a counter, which may have been reset."""
    return after - before if 0 < after - before <= _MOST_DIPS else 0


class Dips[T]:
    """Watches a trace, such as a counter or the cause of the last transfer.

    A change is a dip only if nothing else explains it. An outage that was seen, a test
    and a command all leave the same trace.
    """

    def __init__(self, between: Callable[[T, T], int]) -> None:
        """`between` says how many dips lie between two different traces."""
        self._between = between
        self._trace: T | None = None

    def disturb(self) -> None:
        """Note something that explains the next change."""
        self._trace = None

    def see(self, trace: T | None, *, calm: bool = True) -> int:
        """Return the new dips in a confirmed trace. `calm` is on mains, in no test."""
        before, self._trace = self._trace, trace if calm else None
        if before is None or self._trace is None or before == self._trace:
            return 0
        return self._between(before, self._trace)
