"""The UPS's countdown: starting one, following it, and taking it back."""

from ..model.arming import Recall
from . import forecast
from .facts import Facts, Stage
from .orders import Arm, Decision, Job
from .settings import Settings
from .state import Shutdown, State

_SLACK = 15.0
"""By how much a countdown that the UPS shows may differ from our own reckoning."""

# A shorter countdown never replaces a longer one, so a real shutdown has to wait this
# out. It is still long enough to bridge a crash.
_HOLD = 300
_HOLD_AT_LEAST = 240
_HOLD_WHILE_AWAY = 900


def latest_end(state: State) -> float:
    """Return until when a countdown that protection has ordered may run."""
    return max(state.own_until or 0, state.own_latest)


def own_left(state: State, facts: Facts) -> float | None:
    """Return what is left of a countdown that protection began, if one may run."""
    reckoned = None
    if state.own_until is not None and state.time < state.own_until:
        reckoned = state.own_until - state.time
    elif state.time < state.own_latest:
        reckoned = 0  # Any of the orders since may have taken.
    # Where the unit shows nothing the driver only reckons too, and on past the cut.
    if facts.ups is None or not (state.arming and state.arming.shown):
        return reckoned
    if (shown := facts.countdown) is None:
        return None
    if shown.seconds is None:
        return (reckoned or 0) if shown.ours else reckoned
    # A unit that counts in minutes tells only the least that is left.
    if shown.ours and reckoned and 0 < reckoned - shown.seconds <= state.arming.step:
        return reckoned
    # A crash can come between the command and the driver's own note of it.
    matches = reckoned and abs(shown.seconds - reckoned) <= _SLACK
    return shown.seconds if shown.ours or matches else None


def cuts_at_once(settings: Settings, state: State, facts: Facts) -> bool:
    """Whether a countdown begun now would be cut short by a low battery."""
    arming, ups = state.arming, facts.ups
    if arming is None or not arming.cuts_when_low:
        return False
    if ups.low if ups else state.failing_since is not None:
        return True
    # Also on mains, which can fail again while the host stops.
    # Other machines were promised the whole delay, and the host needs less.
    needed = settings.delay if facts.sharing else arming.delay(settings.delay) / 2
    return forecast.soonest_low(state) < needed


def follow(settings: Settings, state: State, shutdown: Shutdown, facts: Facts) -> None:
    """Take a countdown that brings the output back for ours, whoever began it."""
    shown = facts.countdown
    if shown is None:
        return
    own = own_left(state, facts)
    left = shown.seconds if own is None else own
    if shutdown.cut_at is None:
        # Somebody else's is left as it is, so that nothing is cut early.
        fits = shown.returns if own is None else own >= settings.delay - _SLACK
        if left is None or not fits or state.busy:
            return
        shutdown.cut_at, shutdown.confirmed = state.time + left, True
    elif left and abs(state.time + left - shutdown.cut_at) > _SLACK / 3:
        shutdown.cut_at = state.time + left
    shutdown.counting = True


def arm(settings: Settings, decision: Decision, facts: Facts) -> None:
    """Order the UPS armed, unless that is under way or cannot be tried just now."""
    state, shown = decision.state, facts.countdown
    if state.arming is None:
        return
    delay = settings.delay
    if shown and shown.seconds is not None:
        if shown.imminent or state.arming.recall is Recall.POSTPONE:
            delay = max(delay, shown.seconds)
    elif state.arming.recall is Recall.POSTPONE:
        delay = max(delay, own_left(state, facts) or 0)
    _order(decision, facts, Arm(state.arming.delay(delay)))


def recall(decision: Decision, facts: Facts) -> None:
    """Keep a countdown of ours that no shutdown needs from cutting the output."""
    state = decision.state
    arming, left = state.arming, own_left(state, facts)
    if arming is None or left is None or (facts.ups and facts.ups.off):
        return
    if arming.recall is Recall.CANCEL:
        _order(decision, facts, Job.DISARM)
    elif arming.recall is Recall.POSTPONE:
        hold = arming.delay(_HOLD_WHILE_AWAY if facts.stage is Stage.LAST else _HOLD)
        if left < hold * _HOLD_AT_LEAST / _HOLD:
            _order(decision, facts, Arm(hold))


def held_for_absence(state: State) -> bool:
    """Whether the countdown was last postponed to outlast the program's absence."""
    left = latest_end(state) - state.time
    return left > _HOLD_WHILE_AWAY * _HOLD_AT_LEAST / _HOLD


def _order(decision: Decision, facts: Facts, order: Arm | Job) -> None:
    state = decision.state
    if state.busy or facts.ups is None or state.time < state.retry_at:
        return
    state.busy = True
    if isinstance(order, Arm):
        if own_left(state, facts) is None:
            state.own_until = state.time + order.delay
        state.own_latest = max(state.own_latest, state.time + order.delay)
    elif shutdown := state.shutdown:
        # Whether or not an answer comes, the countdown can no longer be counted on.
        shutdown.forget_countdown()
    decision.orders.append(order)
