"""Accept a change only when a second read confirms it.

A weak checksum, or none, lets damaged replies through, and one of them must not raise
an alarm.
"""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from ..errors import BadAnswerError

MAX_READS = 8
"""The most reads spent on getting two in a row that agree."""


async def confirmed[T](
    read: Callable[[], Awaitable[T]],
    known: T | None = None,
    *,
    first: T | None = None,
    compare_by: Callable[[T], object] = lambda value: value,
    must_agree: bool = True,
) -> T:
    """Read until a reply equals `known`, or is the same twice in a row.

    `first` is a reply that the caller has read already, and `compare_by` picks the part
    of each reply to compare. If `MAX_READS` replies all differ, that is an error,
    unless `must_agree` is false: then the last one is returned.
    """
    accepted = [] if known is None else [compare_by(known)]
    value = await read() if first is None else first
    previous: list[object] = []
    reads = 1
    while compare_by(value) not in accepted + previous:
        if reads == MAX_READS:
            if must_agree:
                raise BadAnswerError(reason="no two reads in a row agree")
            break
        previous, value, reads = [compare_by(value)], await read(), reads + 1
    return value


class Confirmer[T]:
    """Confirms by the same rule, for a caller that passes in each reply in turn."""

    def __init__(self) -> None:
        self.value: T | None = None
        """The latest reply that came twice in a row."""
        self._last: T | None = None

    def see(self, value: T) -> bool:
        """Take the next reply, and return whether `self.value` has changed."""
        previous, self._last = self._last, value
        if changed := previous == value != self.value:
            self.value = value
        return changed

    @property
    def settled(self) -> bool:
        """Whether the last reply is confirmed."""
        return self.value is not None and self._last == self.value


def medians(*replies: Iterable[Any]) -> tuple[Any, ...]:
    """Return the middle value of each field, which one damaged reply cannot move.

    This is for measurements. They drift, so two reads may never agree.
    """
    return tuple(
        sorted(field, key=lambda value: (value is not None, value or 0))[
            (len(field) - 1) // 2
        ]
        for field in zip(*replies, strict=True)
    )
