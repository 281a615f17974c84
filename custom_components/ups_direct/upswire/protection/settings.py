"""What the owner has chosen. Times are in seconds."""

from dataclasses import dataclass

from ..errors import InvalidValueError
from ..model.arming import Arming

FOLLOWERS_WAIT = 15.0
"""How long other machines get to notice the forced shutdown and to log out."""
_SHORTEST_DELAY = 5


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

    def lead(self, *, sharing: bool) -> float:
        """Return the longest time from "due" until the UPS is armed."""
        return self.has_actions * self.before_limit + sharing * FOLLOWERS_WAIT

    def check(self, arming: Arming | None, name: str = "protect_delay") -> None:
        """Refuse a delay that cannot work. A fixed one is planned with instead."""
        if self.delay < _SHORTEST_DELAY:
            reason = f"no machine stops in less than {_SHORTEST_DELAY} s"
        elif arming and arming.shortest < arming.longest < self.delay:
            reason = f"this UPS can wait at most {arming.longest} s"
        else:
            return
        raise InvalidValueError(name=name, value=f"{self.delay:g} s", reason=reason)
