"""The steps of a shutdown, and every transition between them.

Theory of operation
-------------------

A stopped computer starts again only if its power goes away and returns. So a shutdown
does two things that must agree: it stops the host, and it has the UPS cycle its output.

    Watching -> Preparing -> Notifying -> Arming -> HostTold -> HostStopping

There is one sequence for the host, over all the units that feed it. A UPS that feeds
only other machines has a sequence of its own, in which `AwaitingCycle` stands for the
last three states.

Mains that returns ends a shutdown only in `Preparing`. After that a machine may have
begun to stop, and only a cycle of the output starts it again.

How the host's action ends decides whether it is tried again, and what the owner is
told. It never decides whether to arm: the Supervisor's call times out, and `ssh` fails,
while the host is in fact stopping. The proof that the host stops is that the program
is stopped in `HostTold`. In no other state does that arm the UPS.

A state is a frozen dataclass, and `TRANSITIONS` is the only way from one to the next.
Each condition looks at the `Situation` as it is now, never at what has just changed, so
a missed step or a restart loses nothing. The first row that applies is taken, and that
is repeated until none does. When the program starts, one of `RESTARTS`, the first part
of the table, may apply to the stored state.

The sequence sends nothing to a UPS. `cutoff` works that out from the state.
"""

# ruff: noqa: D401, E501 - the docstrings are labels, and the table has a line to a row

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
import math
from typing import Any

from .battery import Reason
from .facts import Job, Program, Stage
from .settings import FOLLOWERS_SECONDS, STALE_AFTER_SECONDS

NOT_DUE_SECONDS = 10.0
"""For how long a shutdown must no longer be due before it is given up."""
HOST_STOP_SECONDS = 120.0
"""With no more than this left, neither actions nor a slow start are waited for."""
LAST_MOMENT_SECONDS = 30.0
"""With no more than this left, nothing at all is waited for."""
ARMING_SECONDS = 10.0
"""How long the host waits for the units to confirm their countdowns."""
RETRY_SECONDS = 30.0
"""The time from one try of the host's action to the next, while it fails."""
GIVE_UP_SECONDS = 420.0
"""How long a host may take to begin to stop. The Supervisor allows itself as much."""
UNARMED_SECONDS = 180.0
"""How long a UPS without a host stays unarmed and not due before it is given up."""


@dataclass(frozen=True, slots=True)
class Watching:
    """No shutdown is under way, and no countdown is wanted."""


@dataclass(frozen=True, slots=True)
class UnderWay:
    """What every state of a shutdown has."""

    reason: Reason
    since: float
    """When the state was last entered."""


@dataclass(frozen=True, slots=True)
class Preparing(UnderWay):
    """The owner's actions run."""


@dataclass(frozen=True, slots=True)
class Notifying(UnderWay):
    """Other machines are told to stop."""


@dataclass(frozen=True, slots=True)
class Arming(UnderWay):
    """Each unit that can be held gets its countdown."""


@dataclass(frozen=True, slots=True)
class HostTold(UnderWay):
    """The host's action has been started. Each try enters this state anew."""

    first_told: float


@dataclass(frozen=True, slots=True)
class HostStopping(UnderWay):
    """The program closes, because the host is going down."""

    first_told: float


@dataclass(frozen=True, slots=True)
class AwaitingCycle(UnderWay):
    """A UPS that does not feed the host is armed, and is to cycle its output."""


type State = Watching | UnderWay


class Cause(StrEnum):
    """Why a shutdown was given up."""

    POWER_RESTORED = "power_restored"
    PROTECT_OFF = "protect_off"
    INTERRUPTED = "interrupted"
    NOT_ARMED = "not_armed"
    HOST_ACTION_FAILED = "host_action_failed"
    HOST_STILL_RUNNING = "host_still_running"


class Effect(Enum):
    """What a transition sets off, other than giving up."""

    ANNOUNCE = auto()
    RUN_ACTIONS = auto()
    STOP_HOST = auto()
    REPORT = auto()
    REPORT_POWER_LOSS = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Restart:
    """What happened between the stored state and this start."""

    away: float
    """The seconds since the state was last stored."""
    new_boot: bool
    closed_in_order: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Situation:
    """All that a transition may depend on, taken over all units of the sequence."""

    now: float
    program: Program
    restart: Restart | None = None
    protect: bool = True
    powers_host: bool = True
    due: Reason | None = None
    not_due_for: float = 0.0
    """For how long no shutdown has been due."""
    time_left: float = math.inf
    """The seconds for which the output can be counted on."""
    has_actions: bool = False
    can_stop_host: bool = True
    followers_logged_in: bool = False
    """Whether other machines are, or after a start may soon be."""
    extra_wait: float = 0.0
    """The part of `protect_delay` that the units' countdowns would not give them."""
    can_cycle: bool = True
    """Whether any of the units can be armed."""
    held: bool = False
    """Whether every unit that can be held has its countdown."""
    counting_down: bool = False
    cycled: bool = False
    """Whether an output is off, or a countdown of ours has run out."""

    @property
    def stopping(self) -> bool:
        """Whether the program has begun to stop."""
        return self.program.stage >= Stage.STOPPING

    @property
    def may_go_on(self) -> bool:
        """Whether to move towards a stop. A program that is starting cannot close."""
        started = self.program.stage is Stage.RUNNING
        return not self.stopping and (started or self.time_left <= HOST_STOP_SECONDS)


# The conditions. Each docstring is its label in the diagram.


def _power_was_lost(_: State, s: Situation) -> bool:
    """New boot, and the program was never stopped."""
    unclean = s.restart and s.restart.new_boot and not s.restart.closed_in_order
    return bool(unclean) and s.protect and s.powers_host


def _new_boot_or_long_away(_: State, s: Situation) -> bool:
    """New boot, or away for ten minutes."""
    return bool(s.restart and s.restart.new_boot) or _long_away(_, s)


def _long_away(_: State, s: Situation) -> bool:
    """Away for ten minutes."""
    return s.restart is not None and s.restart.away > STALE_AFTER_SECONDS


def _host_may_have_been_off(state: State, s: Situation) -> bool:
    """New boot, away for ten minutes, or the output has cycled."""
    return _new_boot_or_long_away(state, s) or s.cycled


def _started_again(_: State, s: Situation) -> bool:
    """Started again otherwise."""
    return s.restart is not None


def _protect_off(_: State, s: Situation) -> bool:
    """Protection is turned off."""
    return not s.protect


def _powers_host_changed(state: State, s: Situation) -> bool:
    """The option powers_host has changed."""
    return s.powers_host is isinstance(state, AwaitingCycle)


def _due(_: State, s: Situation) -> bool:
    """Due."""
    return s.protect and s.due is not None and not s.stopping


def _no_longer_due(_: State, s: Situation) -> bool:
    """Not due for 10 s."""
    return s.not_due_for >= NOT_DUE_SECONDS


def _actions_not_started(state: State, s: Situation) -> bool:
    """Due, and the owner's actions have yet to run."""
    return _due(state, s) and s.has_actions and s.program.actions is Job.NOT_STARTED


def _prepared(state: State, s: Situation) -> bool:
    """Still due, the actions have ended or time is short, the host can be stopped."""
    short = s.time_left <= HOST_STOP_SECONDS + s.followers_logged_in * FOLLOWERS_SECONDS
    ended = s.program.actions is not Job.RUNNING or short
    return _due(state, s) and ended and s.can_stop_host and s.may_go_on


def _not_due_and_cannot_cycle(state: State, s: Situation) -> bool:
    """Not due for 10 s, and nothing could cycle the output."""
    return _no_longer_due(state, s) and not s.can_cycle


def _notified(state: UnderWay, s: Situation) -> bool:
    waited = s.now - state.since
    left = waited >= FOLLOWERS_SECONDS or not s.followers_logged_in
    # Without a host, the extra wait is part of `AwaitingCycle`.
    halted = waited >= s.extra_wait * s.powers_host or s.time_left <= HOST_STOP_SECONDS
    late = s.time_left <= LAST_MOMENT_SECONDS
    worthwhile = s.due is not None or s.can_cycle
    return s.may_go_on and worthwhile and ((left and halted) or late)


def _notified_with_host(state: UnderWay, s: Situation) -> bool:
    """Other machines have left or had their time."""
    return s.powers_host and _notified(state, s)


def _notified_without_host(state: UnderWay, s: Situation) -> bool:
    """Other machines have left or had their time, and the UPS feeds no host."""
    return not s.powers_host and _notified(state, s)


def _program_stops(_: State, s: Situation) -> bool:
    """The program begins to stop."""
    return s.stopping


def _armed(state: UnderWay, s: Situation) -> bool:
    """Armed, or after 10 s."""
    late = s.time_left <= LAST_MOMENT_SECONDS
    return s.held or late or s.now - state.since >= ARMING_SECONDS


def _host_stops(_: State, s: Situation) -> bool:
    """The program begins to stop, and not for a known restart."""
    return s.stopping and not s.program.restarting


def _runs_on(since: float, s: Situation) -> bool:
    waited = s.now - since >= GIVE_UP_SECONDS
    return waited and s.due is None and not s.program.platform_stopping


def _action_keeps_failing(state: HostTold, s: Situation) -> bool:
    """Not due, and the action has failed for 7 minutes."""
    return s.program.host_action is Job.FAILED and _runs_on(state.first_told, s)


def _host_runs_on(state: HostTold, s: Situation) -> bool:
    """Not due, and the host has run on for 7 minutes."""
    return _runs_on(state.since, s)


def _tell_again(state: HostTold, s: Situation) -> bool:
    """After a restart, and every 30 s while the action fails."""
    action, waited = s.program.host_action, s.now - state.since >= RETRY_SECONDS
    again = action is Job.NOT_STARTED or (action is Job.FAILED and waited)
    return again and s.may_go_on and not s.program.platform_stopping


def _cycled(_: State, s: Situation) -> bool:
    """The output has cycled."""
    return s.cycled


def _never_armed(state: UnderWay, s: Situation) -> bool:
    """Unarmed, and not due for 3 minutes."""
    tried = not s.extra_wait or s.now - state.since > s.extra_wait + ARMING_SECONDS
    return tried and not s.counting_down and s.not_due_for >= UNARMED_SECONDS


@dataclass(frozen=True, slots=True)
class Transition:
    """One row of the table."""

    sources: tuple[type[State], ...]
    target: type[State]
    condition: Callable[[Any, Situation], bool]
    effect: Effect | Cause | None = None


_BEFORE_HOST_TOLD = (Preparing, Notifying, Arming)
_AFTER_HOST_TOLD = (HostTold, HostStopping)

# fmt: off
RESTARTS = (
    Transition((Watching, *_BEFORE_HOST_TOLD), Watching, _power_was_lost, Effect.REPORT_POWER_LOSS),
    Transition(_BEFORE_HOST_TOLD, Watching, _new_boot_or_long_away, Cause.INTERRUPTED),
    Transition((Notifying, Arming), Notifying, _started_again),
    Transition(_AFTER_HOST_TOLD, Watching, _host_may_have_been_off, Effect.REPORT),
    Transition((HostStopping,), HostTold, _started_again),
    Transition((AwaitingCycle,), Watching, _long_away, Effect.REPORT),
    Transition((AwaitingCycle,), AwaitingCycle, _started_again),
)
TRANSITIONS = (
    *RESTARTS,
    Transition((*_BEFORE_HOST_TOLD, HostTold, AwaitingCycle), Watching, _protect_off, Cause.PROTECT_OFF),
    Transition((Arming, HostTold, AwaitingCycle), Notifying, _powers_host_changed),

    Transition((Watching,), Preparing, _due, Effect.ANNOUNCE),

    Transition((Preparing,), Watching, _no_longer_due, Cause.POWER_RESTORED),
    Transition((Preparing,), Preparing, _actions_not_started, Effect.RUN_ACTIONS),
    Transition((Preparing,), Notifying, _prepared),

    Transition((Notifying,), Watching, _not_due_and_cannot_cycle, Cause.NOT_ARMED),
    Transition((Notifying,), Arming, _notified_with_host),
    Transition((Notifying,), AwaitingCycle, _notified_without_host),

    Transition((Arming,), Notifying, _program_stops),
    Transition((Arming,), HostTold, _armed, Effect.STOP_HOST),

    Transition((HostTold,), HostStopping, _host_stops),
    Transition((HostTold,), Watching, _action_keeps_failing, Cause.HOST_ACTION_FAILED),
    Transition((HostTold,), Watching, _host_runs_on, Cause.HOST_STILL_RUNNING),
    Transition((HostTold,), HostTold, _tell_again, Effect.STOP_HOST),

    Transition((AwaitingCycle,), Watching, _cycled, Effect.REPORT),
    Transition((AwaitingCycle,), Watching, _not_due_and_cannot_cycle, Cause.NOT_ARMED),
    Transition((AwaitingCycle,), Watching, _never_armed, Cause.NOT_ARMED),
)
# fmt: on


def find(state: State, situation: Situation) -> Transition | None:
    """Return the first row that applies."""
    for row in RESTARTS if situation.restart else TRANSITIONS[len(RESTARTS) :]:
        if isinstance(state, row.sources) and row.condition(state, situation):
            return row
    return None


def enter(row: Transition, state: State, situation: Situation) -> State:
    """Return the state that a row leads to."""
    if not issubclass(row.target, UnderWay):
        return Watching()
    now = situation.now
    reason = state.reason if isinstance(state, UnderWay) else situation.due
    assert reason is not None
    if issubclass(row.target, _AFTER_HOST_TOLD):
        return row.target(
            reason,
            now,
            state.first_told if isinstance(state, _AFTER_HOST_TOLD) else now,
        )
    return row.target(reason, now)
