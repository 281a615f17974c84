"""When to stop the host and how to bring it back, as a pure state machine.

Nothing here does I/O, reads a clock or knows a protocol. `upswire.protector` feeds
it facts, stores its state and carries out its orders.
"""

from .facts import Facts, Observation, Stage
from .machine import acknowledge, has_last_word, resume, settle, step, unfinished
from .orders import Arm, Cancelled, Decision, Job, Order, Outcome, Report, Started
from .outlook import Condition, Outlook, Plan, Problem, look_ahead, rehearse
from .settings import Settings
from .state import Cause, Phase, Reason, State

__all__ = [
    "Arm",
    "Cancelled",
    "Cause",
    "Condition",
    "Decision",
    "Facts",
    "Job",
    "Observation",
    "Order",
    "Outcome",
    "Outlook",
    "Phase",
    "Plan",
    "Problem",
    "Reason",
    "Report",
    "Settings",
    "Stage",
    "Started",
    "State",
    "acknowledge",
    "has_last_word",
    "look_ahead",
    "rehearse",
    "resume",
    "settle",
    "step",
    "unfinished",
]
