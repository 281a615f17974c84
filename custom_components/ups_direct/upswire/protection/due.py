"""Whether a shutdown is due, when it will be, and how much time is left."""

from ..model.arming import IMMINENT_SECONDS, Recall
from . import forecast
from .facts import Facts, Observation
from .settings import Settings
from .state import Reason, State

_LOW_ON_MAINS = 15.0
"""A deep test ends on a low battery, and some units raise the flag for a moment."""
_SETTLING = 10.0
"""For this long after the transfer, runtime and charge may be those of mains."""
_CONFIRMATION = 5.0
FORECAST_MARGIN = 30.0
_RESERVE = 180.0
"""The most that a low battery is believed to have left, whatever the runtime says."""


def needed(settings: Settings, state: State, facts: Facts) -> float:
    """Return the seconds from "due" until the output goes."""
    delay = state.arming.delay(settings.delay) if state.arming else settings.delay
    return settings.lead(sharing=facts.sharing) + delay


def judge(settings: Settings, state: State, facts: Facts) -> None:
    """Set `due` and `empty_at`. Runtime wavers, so what was due stays so on battery."""
    if (ups := facts.ups) is None:
        state.below_since = None
        if not state.on_battery:
            state.failing_since = None
        reason = _without_link(settings, state)
        holds = state.on_battery or state.shutdown is not None
    else:
        reason = _failing(state, ups, facts.age)
        reason = reason or _past_limit(settings, state, facts, ups)
        state.empty_at = _empty_at(state, ups)
        holds = state.on_battery and state.due is not Reason.LINK_LOST
    if not (holds and state.due):
        state.due = reason


def due_in(settings: Settings, state: State, facts: Facts) -> float | None:
    """Return the seconds until a shutdown is expected to be due, on battery."""
    times = [] if settings.after is None else [settings.after - state.spent]
    if (ups := facts.ups) is None:
        times.append((state.lost_since or 0) + settings.link_lost - state.time)
        return max(min(times), 0)
    if ups.runtime is not None:
        times.append(ups.runtime - settings.runtime)
    rate = forecast.drain_rate(state)
    if rate and settings.charge is not None and ups.charge is not None:
        times.append((ups.charge - settings.charge) / rate)
    if (spare := _spare(settings, state, facts, ups)) is not None:
        times.append(spare)
    return max(min(times), 0) if times else None


def _without_link(settings: Settings, state: State) -> Reason | None:
    if not state.on_battery or state.lost_since is None:
        return None
    if state.time - state.lost_since >= settings.link_lost:
        return Reason.LINK_LOST
    # However long the owner would wait for the link, the battery does not.
    if state.empty_at is not None and state.empty_at - state.time <= settings.delay:
        waited = state.time - state.resumed >= _SETTLING
        return Reason.LINK_LOST if waited else None
    return None


def _beyond_recall(state: State, ups: Observation) -> bool:
    """Whether a countdown that passes for ours would cut a host that was not told."""
    arming, shown = ups.arming, ups.countdown
    if not (arming and arming.shown and arming.recall is Recall.NONE and shown):
        return False
    untold = state.shutdown is None or state.shutdown.told is None
    return untold and 0 < (shown.seconds or 0) <= IMMINENT_SECONDS


def _failing(state: State, ups: Observation, age: float) -> Reason | None:
    if not (ups.failing or _beyond_recall(state, ups)) or ups.off:
        state.failing_since = None
        return None
    if state.failing_since is None:
        state.failing_since = state.time
    counting = ups.countdown is not None and ups.countdown.imminent
    doubtful = ups.low and not state.on_battery and not counting
    if doubtful and state.time - age - state.failing_since < _LOW_ON_MAINS:
        return state.due
    return Reason.POWER_FAILING


def _past_limit(
    settings: Settings, state: State, facts: Facts, ups: Observation
) -> Reason | None:
    if not state.on_battery:
        state.below_since = None
        return None
    if settings.after is not None and state.spent >= settings.after:
        return Reason.TIME
    reason = None
    if ups.runtime is not None and ups.runtime < settings.runtime:
        reason = Reason.RUNTIME
    elif ups.charge is not None and ups.charge < (settings.charge or 0):
        reason = Reason.CHARGE
    elif (spare := _spare(settings, state, facts, ups)) is not None and spare <= 0:
        reason = Reason.FORECAST
    if reason is None:
        state.below_since = None
        return None
    if state.below_since is None:
        state.below_since = state.time
    sure = max(state.below_since + _CONFIRMATION, state.changed + _SETTLING)
    return reason if state.time - facts.age >= sure else None


def _spare(
    settings: Settings, state: State, facts: Facts, ups: Observation
) -> float | None:
    """Return the time to spare if all is to be over before the battery is low."""
    if settings.after is not None or (left := forecast.until_low(state, ups)) is None:
        return None
    return left - needed(settings, state, facts) - FORECAST_MARGIN


def _reserve(state: State, ups: Observation, since: float) -> float:
    """Return for how long the battery lasts, from when it turned low."""
    if ups.runtime is not None:
        return _RESERVE
    # After a transfer the runtime is missing for a moment, which is no cause for haste.
    if ups.has_runtime and state.empty_at is not None:
        return min(state.empty_at - since, _RESERVE)
    return forecast.reserve(state)


def _empty_at(state: State, ups: Observation) -> float | None:
    now, countdown = state.time, ups.countdown
    times = []
    certain = countdown and (not countdown.ours or _beyond_recall(state, ups))
    if certain and countdown and countdown.seconds is not None:
        times.append(now + countdown.seconds)
    if (since := state.failing_since) is not None:
        if ups.low:
            times.append(since + _reserve(state, ups, since))
        elif not times:
            times.append(since)
    if ups.runtime is not None and (state.on_battery or ups.failing):
        times.append(now + ups.runtime)
    elif state.on_battery and (left := forecast.until_low(state, ups)) is not None:
        times.append(now + left + forecast.reserve(state))
    return min(times, default=None)
