"""What protection has to tell the owner."""

from dataclasses import dataclass

from .battery import Reason
from .cutoff import Outcome
from .sequence import Cause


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
    """A shutdown is over."""

    reason: Reason
    began: float
    """When the host was told to stop, or without a host when the other machines were.

    The runtime turns this into a Unix time before it passes the report on.
    """
    armed: Outcome
    followers: tuple[str, ...]
    host_obeyed: bool = True
    """False if the program had not begun to stop when it was last heard of."""
    earlier_seconds: float = 0.0
    """Time on battery from earlier outages that counted towards `protect_after`."""


@dataclass(frozen=True, slots=True)
class PowerLoss:
    """The host went off without having been told to stop."""

    on_battery_seconds: float | None
    """At least this long into an outage. None if the UPS had reported none."""


type News = Started | Cancelled | Report | PowerLoss
