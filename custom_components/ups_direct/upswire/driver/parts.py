"""Which read each value comes from, so that it can go when that read stays silent."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
import logging

from ..errors import BadAnswerError, NoAnswerError, RefusedError, UpsError

_LOGGER = logging.getLogger(__name__)

MISSES = 3
"""A value is unknown once so many reads in a row have failed to bring it."""

_SILENCE = (NoAnswerError, BadAnswerError, RefusedError)


@dataclass(slots=True)
class _Read:
    path: tuple[str, ...]
    whole: bool
    transfers: int
    """How many there had been when it began."""
    outer: "_Read | None"
    counted: set[str] = field(default_factory=set)
    """The keys that it has brought, or that a read within it has missed."""
    over: bool = False


class Parts:
    """The parts of one unit that are read apart, and can fall silent apart."""

    def __init__(self, forget: Callable[[Collection[str]], None]) -> None:
        """Call `forget` with the keys of values that have stopped arriving."""
        self._forget = forget
        self._transfers = 0
        self._sources: dict[str, tuple[tuple[str, ...], int]] = {}
        """For each key, the part that brought it last and its misses since."""
        # Reads run side by side in several tasks, and a unit may push meanwhile.
        self._current: ContextVar[_Read | None] = ContextVar("read", default=None)

    @contextmanager
    def reading(
        self, name: str, *, whole: bool = False, vital: bool = False
    ) -> Iterator[None]:
        """Read and publish one part in this block. Blocks may be nested.

        Silence, junk or a refusal ends the block and no more, unless it is `vital`.
        What is published with a status belongs to no part, unless the part is a `whole`
        unit, such as a module.
        """
        outer = self._read()
        path = (*outer.path, name) if outer else (name,)
        read = _Read(path, outer.whole if outer else whole, self._transfers, outer)
        token = self._current.set(read)
        try:
            try:
                yield
            finally:
                read.over = True
                self._current.reset(token)
        except UpsError as error:
            self._miss(read)
            if vital or not isinstance(error, _SILENCE):
                raise
            _LOGGER.debug("The %s cannot be read: %s", name, error)

    def note(self, keys: Iterable[str], *, with_status: bool) -> None:
        """Note values that are being published."""
        read = self._read()
        for key in keys:
            if read is None or (with_status and not read.whole):
                self._sources.pop(key, None)
            else:
                self._count(key, read.path, 0, read)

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
        return None if read is None or read.over else read

    def _count(
        self, key: str, path: tuple[str, ...], misses: int, read: _Read | None
    ) -> None:
        self._sources[key] = path, misses
        while read:
            read.counted.add(key)
            read = read.outer

    def _miss(self, read: _Read) -> None:
        gone = []
        for key, (path, misses) in self._sources.items():
            if read.path[-1] in path and key not in read.counted:
                self._count(key, path, misses + 1, read)
                if misses + 1 == MISSES:
                    gone.append(key)
        if gone:
            self._forget(gone)
