"""Believe a change only when a second read bears it out.

A weak checksum, or none, lets damaged replies through, and one of them must not raise
an alarm.
"""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from ..errors import BadAnswerError

MOST_READS = 8
"""How often to read in the hope that two reads in a row agree."""


async def confirmed[T](
    read: Callable[[], Awaitable[T]],
    known: T | None = None,
    *,
    first: T | None = None,
    essence: Callable[[T], object] = lambda value: value,
    insist: bool = True,
) -> T:
    """Read until a reply is still as `known`, or is the same twice running.

    `first` is a reply that the caller has read already, and `essence` the part of a
    reply that must agree. Without `insist`, ever new replies are a real change.
    """
    believed = [] if known is None else [essence(known)]
    value = await read() if first is None else first
    previous: list[object] = []
    reads = 1
    while essence(value) not in believed + previous:
        if reads == MOST_READS:
            if insist:
                raise BadAnswerError(reason="no two reads in a row agree")
            break
        previous, value, reads = [essence(value)], await read(), reads + 1
    return value


class Confirmer[T]:
    """The same rule for replies that arrive by themselves. It is shown each in turn."""

    def __init__(self) -> None:
        self.value: T | None = None
        """The latest that came twice running."""
        self._last: T | None = None

    def see(self, value: T) -> bool:
        """Return whether `self.value` has just changed."""
        previous, self._last = self._last, value
        if changed := previous == value != self.value:
            self.value = value
        return changed

    @property
    def settled(self) -> bool:
        """Whether the last reply needs no other to bear it out."""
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
