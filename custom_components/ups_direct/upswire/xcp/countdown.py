"""Whether the whole output is counting down, from wherever a unit shows that."""

import asyncio
from collections.abc import Sequence
from datetime import datetime, timedelta
import math

from ..arming import Countdown
from .codec.status import StatusBlock


class Countdowns:
    """Reads timers, with the help of what no status tells. It outlives a connection."""

    def __init__(self) -> None:
        self._cut = -math.inf
        self._epoch: datetime | None = None
        """What the unit's clock showed at the loop's time 0."""

    def set_clock(self, shown: datetime) -> None:
        """Note the unit's own time, by which its schedules go."""
        self._epoch = shown - timedelta(seconds=_now())

    def order(self, delay: float) -> None:
        """Note an off-and-restart that the unit acknowledged and cannot show."""
        self._cut = _now() + delay

    @property
    def ordered(self) -> Countdown | None:
        """What is left of that."""
        left = self._cut - _now()
        return Countdown(math.ceil(left), returns=True) if left > 0 else None

    def shown(self, block: StatusBlock) -> Countdown | None:
        """Return the countdown in one status. Off-and-restart overrules the others."""
        if block.off_and_restart is not None:
            return Countdown(block.off_and_restart, returns=True)
        if not isinstance(timer := block.turn_off, datetime):
            return None if timer is None else Countdown(timer, returns=False)
        if self._epoch is None:
            return Countdown(returns=False)
        left = (timer - self._epoch).total_seconds() - _now()
        return Countdown(max(math.ceil(left), 0), returns=False)


def last_of(countdowns: Sequence[Countdown]) -> Countdown:
    """Join those of all live outlets: the output has gone when the last has."""
    seconds = [each.seconds for each in countdowns if each.seconds is not None]
    returns = {each.returns for each in countdowns}
    return Countdown(
        max(seconds) if len(seconds) == len(countdowns) else None,
        returns.pop() if len(returns) == 1 else None,
    )


def _now() -> float:
    return asyncio.get_running_loop().time()
