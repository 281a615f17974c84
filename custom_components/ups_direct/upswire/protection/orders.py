"""What the machine says: what to do, and what to tell the owner."""

from dataclasses import dataclass, field
from enum import Enum, auto

from .state import Cause, Phase, Reason, State


@dataclass(frozen=True, slots=True)
class Arm:
    """Have the UPS cycle its output. The same order postpones a countdown."""

    delay: int


class Job(Enum):
    """The orders that take no value."""

    RUN_ACTIONS = auto()
    STOP_HOST = auto()
    DISARM = auto()


type Order = Arm | Job


class Outcome(Enum):
    """How an order ended."""

    DONE = auto()
    UNCONFIRMED = auto()
    """It was sent to a unit that cannot show whether it took."""
    FAILED = auto()


@dataclass(frozen=True, slots=True)
class Started:
    """A shutdown has begun."""

    reason: Reason


@dataclass(frozen=True, slots=True)
class Cancelled:
    """A shutdown was given up."""

    cause: Cause
    ran_actions: bool


@dataclass(frozen=True, slots=True)
class Report:
    """A shutdown is over, and the power is back."""

    reason: Reason
    began: float
    """When the host was told to stop, or without a host when the UPS was armed."""
    armed: Outcome
    followers: tuple[str, ...]


type News = Started | Cancelled | Report


@dataclass(slots=True)
class Decision:
    """The new state, which is to be stored before any order is carried out."""

    state: State
    orders: list[Order] = field(default_factory=list)
    news: list[News] = field(default_factory=list)

    @property
    def forced(self) -> bool:
        """Whether other machines are to be told to stop."""
        state, shutdown = self.state, self.state.shutdown
        if shutdown is None or not shutdown.announced:
            return False
        # On mains nothing else tells them that the output goes, host or no host.
        doomed = state.due is Reason.POWER_FAILING and not state.on_battery
        certain = state.protect and state.lost_since is None
        return shutdown.phase is not Phase.FAILED or (doomed and certain)

    @property
    def verify(self) -> bool:
        """Whether to read runtime and charge again at once, as much hangs on them."""
        return self.state.below_since is not None and self.state.due is None
