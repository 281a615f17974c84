"""How a unit cycles its output, so that a stopped host starts again."""

from dataclasses import dataclass
from enum import StrEnum
import math

IMMINENT = 300
"""Seconds. Somebody else's countdown this short means that the power is failing."""


class Recall(StrEnum):
    """What can be done about a countdown once it runs."""

    CANCEL = "cancel"
    POSTPONE = "postpone"
    """A longer countdown replaces it. A shorter one is not taken."""
    NONE = "none"


@dataclass(frozen=True, slots=True, kw_only=True)
class Arming:
    """How a unit takes the order to cut its output and to return with mains."""

    shortest: int
    longest: int
    """Seconds. The two are equal where the delay is fixed."""
    step: int = 1
    """Delays are rounded up to a multiple of this."""
    recall: Recall
    cuts_when_low: bool = False
    """Whether a low battery ends the countdown at once."""
    shown: bool = True
    """Whether the unit shows that it is armed, so that it can be read back."""

    def delay(self, asked: float) -> int:
        """Return the delay that the unit would really keep."""
        rounded = math.ceil(asked / self.step) * self.step
        return min(max(rounded, self.shortest), self.longest)


@dataclass(frozen=True, slots=True)
class Countdown:
    """A running countdown that ends with the whole output going off."""

    seconds: int | None = None
    """What is left of it, where the unit shows that or it was ordered from here."""
    returns: bool | None = None
    """Whether the output then comes back with mains, where that is known."""
    ours: bool = False
    """Whether `Driver.arm` began it. `Ups` fills this in, not the protocol."""

    @property
    def imminent(self) -> bool:
        """Whether somebody else is about to cut the output."""
        return not self.ours and self.seconds is not None and self.seconds <= IMMINENT
