"""When to stop the host, and how to bring it back.

Nothing here does I/O, reads a clock or knows a protocol. There are three parts:

- `battery` says, for each UPS, whether a shutdown is due.
- `sequence` says which step of the shutdown the host is at.
- `cutoff` says, for each UPS, what to send so that its countdown fits that step.

`step` joins them. `upswire.runtime` gives it facts, stores its state and carries out
its orders. All times are seconds on the host's monotonic clock.
"""

from .battery import Reason
from .cutoff import Arm, Cancel, Method, Order, Outcome
from .facts import Job, Observation, Program, Stage, UnitFacts
from .news import Cancelled, News, PowerLoss, Report, Started
from .outlook import Condition, Outlook, Problem, look_ahead
from .rehearsal import Plan, rehearse
from .sequence import Cause
from .settings import Settings
from .step import Unit, UnitState

__all__ = [
    "Arm",
    "Cancel",
    "Cancelled",
    "Cause",
    "Condition",
    "Job",
    "Method",
    "News",
    "Observation",
    "Order",
    "Outcome",
    "Outlook",
    "Plan",
    "PowerLoss",
    "Problem",
    "Program",
    "Reason",
    "Report",
    "Settings",
    "Stage",
    "Started",
    "Unit",
    "UnitFacts",
    "UnitState",
    "look_ahead",
    "rehearse",
]
