"""How a history ended, and the rules by which a bad end is nobody's fault."""

from dataclasses import dataclass, field
from enum import Enum
from typing import override

from .history import History


class Excuse(Enum):
    """Each is about the world, and none about what protection did."""

    NO_TIME = "from a cause to the cut, protection could act for too short a time"
    NO_WARNING = "a low battery lasted under 90 s, with no runtime or slope to tell"
    SLOW_SECONDARY = "a secondary needed over 35 s of a low battery, as did the host"
    NOT_ARMABLE = "the unit cannot be armed"
    OUT_OF_REACH = "the link or the program was down when a command was needed"
    UNSEEN_LOSS = "a command may have been lost, on a unit that cannot show it"
    HOST_DISOBEYS = "the host's action was missing, failed, did nothing or was slow"
    AMBIGUOUS_STOP = "the owner stopped the program just when the host was to stop"
    ABANDONED = "a secondary lost its server, or protection was off or interrupted"
    LATECOMER = "a secondary was still starting when the shutdown was announced"


class BrokenPromiseError(Exception):
    """Protection has broken one of its six promises."""

    def __init__(self, promise: int, words: str) -> None:
        super().__init__(f"Promise {promise} is broken: {words}")
        self.promise = promise


@dataclass(slots=True)
class Verdict:
    """What became of a history."""

    history: History
    story: list[tuple[int, str]]
    broken: BrokenPromiseError | None = None
    excuses: set[Excuse] = field(default_factory=set)
    stops: int = 0
    """How often a machine stopped in order, and then lost its power."""

    @override
    def __str__(self) -> str:
        lines = (f"{time:>7} s  {words}" for time, words in self.story)
        return "\n".join((str(self.history), *lines, str(self.broken or "All held.")))
