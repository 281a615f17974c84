"""What protection remembers. Times are seconds on one clock that never steps."""

from dataclasses import dataclass
from enum import StrEnum

from ..model.arming import Arming

SHORT_GAP = 600.0
"""For how long "on battery" is believed while the UPS cannot be asked."""


class Reason(StrEnum):
    """Why a shutdown is due."""

    POWER_FAILING = "power_failing"
    RUNTIME = "runtime"
    CHARGE = "charge"
    TIME = "time"
    FORECAST = "forecast"
    LINK_LOST = "link_lost"


class Cause(StrEnum):
    """Why a shutdown was given up."""

    POWER_RESTORED = "power_restored"
    PROTECT_OFF = "protect_off"
    INTERRUPTED = "interrupted"
    NOT_ARMED = "not_armed"
    HOST_ACTION_FAILED = "host_action_failed"
    HOST_STILL_RUNNING = "host_still_running"


class Phase(StrEnum):
    """The steps of a shutdown, in order."""

    ACTIONS = "actions"
    FOLLOWERS = "followers"
    ARMING = "arming"
    STOPPING = "stopping"
    FAILED = "failed"
    """The host was told to stop and did not. It may yet."""


class Progress(StrEnum):
    """How far a job is that protection has ordered."""

    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Sample:
    """The charge at one time."""

    time: float
    charge: float


@dataclass(frozen=True, slots=True)
class Lesson:
    """How long a full battery lasted until it was low, and at what load."""

    seconds: float
    load: float | None


@dataclass(frozen=True, slots=True)
class Discharge:
    """One unbroken spell on battery."""

    since: float
    share: float | None
    """How much of the battery, down to low, was there when it began."""
    first: Sample | None = None
    older: Sample | None = None
    newer: Sample | None = None
    lesson: Lesson | None = None
    """What it has shown so far."""
    reached_low: bool = False


@dataclass
class Shutdown:
    """A shutdown under way."""

    reason: Reason
    since: float
    """When the phase began."""
    phase: Phase = Phase.ACTIONS
    actions: Progress = Progress.WAITING
    calm_since: float | None = None
    """Since when it has no longer been due."""
    announced: bool = False
    followers: tuple[str, ...] = ()
    """Those that were told."""
    announced_at: float = 0.0
    ordered: float | None = None
    """When an order to arm was written that may have taken, or may not."""
    cut_at: float | None = None
    """When the output goes; None until the UPS is armed."""
    confirmed: bool = False
    """Whether the UPS has shown that it is armed."""
    counting: bool = False
    """Whether a poll has seen the countdown since, so that its end means something."""
    stop: Progress = Progress.WAITING
    told: float | None = None
    """When the host was last told to stop."""
    tries: int = 0
    closed: bool = False
    """Whether the program has gone through its last stage since."""
    written_off: bool = False
    """Whether it has failed, and the host is no longer expected to stop after all."""
    revived: bool = False
    """Whether it had failed, and the program's stop was taken for the host's."""

    def forget_countdown(self) -> None:
        """Count on the UPS being armed no longer."""
        self.cut_at, self.confirmed, self.counting = None, False, False


@dataclass
class State:
    """Everything that has to outlive a restart. A step changes only its own copy."""

    time: float = 0.0
    """Of the last step."""
    resumed: float = 0.0
    gap: float = 0.0
    """A restart's time on battery, to be counted if the outage turns out to go on."""

    arming: Arming | None = None
    lost_since: float | None = None
    on_battery: bool = False
    changed: float = 0.0
    """When `on_battery` last did."""
    was_on_mains: bool = False
    """Whether the last step saw mains."""
    spent: float = 0.0
    """Time on battery that recharging has not yet made good."""
    charge: float | None = None
    charge_estimated: bool = False
    low_at: float | None = None
    """When the battery was last low, or would have been to be as full as it is."""
    tested_at: float | None = None
    runtime: float | None = None
    plunged_since: float | None = None
    """Since when runtime or charge has read far less than it did just before."""
    load: float | None = None
    discharge: Discharge | None = None
    lessons: tuple[Lesson, ...] = ()

    failing_since: float | None = None
    below_since: float | None = None
    """Since when runtime or charge has been under its limit."""
    empty_at: float | None = None
    """When the output is expected to go by itself."""
    due: Reason | None = None

    protect: bool = False
    shutdown: Shutdown | None = None
    unheeded: Shutdown | None = None
    """A failed shutdown that was put aside, and whose host may yet stop."""
    accepted: float | None = None
    """When the host was last told to stop by an action that was not seen to fail."""
    busy: bool = False
    """Whether a command to the UPS is on its way."""
    retry_at: float = 0.0
    own_until: float | None = None
    """When a countdown ends that protection has, or may have, begun."""
    own_latest: float = 0.0
    """When it ends if an order took whose answer was lost."""
    failure: Cause | None = None
    """Why the host did not stop last time, until the owner has seen to it."""
    stranded: tuple[str, ...] = ()
    """Machines that were told to stop, and whose power was then not cycled."""
