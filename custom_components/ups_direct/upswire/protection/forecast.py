"""How long the battery will last until it is low. Every guess errs early."""

import math

from .facts import Observation
from .state import Lesson, State

_LOW_CHARGE = 25.0
"""The charge at which a unit is taken to call its battery low."""
_LOW_ESTIMATE = 40.0
"""The same for a charge worked out from the voltage, which lags and reads high."""
_TYPICAL = Lesson(seconds=300, load=100)
"""A small unit, for when nothing is known of this one."""
_USUAL_LOAD = 50.0
_LIGHTEST_LOAD = 10.0
_HEAVIER_EXPONENT = 1.3
"""A lead battery gives less in all when it is drained faster."""
_SHORTEST_SPAN = 30.0
_SMALLEST_DROP = 2.0
_RESERVE_CHARGE = 20.0
_LEAST_RESERVE, _USUAL_RESERVE, _MOST_RESERVE = 45.0, 90.0, 120.0
"""Seconds that a low battery is taken to have left."""
_FASTEST_RECHARGE = 2 * 3600


def _low(state: State) -> float:
    return _LOW_ESTIMATE if state.charge_estimated else _LOW_CHARGE


def share_left(state: State, charge: float) -> float:
    """Return how much of the way from full to low is still ahead."""
    return max(charge - _low(state), 0) / (100 - _low(state))


def _at_load(lesson: Lesson, load: float | None) -> float:
    # A load of 0 is often a meter that does not work.
    if not lesson.load or not load:
        return lesson.seconds
    ratio = max(lesson.load, _LIGHTEST_LOAD) / max(load, _LIGHTEST_LOAD)
    return lesson.seconds * math.pow(ratio, 1 if ratio > 1 else _HEAVIER_EXPONENT)


def learned(state: State) -> float | None:
    """Return how long a full battery lasts at today's load, by earlier outages."""
    return min((_at_load(each, state.load) for each in state.lessons), default=None)


def typical(state: State) -> float:
    """Return how long a small unit's full battery would last at today's load."""
    return _at_load(_TYPICAL, state.load or _USUAL_LOAD)


def drain_rate(state: State) -> float | None:
    """Return percent a second: the faster of the whole discharge and its last part."""
    discharge, charge = state.discharge, state.charge
    if discharge is None or charge is None:
        return None
    return max(
        (
            (sample.charge - charge) / (state.time - sample.time)
            for sample in (discharge.first, discharge.older)
            if sample
            and state.time - sample.time >= _SHORTEST_SPAN
            and sample.charge - charge >= _SMALLEST_DROP
        ),
        default=None,
    )


def by_curve(state: State) -> float | None:
    """Return the seconds until low, if the charge goes on falling as it does."""
    if state.charge is None or (rate := drain_rate(state)) is None:
        return None
    return max(state.charge - _low(state), 0) / rate


def as_if_low_at(state: State) -> float | None:
    """Return since when a low battery must have charged to last as long as this."""
    if (curve := by_curve(state)) is None:
        return None
    return state.time - _FASTEST_RECHARGE * curve / (learned(state) or typical(state))


def soonest_low(state: State) -> float:
    """Return the seconds on battery until low, by the slope or else by a guess."""
    if (curve := by_curve(state)) is not None:
        return curve
    if (full := learned(state)) is None:
        full = typical(state)
    guesses = [full - state.spent]
    if state.low_at is not None:
        guesses.append(full * (state.time - state.low_at) / _FASTEST_RECHARGE)
    if state.charge is not None:
        guesses.append(full * share_left(state, state.charge))
    if state.charge and state.empty_at is not None:
        guesses.append((state.empty_at - state.time) * (1 - _low(state) / state.charge))
    return max(min(guesses), 0)


def reserve(state: State) -> float:
    """Return the seconds from low to empty. A battery that drains fast has few."""
    lesson = state.discharge and state.discharge.lesson
    if (rate := drain_rate(state)) is not None:
        seconds = _RESERVE_CHARGE / rate
    elif lesson:
        seconds = lesson.seconds * _RESERVE_CHARGE / (100 - _RESERVE_CHARGE)
    elif state.charge is not None:
        seconds = _USUAL_RESERVE * min(state.charge / _RESERVE_CHARGE, 1)
    else:
        seconds = _USUAL_RESERVE
    return min(max(seconds, _LEAST_RESERVE), _MOST_RESERVE)


def until_low(state: State, ups: Observation) -> float | None:
    """Return the seconds until low. None leaves it to the unit's own runtime."""
    lasts = learned(state)
    guesses = [] if lasts is None else [max(lasts - state.spent, 0)]
    # A runtime counts down to empty, which is too late where low means a cut.
    if not ups.has_runtime or (ups.arming and ups.arming.cuts_when_low):
        full = typical(state) if lasts is None else lasts
        if (curve := by_curve(state)) is not None:
            guesses.append(curve)
        elif ups.has_runtime:
            pass
        elif state.charge is not None:
            guesses.append(full * share_left(state, state.charge))
        else:
            guesses.append(max(full - state.spent, 0))
    return min(guesses, default=None)
