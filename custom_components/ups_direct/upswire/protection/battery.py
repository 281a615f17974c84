"""Follow the battery: time spent on it, and what each discharge teaches."""

from dataclasses import replace

from . import forecast
from .facts import Observation
from .settings import Settings
from .state import SHORT_GAP, Discharge, Lesson, Sample, State

_RECHARGE_RATIO = 40
"""Seconds on mains that make good one on battery: ten minutes take seven hours."""
_FULLY_RECHARGED = 12 * 3600
NEARLY_FULL = 95.0
_CLEAR_FALL = 5.0
_DIP = 10.0
"""Seconds on battery after which it still counts as full."""

_PLUNGE = 1 / 3
_DOUBT = 5.0
"""Seconds for which a reading is not believed that is such a share of the last one."""

_SAG = 30.0
"""Seconds after the transfer in which the voltage falls for other reasons."""
_WINDOW = 60.0
_TELLING_TIME = 120.0
_TELLING_SHARE = 0.5
_SIMILAR_LOAD = 15.0


def believed(state: State, ups: Observation, now: float, age: float) -> Observation:
    """Withhold a runtime and a charge that have plunged, until they stay there."""
    pairs = (ups.runtime, state.runtime), (ups.charge, state.charge)
    if any(new is not None and old and new < old * _PLUNGE for new, old in pairs):
        if state.plunged_since is None:
            state.plunged_since = now
        if now - age - state.plunged_since < _DOUBT:
            return replace(ups, runtime=None, charge=None)
    else:
        state.plunged_since = None
    if ups.runtime is not None:
        state.runtime = ups.runtime
    return ups


def follow(
    settings: Settings, state: State, ups: Observation | None, now: float
) -> None:
    """Bring the state from its last step up to now."""
    elapsed, state.time = max(now - state.time, 0), now
    if state.on_battery:
        state.spent += elapsed
    elif ups and ups.mains is not False:
        _recharge(state, ups, elapsed)
    elif state.was_on_mains:
        rest(state, elapsed)
    if ups is None:
        if state.lost_since is None:
            state.lost_since = now
        if now - state.lost_since > settings.link_lost + SHORT_GAP:
            leave_battery(state)
        state.was_on_mains = False
        return
    state.lost_since, state.arming = None, ups.arming
    if ups.charge is not None:
        state.charge_estimated = ups.charge_estimated
    if ups.load is not None and not ups.off:
        state.load = ups.load
    if ups.off or ups.on_battery is False:
        leave_battery(state)
    elif ups.on_battery:
        _discharge(state, ups)
    if ups.low:
        state.low_at = now
    if ups.testing:
        state.tested_at = now
    state.was_on_mains = bool(ups.mains) and not state.on_battery


def rest(state: State, seconds: float) -> None:
    """Forgive time on battery, for a time on mains."""
    state.spent = max(state.spent - seconds / _RECHARGE_RATIO, 0)
    if state.time - state.changed >= _FULLY_RECHARGED:
        state.spent = 0


def leave_battery(state: State) -> None:
    """End the discharge, and keep what it has taught."""
    if (drained := forecast.as_if_low_at(state)) is not None:
        state.low_at = drained if state.low_at is None else max(state.low_at, drained)
    if state.discharge and (new := state.discharge.lesson):
        kept = (
            old
            for old in state.lessons
            if old.load and new.load and abs(old.load - new.load) > _SIMILAR_LOAD
        )
        state.lessons = (*kept, new)
    if state.on_battery:
        state.changed = state.time
    state.on_battery, state.discharge, state.gap = False, None, 0


def _recharge(state: State, ups: Observation, elapsed: float) -> None:
    # A charge worked out from the voltage looks full as soon as the charger is on.
    measured = None if ups.charge_estimated else ups.charge
    rest(state, elapsed if measured is None or measured >= NEARLY_FULL else 0)
    if measured is not None:
        _credit(state, measured)
    if ups.charge is not None:
        state.charge = max(ups.charge, state.charge or 0) if state.spent else ups.charge


def _credit(state: State, charge: float) -> None:
    """Forgive as much time on battery as the charge shows to be made good."""
    if state.charge is not None and state.charge < min(charge, 100):
        state.spent *= max(100 - charge, 0) / (100 - state.charge)


def _discharge(state: State, ups: Observation) -> None:
    now = state.time
    unmeasured = not ups.has_runtime and (ups.charge is None or ups.charge_estimated)
    if ups.low and unmeasured and state.gap and state.failing_since is None:
        # It may have turned low as soon as the program was away.
        state.failing_since = now - state.gap
    if state.gap and (ups.charge is not None or state.charge is None):
        _close_gap(state, ups.charge)
    if state.discharge is None:
        state.discharge = Discharge(now, _share(state))
    if not state.on_battery:
        state.on_battery, state.changed = True, now
    if ups.charge is not None:
        state.charge = ups.charge
        state.discharge = _sampled(state.discharge, Sample(now, ups.charge))
    state.discharge = _taught(state, state.discharge, low=ups.low)


def _share(state: State) -> float | None:
    """Return how full the battery is at a transfer, where that can be told."""
    just_low = state.low_at is not None and state.time - state.low_at < SHORT_GAP
    if not state.was_on_mains or just_low:
        return None
    if state.charge is None or state.charge_estimated:
        drained = any(
            time is not None and state.time - time < _FULLY_RECHARGED
            for time in (state.low_at, state.tested_at)
        )
        if drained or state.spent > _DIP:
            return None
    return 1.0 if state.charge is None else forecast.share_left(state, state.charge)


def _close_gap(state: State, charge: float | None) -> None:
    """Count a restart as time on battery, unless the charge says that it was not."""
    gap, state.gap = state.gap, 0
    fall = 0 if charge is None or state.charge is None else state.charge - charge
    if fall >= (_CLEAR_FALL if gap > SHORT_GAP else -_CLEAR_FALL / 2):
        state.spent += gap
    elif charge is not None:
        _credit(state, charge)


def _sampled(discharge: Discharge, sample: Sample) -> Discharge:
    if sample.time - discharge.since < _SAG:
        return discharge
    if discharge.newer is None:
        return replace(discharge, first=sample, newer=sample)
    if sample.time - discharge.newer.time >= _WINDOW:
        return replace(discharge, older=discharge.newer, newer=sample)
    return discharge


def _taught(state: State, discharge: Discharge, *, low: bool) -> Discharge:
    share, lasted = discharge.share, state.time - discharge.since
    if discharge.reached_low or share is None or share < _TELLING_SHARE:
        return discharge
    if not low:
        ahead = forecast.by_curve(state) if lasted >= _TELLING_TIME else None
        if ahead is None:
            return discharge
        lasted += ahead
    lesson = Lesson(round(lasted / share), state.load)
    return replace(discharge, lesson=lesson, reached_low=low)
