"""What to send to one UPS so that its countdown fits the shutdown.

The output is to go `protect_delay` after the program has closed, however long the host
takes to get there. Until then a unit is held where it can be: it has a long countdown,
which is renewed. So a slow host is not cut, and a program that is killed still gets
its cycle. A countdown of ours that is not wanted is taken back.

Nothing else keeps track of a countdown.
"""

from dataclasses import dataclass, replace
from enum import Enum, IntEnum, StrEnum, auto
import math

from ..model.arming import Arming, Countdown, Recall
from .facts import Observation

HOLD_SECONDS = 540
"""The countdown that a unit is held with, until the program has closed."""
_RENEW_FRACTION, _RENEW_WHEN_STOPPING_FRACTION = 0.5, 0.9
"""A countdown is renewed when less than this part of it is left."""
_POSTPONE_AGAIN_FRACTION = 0.8
"""The same for one that is not wanted, and cannot be cancelled."""
_POSTPONE_SECONDS, _POSTPONE_WHILE_AWAY_SECONDS = 300, 900
"""For a countdown that cannot be cancelled. A real shutdown has to wait these out."""
_PAUSE_SECONDS = 2.0
"""After an order: the time until the next, and until the unit's status shows it."""
_TOLERANCE_SECONDS = 10.0
"""By how much a unit's countdown may differ from our own reckoning."""
_TAKE_BACK_SECONDS, _LAST_CHANCE_SECONDS = 20.0, 180.0
"""A countdown is taken to be unstoppable once we have tried to take it back for
`_TAKE_BACK_SECONDS`, and it ends within `_LAST_CHANCE_SECONDS`."""


class Progress(IntEnum):
    """How near the machines on the UPS are to being safe without power."""

    NONE = auto()
    HOST_TOLD = auto()
    PROGRAM_STOPPING = auto()
    PROGRAM_ABOUT_TO_BE_KILLED = auto()
    PROGRAM_CLOSED = auto()
    SAFE = auto()


class Method(Enum):
    """How a unit is armed. Its value is the progress at which that is first done."""

    HELD = Progress.HOST_TOLD
    """It can cancel, and can wait for long enough."""
    POSTPONED = Progress.PROGRAM_STOPPING
    """A longer countdown replaces one that runs."""
    ONCE = Progress.PROGRAM_ABOUT_TO_BE_KILLED
    """It can do neither."""
    CUTS_AT_ONCE = Progress.SAFE
    """A low battery ends its countdown, and the battery is nearly low."""


def method_of(arming: Arming, *, near_low: bool) -> Method:
    """Return how a unit has to be armed just now."""
    if arming.cuts_when_low and near_low:
        return Method.CUTS_AT_ONCE
    if arming.recall is Recall.POSTPONE:
        return Method.POSTPONED
    if arming.recall is Recall.CANCEL and arming.longest >= HOLD_SECONDS:
        return Method.HELD
    return Method.ONCE


@dataclass(frozen=True, slots=True)
class Arm:
    """Have the UPS cut its output after a delay, and restore it with mains."""

    delay: int
    cancel_first: bool = False
    """Not every unit lets a second order replace the first."""
    last: bool = False
    """Whether this countdown is meant to run out."""


@dataclass(frozen=True, slots=True)
class Cancel:
    """End the countdown."""


type Order = Arm | Cancel


class Outcome(StrEnum):
    """What became of an order."""

    DONE = "done"
    UNCONFIRMED = "unconfirmed"
    """It was sent to a unit that cannot show whether it took."""
    FAILED = "failed"
    """There was no good answer. It may have taken all the same."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Cutoff:
    """The countdown that protection has, or may have, begun on one UPS."""

    ends: float | None = None
    """When it runs out. It is set as the order is sent, in case no answer comes."""
    armed: Outcome = Outcome.FAILED
    """What became of the order that began it. `FAILED` too where there was none."""
    last: bool = False
    """Whether it is meant to run out, and so is not renewed."""
    sending: bool = False
    answered: float = -math.inf
    """When the latest order ended, well or badly."""
    unwanted_since: float | None = None
    """Since when it has been in need of taking back."""
    not_before: float = -math.inf
    """When somebody else's countdown would have ended. Ours never ends sooner."""

    def left(self, now: float) -> float:
        """Return the seconds that it still runs, or 0."""
        return 0 if self.ends is None else max(self.ends - now, 0)

    def is_armed(self, now: float) -> bool:
        """Whether it runs, as far as anything can tell."""
        return self.armed is not Outcome.FAILED and self.left(now) > 0

    def has_run_out(self, now: float) -> bool:
        """Whether the output must have gone by now."""
        over = self.ends is not None and now >= self.ends + _TOLERANCE_SECONDS
        return over and self.armed is not Outcome.FAILED

    def is_unstoppable(self, arming: Arming | None, now: float) -> bool:
        """Whether it is going to cut the output, although that is not wanted."""
        if arming is None or self.unwanted_since is None or not self.left(now):
            return False
        resists = now - self.unwanted_since >= _TAKE_BACK_SECONDS
        near = self.left(now) < _LAST_CHANCE_SECONDS
        return arming.recall is Recall.NONE or (resists and near)


def follow(cutoff: Cutoff, ups: Observation | None, now: float) -> Cutoff:
    """Correct our reckoning by what the unit shows."""
    if ups is None or ups.off or ups.arming is None or cutoff.sending:
        return cutoff
    shown = ups.countdown
    if shown and shown.imminent:
        cutoff = replace(cutoff, not_before=ups.read_at + (shown.seconds or 0))
    if ups.read_at < cutoff.answered + _PAUSE_SECONDS:
        return cutoff
    if shown and shown.ours and ups.arming.shown:
        ends = _corrected(cutoff, shown, ups.arming, now)
        return replace(cutoff, ends=ends, armed=Outcome.DONE)
    replaced = shown is not None and not shown.ours
    if (replaced or ups.arming.shown) and cutoff.left(now) > _TOLERANCE_SECONDS:
        return replace(cutoff, ends=None, armed=Outcome.FAILED, last=False)
    return cutoff


def _corrected(cutoff: Cutoff, shown: Countdown, arming: Arming, now: float) -> float:
    ends = cutoff.ends
    if shown.seconds is None:
        # One of unknown length is given less than half a hold, and so is set anew.
        return ends if ends is not None and ends > now else now + HOLD_SECONDS / 2 - 1
    # A unit that counts in minutes tells only the least that is left.
    tolerance = max(arming.step, _TOLERANCE_SECONDS)
    if ends is not None and abs(now + shown.seconds - ends) <= tolerance:
        return ends
    return now + shown.seconds


@dataclass(frozen=True, slots=True, kw_only=True)
class Goal:
    """What the shutdown asks of a unit."""

    arming: Arming
    method: Method
    progress: Progress
    delay: float
    program_stopping: bool
    """Whether the program is about to end, so that nothing will be renewed."""

    @property
    def wants_countdown(self) -> bool:
        """Whether the shutdown has come far enough for this unit to be armed."""
        return self.progress >= self.method.value


def needed_order(
    cutoff: Cutoff, goal: Goal, shown: Countdown | None, now: float
) -> Order | None:
    """Return the order that would bring the countdown in line with the goal."""
    arming, left = goal.arming, cutoff.left(now)
    if not goal.wants_countdown:
        return _take_back(goal, left)
    last = goal.progress >= Progress.PROGRAM_CLOSED or goal.method is Method.ONCE
    delay = max(goal.delay, cutoff.not_before - now)
    if goal.method is Method.HELD and not last:
        delay = max(delay, HOLD_SECONDS)
    if cutoff.armed is not Outcome.FAILED:
        # A renewal leaves a moment with no hold, which a stopping host cannot afford.
        held_stop = goal.method is Method.HELD and goal.progress > Progress.HOST_TOLD
        early = goal.program_stopping and not held_stop
        part = _RENEW_WHEN_STOPPING_FRACTION if early else _RENEW_FRACTION
        fresh = left >= arming.delay(delay) * part
        if cutoff.last if last else fresh:
            return None
    foreign = shown if shown and not shown.ours else None
    if arming.recall is Recall.NONE and foreign and foreign.returns:
        return None
    if arming.recall is Recall.POSTPONE:
        delay = max(delay, left, (shown and shown.seconds) or 0)
    # A shorter order needs no cancel: if it is ignored, the cycle only comes later.
    in_the_way = foreign is not None or 0 < left < delay - _TOLERANCE_SECONDS
    return Arm(arming.delay(delay), arming.recall is Recall.CANCEL and in_the_way, last)


def _take_back(goal: Goal, left: float) -> Order | None:
    if left and goal.arming.recall is Recall.CANCEL:
        return Cancel()
    if left and goal.arming.recall is Recall.POSTPONE:
        asked = (
            _POSTPONE_WHILE_AWAY_SECONDS if goal.program_stopping else _POSTPONE_SECONDS
        )
        delay = goal.arming.delay(asked)
        return Arm(delay) if left < _POSTPONE_AGAIN_FRACTION * delay else None
    return None


def decide(
    cutoff: Cutoff, goal: Goal, ups: Observation | None, now: float
) -> tuple[Cutoff, Order | None, bool]:
    """Return the new state, an order to send now, and whether any is outstanding."""
    if cutoff.sending or (ups and ups.off):
        return cutoff, None, cutoff.sending
    if not (goal.wants_countdown or cutoff.left(now)):
        return (
            Cutoff(answered=cutoff.answered, not_before=cutoff.not_before),
            None,
            False,
        )
    order = needed_order(cutoff, goal, ups.countdown if ups else None, now)
    stuck = order is not None or goal.arming.recall is Recall.NONE
    if goal.wants_countdown or not stuck:
        cutoff = replace(cutoff, unwanted_since=None)
    elif cutoff.unwanted_since is None:
        cutoff = replace(cutoff, unwanted_since=now)
    if goal.method is not Method.ONCE and goal.progress < Progress.PROGRAM_CLOSED:
        cutoff = replace(cutoff, last=False)
    if order is None or ups is None or now < cutoff.answered + _PAUSE_SECONDS:
        return cutoff, None, order is not None
    return _sent(cutoff, order, now), order, True


def _sent(cutoff: Cutoff, order: Order, now: float) -> Cutoff:
    """Return what can be counted on until the order is answered."""
    cutoff = replace(cutoff, sending=True)
    if isinstance(order, Cancel):
        return replace(cutoff, armed=Outcome.FAILED)
    if cutoff.is_armed(now) and not order.cancel_first:
        return cutoff
    return replace(cutoff, armed=Outcome.FAILED, ends=now + order.delay)


def settle(cutoff: Cutoff, order: Order, outcome: Outcome, now: float) -> Cutoff:
    """Note what became of an order."""
    cutoff = replace(cutoff, sending=False, answered=now)
    if outcome is Outcome.FAILED:
        return cutoff
    if isinstance(order, Cancel):
        return replace(cutoff, ends=None, unwanted_since=None)
    return replace(
        cutoff,
        ends=now + order.delay,
        # Some units show that they count down, but not that a second order took.
        armed=Outcome.DONE if cutoff.armed is Outcome.DONE else outcome,
        last=order.last,
        unwanted_since=None,
    )
