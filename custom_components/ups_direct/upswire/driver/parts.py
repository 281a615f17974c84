"""Track which read supplies each value, and drop the value when that read fails."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
import logging

from ..errors import BadAnswerError, NoAnswerError, RefusedError, UpsError

_LOGGER = logging.getLogger(__name__)

MAX_MISSED_READS = 3
"""A value is unknown once so many reads in a row have failed to bring it."""

_READ_ERRORS = (NoAnswerError, BadAnswerError, RefusedError)


@dataclass(slots=True)
class _Read:
    path: tuple[str, ...]
    is_unit: bool
    transfers: int
    """How many transfers to battery there had been when this read began."""
    outer: "_Read | None"
    counted: set[str] = field(default_factory=set)
    """The keys that this read has supplied, or that a nested read has missed."""
    finished: bool = False


class Parts:
    """The parts of a unit's data that are read separately, and can fail separately."""

    def __init__(self, forget: Callable[[Collection[str]], None]) -> None:
        """Call `forget` with the keys of values that have stopped arriving."""
        self._forget = forget
        self._transfers = 0
        self._sources: dict[str, tuple[tuple[str, ...], int]] = {}
        """For each key, the part that supplied it last, and its misses since."""
        # Several tasks read at once, and a unit may send values unasked meanwhile.
        self._current: ContextVar[_Read | None] = ContextVar("read", default=None)

    @contextmanager
    def reading(
        self, name: str, *, is_unit: bool = False, required: bool = False
    ) -> Iterator[None]:
        """Read and publish one part in this block. Blocks may be nested.

        No answer, a bad answer or a refusal only ends the block; if the part is
        `required`, the error is raised too. Values that are published with a status
        belong to no part, unless the part `is_unit`, such as a module of a parallel
        system.
        """
        outer = self._read()
        path = (*outer.path, name) if outer else (name,)
        read = _Read(path, outer.is_unit if outer else is_unit, self._transfers, outer)
        token = self._current.set(read)
        try:
            try:
                yield
            finally:
                read.finished = True
                self._current.reset(token)
        except UpsError as error:
            self._count_miss(read)
            if required or not isinstance(error, _READ_ERRORS):
                raise
            _LOGGER.debug("The %s cannot be read: %s", name, error)

    def note(self, keys: Iterable[str], *, with_status: bool) -> None:
        """Record that the current read supplies these values."""
        read = self._read()
        for key in keys:
            if read is None or (with_status and not read.is_unit):
                self._sources.pop(key, None)
            else:
                self._set_source(key, read.path, 0, read)

    def note_transfer(self) -> None:
        """Note that the battery has taken the load."""
        self._transfers += 1

    @property
    def outdated(self) -> bool:
        """Whether the read that is publishing began before the last transfer."""
        read = self._read()
        return read is not None and read.transfers != self._transfers

    def _read(self) -> _Read | None:
        # A task that was started during a read outlives it.
        read = self._current.get()
        return None if read is None or read.finished else read

    def _set_source(
        self, key: str, path: tuple[str, ...], misses: int, read: _Read | None
    ) -> None:
        self._sources[key] = path, misses
        while read:
            read.counted.add(key)
            read = read.outer

    def _count_miss(self, read: _Read) -> None:
        expired = []
        for key, (path, misses) in self._sources.items():
            if read.path[-1] in path and key not in read.counted:
                self._set_source(key, path, misses + 1, read)
                if misses + 1 == MAX_MISSED_READS:
                    expired.append(key)
        if expired:
            self._forget(expired)
