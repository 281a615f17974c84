"""Arming: telling a unit to cycle its output, so that a stopped host starts again."""

from dataclasses import dataclass
from enum import StrEnum
import math

IMMINENT_SECONDS = 300
"""A countdown this short that we did not start means that the power is failing."""


class Recall(StrEnum):
    """Whether a running countdown can be cancelled, only postponed, or neither."""

    CANCEL = "cancel"
    POSTPONE = "postpone"
    """A longer countdown replaces it. A shorter one is ignored."""
    NONE = "none"


@dataclass(frozen=True, slots=True, kw_only=True)
class Arming:
    """The limits of a unit's command to cut its output and restore it with mains."""

    shortest: int
    longest: int
    """The range of the delay, in seconds. The two are equal if it is fixed."""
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
        """Whether a countdown that we did not start is about to cut the output."""
        return (
            not self.ours
            and self.seconds is not None
            and self.seconds <= IMMINENT_SECONDS
        )
