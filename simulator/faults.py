"""Seeded damage to the replies of a simulated unit."""

from collections import Counter, deque
from collections.abc import Iterable
from enum import Enum, auto
from random import Random
from typing import assert_never

from .unit import Reply


class Fault(Enum):
    """One way in which a reply can go wrong."""

    FLIPPED_BIT = auto()
    DROPPED_BYTE = auto()
    EXTRA_BYTE = auto()
    LATE = auto()
    DOUBLED = auto()
    TRUNCATED = auto()
    LOST = auto()
    SPLICED = auto()


ALL = tuple(Fault)


class Faults:
    """Damages the share `rate` of replies, the same way for the same seed."""

    def __init__(
        self, seed: int = 0, rate: float = 0.0, kinds: Iterable[Fault] = ALL
    ) -> None:
        self.rate = rate
        # Sorted, because the order of a set would differ from run to run.
        self.kinds = sorted(kinds, key=ALL.index)
        self.lateness = (1.0, 4.0)
        """The least and the most seconds by which a late reply is late."""
        self.injected: Counter[Fault] = Counter()
        self._random = Random(seed)
        self._forced: deque[Fault] = deque()
        self._earlier: deque[bytes] = deque(maxlen=8)

    def force(self, kind: Fault) -> None:
        """Damage the next reply, whatever the rate. Several calls queue up."""
        self._forced.append(kind)

    def apply(self, reply: Reply, grain: int | None = 1) -> list[Reply]:
        """Return what reaches the host in place of `reply`.

        A splice moves pieces of `grain` bytes, or whole replies if that is None.
        """
        if not reply.data:
            return []
        replies = [reply]
        if kind := self._choose():
            self.injected[kind] += 1
            replies = self._damage(kind, reply, grain)
        self._earlier.append(reply.data)
        return [each for each in replies if each.data]

    def _choose(self) -> Fault | None:
        if self._forced:
            return self._forced.popleft()
        if self._random.random() < self.rate:
            return self._random.choice(self.kinds)
        return None

    def _damage(self, kind: Fault, reply: Reply, grain: int | None) -> list[Reply]:
        data = bytearray(reply.data)
        index = self._random.randrange(len(data))
        match kind:
            case Fault.FLIPPED_BIT:
                data[index] ^= 1 << self._random.randrange(8)
            case Fault.DROPPED_BYTE:
                del data[index]
            case Fault.EXTRA_BYTE:
                data.insert(index, self._random.randrange(256))
            case Fault.TRUNCATED:
                del data[max(index, 1) if len(data) > 1 else 0 :]
            case Fault.LATE:
                lateness = self._random.uniform(*self.lateness)
                return [Reply(reply.data, reply.delay + lateness)]
            case Fault.DOUBLED:
                return [reply, reply]
            case Fault.LOST:
                return []
            case Fault.SPLICED:
                return [Reply(x, reply.delay) for x in self._splice(reply.data, grain)]
            case _:
                assert_never(kind)
        return [Reply(bytes(data), reply.delay)]

    def _splice(self, data: bytes, grain: int | None) -> list[bytes]:
        """Put a run of an earlier reply over a part of this one, or into it."""
        pieces = split(data, grain)
        stale = split(self._random.choice(self._earlier or [data]), grain)
        first = self._random.randrange(len(stale))
        run = stale[first : self._random.randint(first + 1, len(stale))]
        at = self._random.randrange(len(pieces))
        # Overwriting equal bytes would be no damage at all.
        overwrite = self._random.random() < 0.5 and pieces[at : at + len(run)] != run
        pieces[at : at + len(run) if overwrite else at] = run
        return pieces if grain is None else [b"".join(pieces)]


def split(data: bytes, grain: int | None) -> list[bytes]:
    """Cut into pieces of `grain` bytes, padding the last as a USB report is."""
    if grain is None:
        return [data]
    return [data[i : i + grain].ljust(grain, b"\0") for i in range(0, len(data), grain)]
