"""What the owner has chosen. Times are in seconds."""

from dataclasses import dataclass

from ..errors import InvalidValueError
from ..model.arming import Arming

FOLLOWERS_SECONDS = 15.0
"""How long other machines get to notice the forced shutdown and to log out."""
CLOSING_SECONDS = 60.0
"""What plans allow a host, from being told to stop until the program has closed."""
STALE_AFTER_SECONDS = 600.0
"""How long an outage or a shutdown is believed to go on while nothing confirms it."""
_SHORTEST_DELAY_SECONDS = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Protection's options, without their `protect_` prefix."""

    protect: bool = False
    runtime: float = 300
    charge: float | None = None
    after: float | None = None
    link_lost: float = 30
    has_actions: bool = False
    """Whether the owner has actions to run first."""
    before_limit: float = 60
    delay: float = 120
    powers_host: bool = True
    redundant: bool = False

    def lead(self, *, sharing: bool) -> float:
        """Return the longest time from "due" until the host is told to stop."""
        return self.has_actions * self.before_limit + sharing * FOLLOWERS_SECONDS

    def real_delay(self, arming: Arming | None) -> float:
        """Return `delay` as this unit would keep it."""
        return arming.delay(self.delay) if arming else self.delay

    def needed(self, arming: Arming | None, *, sharing: bool) -> float:
        """Return the time from "due" until the output goes."""
        closing = self.powers_host * CLOSING_SECONDS
        return self.lead(sharing=sharing) + closing + self.real_delay(arming)

    def check(self, arming: Arming | None, name: str = "protect_delay") -> None:
        """Refuse a delay that cannot work. A fixed one is planned with instead."""
        if self.delay < _SHORTEST_DELAY_SECONDS:
            reason = f"no machine stops in less than {_SHORTEST_DELAY_SECONDS} s"
        elif arming and arming.shortest < arming.longest < self.delay:
            reason = f"this UPS can wait at most {arming.longest} s"
        else:
            return
        raise InvalidValueError(name=name, value=f"{self.delay:g} s", reason=reason)
