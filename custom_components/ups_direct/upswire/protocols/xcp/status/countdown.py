"""Whether the whole output is counting down, from wherever a unit shows that."""

from collections.abc import Sequence
from datetime import datetime, timedelta
import math

from ....driver.clock import now
from ....driver.timer import OwnCountdown
from ....model.arming import Countdown
from ..codec.status import StatusBlock


class Countdowns:
    """Works out countdowns from a unit's timers. It outlives a connection."""

    def __init__(self) -> None:
        self.own = OwnCountdown()
        """What was ordered from here, for when no status shows it."""
        self._epoch: datetime | None = None
        """What the unit's clock showed at the loop's time 0."""

    def set_clock(self, shown: datetime) -> None:
        """Note the unit's own time, by which its schedules go."""
        self._epoch = shown - timedelta(seconds=now())

    def shown(self, block: StatusBlock) -> Countdown | None:
        """Return the countdown in one status. Off-and-restart overrules the others."""
        if block.off_and_restart is not None:
            return Countdown(block.off_and_restart, returns=True)
        if not isinstance(timer := block.turn_off, datetime):
            return None if timer is None else Countdown(timer, returns=False)
        if self._epoch is None:
            return Countdown(returns=False)
        left = (timer - self._epoch).total_seconds() - now()
        return Countdown(max(math.ceil(left), 0), returns=False)

    def settle(self, shown: Countdown | None, *, cannot_show: bool) -> Countdown | None:
        """Return what to publish. `cannot_show` means that the status has no timer."""
        own = self.own.see(None if cannot_show else shown is not None)
        return shown or own


def last_of(countdowns: Sequence[Countdown | None]) -> Countdown | None:
    """Join those of all live outlets: the output has gone when the last has."""
    running = [each for each in countdowns if each]
    if not running or len(running) < len(countdowns):
        return None
    seconds = [each.seconds for each in running if each.seconds is not None]
    returns = {each.returns for each in running}
    return Countdown(
        max(seconds) if len(seconds) == len(running) else None,
        returns.pop() if len(returns) == 1 else None,
    )
