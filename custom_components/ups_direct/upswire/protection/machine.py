"""The machine's three inputs: a step, the end of an order, and a restart."""

from copy import copy
from dataclasses import replace

from ..model.arming import Countdown, Recall
from . import battery, countdown, due, sequence
from .facts import Facts, Observation
from .orders import Arm, Decision, Job, Order, Outcome
from .settings import Settings
from .state import SHORT_GAP, Cause, Phase, Progress, State

_RETRY = 2.0


def _copy(state: State) -> State:
    new = copy(state)
    new.shutdown = state.shutdown and copy(state.shutdown)
    return new


def step(settings: Settings, state: State, facts: Facts, now: float) -> Decision:
    """Decide. Call it on every change, and each second unless all is quiet."""
    decision = Decision(_copy(state))
    state = decision.state
    if state.protect and not settings.protect:
        # The owner's way to say that the battery is new, or the fault seen to.
        state.lessons, state.failure, state.stranded = (), None, ()
    state.protect = settings.protect
    if facts.ups is not None:
        facts = replace(facts, ups=battery.believed(state, facts.ups, now, facts.age))
    battery.follow(settings, state, facts.ups, now)
    due.judge(settings, state, facts)
    sequence.advance(settings, decision, facts)
    return decision


def settle(state: State, order: Order, outcome: Outcome, now: float) -> State:
    """Note how an order ended."""
    state = _copy(state)
    shutdown, failed = state.shutdown, outcome is Outcome.FAILED
    progress = Progress.FAILED if failed else Progress.DONE
    if order is Job.RUN_ACTIONS:
        if shutdown and shutdown.actions is Progress.RUNNING:
            shutdown.actions = progress
    elif order is Job.STOP_HOST:
        if shutdown and shutdown.stop is Progress.RUNNING:
            shutdown.stop = progress
            if not failed:
                state.accepted = now
    else:
        state.busy, state.retry_at = False, now + _RETRY
        if not failed:
            state.own_until = now + order.delay if isinstance(order, Arm) else None
            if order is Job.DISARM:
                state.own_latest = 0
        wanted = shutdown and shutdown.phase in (Phase.ARMING, Phase.STOPPING)
        if shutdown and wanted and not failed:
            shutdown.cut_at, shutdown.counting = state.own_until, False
            shutdown.confirmed = isinstance(order, Arm) and outcome is Outcome.DONE
    return state


def acknowledge(state: State, *, by_owner: bool) -> State:
    """Take a failure as seen. An owner who is there is not waiting for a slow host."""
    state = _copy(state)
    if state.due is None:
        state.failure, state.stranded = None, ()
    if by_owner:
        sequence.write_off(state)
    return state


def has_last_word(state: State, shown: Countdown | None, now: float) -> bool:
    """Whether the link has to stay open for the program's last stage."""
    counting = countdown.latest_end(state) > now or bool(shown and shown.ours)
    return bool(state.shutdown or state.unheeded) or state.busy or counting


def unfinished(settings: Settings, state: State, facts: Facts, now: float) -> bool:
    """Whether the UPS is, or as soon as it can be will be, sent a command."""
    if state.busy:
        return True
    ups = facts.ups or Observation(on_battery=None, arming=state.arming)
    eager = replace(state, retry_at=0)
    return bool(step(settings, eager, replace(facts, ups=ups), now).orders)


def resume(settings: Settings, state: State, now: float, *, rebooted: bool) -> Decision:
    """Go on from a stored state, of which only what can still be so is believed.

    After a reboot the host may have lost its power and got it back, and `now` is no
    better than the wall clock.
    """
    decision = Decision(_copy(state))
    state, shutdown = decision.state, decision.state.shutdown
    gap, was_on_battery = max(now - state.time, 0), state.on_battery
    stale, held = rebooted or gap > SHORT_GAP, countdown.held_for_absence(state)
    # The reboot of a host with power of its own says nothing of the output.
    void = stale and (settings.powers_host or gap > SHORT_GAP or not decision.forced)
    unanswered = state.busy
    if shutdown and shutdown.stop is Progress.RUNNING:
        state.accepted = shutdown.told
    state.time = state.resumed = state.retry_at = now
    # A charge that has fallen far in the meantime has not plunged.
    state.plunged_since = now - gap
    state.busy, state.was_on_mains, state.below_since = False, False, None
    uncounted = state.gap + gap if (was_on_battery or state.gap) and not rebooted else 0
    if shutdown is None or shutdown.phase is Phase.FAILED:
        # The options may be new, so all is judged and tried afresh.
        state.unheeded = shutdown or state.unheeded
        state.shutdown = state.due = None
    elif shutdown.phase is not Phase.STOPPING:
        if void:
            sequence.cancel(settings, decision, Cause.INTERRUPTED)
        elif shutdown.actions is Progress.RUNNING and shutdown.phase is Phase.ACTIONS:
            shutdown.actions = Progress.WAITING
    elif void or _ran_its_course(state, settings):
        stranded = shutdown.followers or state.stranded
        sequence.finish(decision, unanswered=unanswered)
        if not rebooted and shutdown.cut_at is None and settings.powers_host:
            state.stranded = stranded
        uncounted = 0
    elif shutdown.revived and not _beyond_recall(state):
        # It was only the program that stopped, so what was given up stays so.
        shutdown.phase, shutdown.revived, shutdown.closed = Phase.FAILED, False, False
        shutdown.forget_countdown()
        state.stranded = shutdown.followers or state.stranded
        state.unheeded, state.shutdown, state.due = shutdown, None, None
    else:
        shutdown.counting = shutdown.confirmed
        if shutdown.closed or shutdown.stop is Progress.RUNNING:
            shutdown.stop = Progress.WAITING
    if stale:
        battery.leave_battery(state)
        state.due = state.failing_since = state.empty_at = state.lost_since = None
        state.unheeded = state.accepted = None
    if rebooted and state.shutdown is None and not held:
        state.own_until, state.own_latest = None, 0
    if not state.on_battery:
        state.failing_since = None
        state.changed = min(state.changed, now - gap)
        battery.rest(state, gap)
    state.gap = uncounted
    return decision


def _ran_its_course(state: State, settings: Settings) -> bool:
    """Whether the output has cycled, or the host stopped with nothing to cycle it."""
    shutdown = state.shutdown
    assert shutdown is not None
    if shutdown.cut_at is not None:
        return state.time >= shutdown.cut_at
    return shutdown.closed and settings.powers_host and not shutdown.revived


def _beyond_recall(state: State) -> bool:
    """Whether the output is going to be cut, so that the host had better stop."""
    armed = state.shutdown is not None and state.shutdown.cut_at is not None
    return armed and state.arming is not None and state.arming.recall is Recall.NONE
