"""A shutdown, step by step: the owner's actions, other machines, the UPS, the host."""

from copy import copy
import math

from ..model.arming import Recall
from . import battery, countdown, forecast
from .facts import Facts, Stage
from .orders import Cancelled, Decision, Job, Outcome, Report, Started
from .settings import FOLLOWERS_WAIT, Settings
from .state import SHORT_GAP, Cause, Phase, Progress, Reason, Shutdown, State

_STEADY = 10.0
"""For how long a shutdown must no longer be due before it is given up."""
_HALT = 70.0
"""What the owner's actions must leave of the battery, for arming and the host."""
_LAST_MOMENT = 30.0
"""With no more than this left, the host is told to stop whatever else is undone."""
_ARMING_PATIENCE = 45.0
_LINK_PATIENCE = 30.0
_DOUBT, _DOUBT_ON_MAINS = 1 / 6, 1 / 2
"""The share of the delay that may pass before an order to arm is answered."""
_LEAST_DOUBT = 5.0
_GUARD = 20.0
"""How long before the cut a host that still runs gets its countdown taken back."""
_SHORTEST_STOP = 60.0
_CYCLE = 10.0
_LEAST_HALT = 40.0
"""What other machines get from the announcement, even on a low battery."""
_LAST_WAIT = 10.0
"""How much of the program's last stage can be spared for that."""
_RETRY_STOP = 30.0
_STOP_TRIES = 3
_MAY_YET_STOP = 300.0
"""For how long after it was given up on a host's stop is taken for the one ordered."""


def cancel(settings: Settings, decision: Decision, cause: Cause) -> None:
    """Give the shutdown up. `countdown.recall` then sees to the UPS."""
    state = decision.state
    assert state.shutdown is not None
    ran = settings.has_actions and state.shutdown.actions is not Progress.WAITING
    decision.news.append(Cancelled(cause, ran))
    state.stranded = state.shutdown.followers or state.stranded
    state.shutdown = None


def finish(decision: Decision, *, unanswered: bool = False) -> None:
    """End a shutdown that has run its course, and with it the outage as last seen.

    An order to arm stays `unanswered` if the unit takes the power at once.
    """
    state, shutdown = decision.state, decision.state.shutdown
    assert shutdown is not None
    armed = Outcome.DONE if shutdown.confirmed else Outcome.UNCONFIRMED
    if shutdown.cut_at is None and not unanswered:
        armed = Outcome.FAILED
    began = shutdown.since if shutdown.told is None else shutdown.told
    decision.news.append(Report(shutdown.reason, began, armed, shutdown.followers))
    if state.on_battery:
        # Nobody saw how far the battery ran down after that.
        state.low_at = state.time
    battery.leave_battery(state)
    state.shutdown = state.due = state.failure = state.empty_at = None
    state.own_until, state.own_latest = None, 0
    state.unheeded, state.accepted, state.stranded = None, None, ()


def write_off(state: State) -> None:
    """No longer expect the host to obey a shutdown that has failed."""
    state.unheeded = None
    if state.shutdown and state.shutdown.phase is Phase.FAILED:
        state.shutdown.written_off = True


def advance(settings: Settings, decision: Decision, facts: Facts) -> None:
    """Begin a shutdown that is due, and take one under way as far as it can go."""
    state, old = decision.state, decision.state.shutdown
    if facts.followers and not (state.due or state.on_battery):
        # To bring a late host back, the power of running machines would be cut.
        write_off(state)
    if state.unheeded and state.time - state.unheeded.since >= _MAY_YET_STOP:
        state.unheeded = None
    if facts.stage is Stage.LAST and state.unheeded and (not old or old.told is None):
        state.shutdown, state.unheeded = copy(state.unheeded), None
    over = old is None or (old.phase is Phase.FAILED and old.calm_since is not None)
    if over and state.due and settings.protect and facts.stage <= Stage.RUNNING:
        state.unheeded = old or state.unheeded
        state.shutdown = Shutdown(state.due, state.time)
        decision.news.append(Started(state.due))
    if state.shutdown is not None:
        _Sequence(settings, decision, facts, state.shutdown).run()
    if facts.stage is not Stage.STOPPING and not _wants_cut(
        settings, state.shutdown, facts
    ):
        countdown.recall(decision, facts)


def _wants_cut(settings: Settings, shutdown: Shutdown | None, facts: Facts) -> bool:
    if shutdown is None:
        return False
    if shutdown.phase is Phase.ARMING:
        return facts.stage is not Stage.LAST or not settings.powers_host
    return shutdown.phase is Phase.STOPPING


class _Sequence:
    """One step's work on a shutdown."""

    def __init__(
        self, settings: Settings, decision: Decision, facts: Facts, shutdown: Shutdown
    ) -> None:
        self.settings, self.decision, self.facts = settings, decision, facts
        self.state, self.shutdown, self.now = (
            decision.state,
            shutdown,
            decision.state.time,
        )

    def run(self) -> None:
        shutdown, facts = self.shutdown, self.facts
        self._note_followers()
        self._note_doubt()
        if self.state.due:
            shutdown.calm_since = None
        elif shutdown.calm_since is None and facts.ups is not None:
            shutdown.calm_since = self.now
        if shutdown.phase in (Phase.ARMING, Phase.STOPPING):
            countdown.follow(self.settings, self.state, shutdown, facts)
        if (
            facts.ups
            and facts.ups.off
            and shutdown.announced
            and not self.settings.powers_host
        ):
            finish(self.decision)
        elif facts.stage is Stage.LAST:
            self._last_stage()
        elif facts.stage is not Stage.STOPPING and not self._given_up():
            steps = {
                Phase.ACTIONS: self._actions,
                Phase.FOLLOWERS: self._followers,
                Phase.ARMING: self._arming,
                Phase.STOPPING: self._stopping,
                Phase.FAILED: self._failed,
            }
            for phase, work in steps.items():
                if self.state.shutdown is shutdown and shutdown.phase is phase:
                    work()
        self._note_followers()

    def _note_followers(self) -> None:
        shutdown = self.shutdown
        if self.decision.forced:
            told = (*shutdown.followers, *(self.facts.followers or ()))
            shutdown.followers = tuple(dict.fromkeys(told))
            if shutdown.phase is Phase.FAILED:
                self.state.stranded = shutdown.followers or self.state.stranded

    def _note_doubt(self) -> None:
        """Keep an unanswered order on record, since a restart forgets it."""
        shutdown, facts = self.shutdown, self.facts
        if facts.unanswered is None:
            if facts.ups is not None:
                shutdown.ordered = None
        elif shutdown.ordered is None:
            shutdown.ordered = self.now - facts.unanswered

    def _enter(self, phase: Phase) -> None:
        self.shutdown.phase, self.shutdown.since = phase, self.now

    def _left(self, seconds: float) -> bool:
        """Whether the output will last for longer than this."""
        empty_at = self.state.empty_at
        lasts = empty_at is None or empty_at - self.now > seconds
        return lasts and not self.facts.hasten

    def _lost_for(self, seconds: float) -> bool:
        since = self.state.lost_since
        return since is not None and self.now - since >= seconds

    @property
    def _calm(self) -> bool:
        since = self.shutdown.calm_since
        return since is not None and self.now - since >= _STEADY

    @property
    def _committed(self) -> bool:
        """Whether something has been done that only cycling the output makes good."""
        shutdown = self.shutdown
        ordered = self.state.busy or shutdown.ordered is not None
        on_its_way = shutdown.phase is Phase.ARMING and ordered
        return shutdown.announced or shutdown.cut_at is not None or on_its_way

    @property
    def _host_can_stop(self) -> bool:
        return self.facts.can_stop_host or not self.settings.powers_host

    @property
    def _may_count(self) -> bool:
        """Whether a countdown of ours may run, even if no answer has said so."""
        return countdown.own_left(self.state, self.facts) is not None

    @property
    def _arms_last(self) -> bool:
        """Whether arming has to wait until the host's stop is certain."""
        arming = self.state.arming
        return (
            self.settings.powers_host
            and arming is not None
            and (
                arming.recall is Recall.NONE
                or countdown.cuts_at_once(self.settings, self.state, self.facts)
            )
        )

    def _given_up(self) -> bool:
        if self.shutdown.phase in (Phase.STOPPING, Phase.FAILED):
            return False
        if not self.settings.protect:
            cause = Cause.PROTECT_OFF
        elif self._calm and not self._committed:
            cause = Cause.POWER_RESTORED
        elif self._calm and not (self._host_can_stop and self.state.arming):
            cause = Cause.NOT_ARMED
        elif not self.state.on_battery and self._lost_for(SHORT_GAP):
            cause = Cause.INTERRUPTED
        else:
            return False
        cancel(self.settings, self.decision, cause)
        return True

    def _actions(self) -> None:
        settings, shutdown, facts = self.settings, self.shutdown, self.facts
        if facts.sharing and self._followers_cannot_wait:
            self._announce()
        if self.state.due is None and not self._committed:
            return
        if settings.has_actions and shutdown.actions is Progress.WAITING:
            shutdown.actions, shutdown.since = Progress.RUNNING, self.now
            self.decision.orders.append(Job.RUN_ACTIONS)
        running = (
            shutdown.actions is Progress.RUNNING
            and self.now - shutdown.since < settings.before_limit
        )
        # Mains may be back, and nothing that follows can be taken back.
        blind = facts.ups is None and not self._lost_for(settings.link_lost)
        rest = min(settings.delay, _HALT) + facts.sharing * FOLLOWERS_WAIT
        if self._host_can_stop and not ((running or blind) and self._left(rest)):
            self._enter(Phase.FOLLOWERS)

    @property
    def _followers_cannot_wait(self) -> bool:
        """Whether they are about to lose their power, or to stop untold."""
        state, shown = self.state, self.facts.countdown
        if shown and shown.imminent:
            return True
        since = state.failing_since if state.on_battery else None
        return since is not None and self.now - since >= _STEADY and self._host_can_stop

    def _announce(self) -> None:
        if not self.shutdown.announced:
            self.shutdown.announced, self.shutdown.announced_at = True, self.now

    def _followers(self) -> None:
        shutdown, followers = self.shutdown, self.facts.followers
        if followers is not None:
            self._announce()
            # After a restart they have yet to log in again.
            since = shutdown.since if followers else self.state.resumed
            if self.now - since < FOLLOWERS_WAIT and self._left(_LAST_MOMENT):
                return
        self._enter(Phase.ARMING)

    def _arming(self) -> None:
        state, shutdown = self.state, self.shutdown
        if not self._host_can_stop:
            if shutdown.cut_at is not None:
                self._fail(Cause.HOST_ACTION_FAILED)
            return
        if shutdown.cut_at is not None or self._doubted_too_long:
            self._enter(Phase.STOPPING)
            return
        if (state.due is None and not self._committed) or self._followers_halting():
            return
        direct = state.arming is not None and not self._arms_last
        if direct:
            countdown.arm(self.settings, self.decision, self.facts)
        waited = self.now - shutdown.since >= _ARMING_PATIENCE and not state.busy
        if direct or (state.arming and self.facts.ups is None):
            ready = waited or self._lost_for(_LINK_PATIENCE)
            if state.due is None:
                if ready and not self._owed and shutdown.ordered is None:
                    cancel(self.settings, self.decision, Cause.NOT_ARMED)
                return
        elif state.arming:
            # A program that is still starting has no last stage.
            ready = self.facts.stage is Stage.RUNNING or self._may_count
        else:
            ready = state.due is not None
        if ready or (
            state.due and not self._left(_LAST_MOMENT) and not self._armed_soon
        ):
            self._enter(Phase.STOPPING)

    @property
    def _doubted_too_long(self) -> bool:
        """Whether a countdown that no answer has shown may use up the host's time."""
        if (ordered := self.shutdown.ordered) is None:
            return False
        # On mains an answer may still spare the host its stop, so it is worth more.
        share = _DOUBT if self.state.due else _DOUBT_ON_MAINS
        waited = self.now - max(ordered, self.shutdown.since)
        return waited >= max(self.settings.delay * share, _LEAST_DOUBT)

    @property
    def _owed(self) -> bool:
        """Whether to go on trying on mains, as other machines wait for the cycle."""
        shutdown = self.shutdown
        return bool(shutdown.followers) and self.now - shutdown.since < SHORT_GAP

    @property
    def _armed_soon(self) -> bool:
        """Whether a first try is on its way, and there is time for its answer."""
        state = self.state
        short = state.empty_at is not None and state.empty_at - self.now < _GUARD
        return state.busy and not short and self.now - self.shutdown.since < _CYCLE

    def _followers_halting(self) -> bool:
        """Whether other machines need more time than the countdown would give."""
        settings, state = self.settings, self.state
        if not self.shutdown.announced or state.arming is None:
            return False
        at_once = countdown.cuts_at_once(settings, state, self.facts)
        if at_once and self._may_count:
            return False
        given = 0 if at_once else state.arming.delay(settings.delay)
        waited = self.now - self.shutdown.since
        # With no host to stop, a battery that runs empty does no more than the cut.
        margin = _LAST_MOMENT if settings.powers_host else -math.inf
        return waited + given < settings.delay and self._left(margin)

    def _stopping(self) -> None:
        shutdown, ups = self.shutdown, self.facts.ups
        shows = bool(self.state.arming and self.state.arming.shown)
        gone = shutdown.counting and shows and ups is not None and not ups.countdown
        if not self.settings.powers_host:
            self._await_cycle(gone=gone)
            return
        if shutdown.closed:
            # The program has started again, and the host may or may not have.
            if gone:
                finish(self.decision)
                return
            if ups is None and self.now < self._deadline():
                return
            shutdown.closed = False
        elif gone:
            shutdown.forget_countdown()
        # A restart has it told again, unless by now that would only leave it off.
        needed = shutdown.told is None or self.state.due or self._committed
        if shutdown.stop is Progress.WAITING and needed:
            self._tell_host()
        if shutdown.stop is Progress.FAILED:
            self._fail(Cause.HOST_ACTION_FAILED)
        elif self.now >= self._deadline() or self._overtaken:
            self._fail(Cause.HOST_STILL_RUNNING)
        elif shutdown.cut_at is None and not self._arms_last:
            countdown.arm(self.settings, self.decision, self.facts)

    def _deadline(self) -> float:
        """Return when a host that still runs is taken not to be stopping."""
        shutdown, delay = self.shutdown, self.settings.delay
        told, guard = shutdown.told or self.now, min(_GUARD, delay / 3)
        if shutdown.cut_at is None:
            # One may run that was never confirmed, or was ordered with another delay.
            left = countdown.own_left(self.state, self.facts) or math.inf
            soonest = max(self.now + left - guard, told + _GUARD)
            return min(told + max(delay, _SHORTEST_STOP), soonest)
        # A postponed countdown may be long, and the owner is to hear before its end.
        return min(shutdown.cut_at - guard, told + max(delay, _MAY_YET_STOP))

    @property
    def _overtaken(self) -> bool:
        """Whether a low battery is about to end the countdown under a running host."""
        shutdown, arming = self.shutdown, self.state.arming
        counts = shutdown.cut_at is not None or self._may_count
        if not (counts and arming and arming.cuts_when_low):
            return False
        waited = self.now - (shutdown.told or self.now) >= _GUARD
        return waited and forecast.soonest_low(self.state) < _GUARD

    def _tell_host(self) -> None:
        self.shutdown.stop, self.shutdown.told = Progress.RUNNING, self.now
        self.shutdown.tries += 1
        self.shutdown.written_off = False
        self.decision.orders.append(Job.STOP_HOST)

    def _await_cycle(self, *, gone: bool) -> None:
        """See the output go, where it feeds only other machines."""
        shutdown, ups = self.shutdown, self.facts.ups
        cut_at = shutdown.cut_at
        if (ups and ups.off) or (cut_at is not None and self.now >= cut_at + _CYCLE):
            finish(self.decision)
        elif cut_at is not None:
            if gone and self.now < cut_at - _CYCLE:
                cancel(self.settings, self.decision, Cause.NOT_ARMED)
        elif self._lost_for(SHORT_GAP) or (
            self._calm and not (self.state.busy or (self._owed and self.state.arming))
        ):
            cancel(self.settings, self.decision, Cause.NOT_ARMED)
            battery.leave_battery(self.state)
            self.state.due = None
        else:
            countdown.arm(self.settings, self.decision, self.facts)

    def _fail(self, cause: Cause) -> None:
        shutdown = self.shutdown
        cancel(self.settings, self.decision, cause)
        self.state.shutdown, self.state.failure = shutdown, cause
        shutdown.forget_countdown()
        if self.state.failing_since is not None:
            shutdown.reason = Reason.POWER_FAILING
        self._enter(Phase.FAILED)

    def _failed(self) -> None:
        """Tell the host again, with no countdown over it, while that may still help."""
        state, shutdown = self.state, self.shutdown
        if state.due is None or not self.settings.protect:
            if self.now - shutdown.since >= _MAY_YET_STOP:
                state.shutdown = None
            return
        worse = (
            state.failing_since is not None
            and shutdown.reason is not Reason.POWER_FAILING
        )
        again = shutdown.stop is Progress.FAILED and shutdown.tries < _STOP_TRIES
        waited = self.now - shutdown.since >= _RETRY_STOP
        untold = shutdown.told is None
        if self.facts.can_stop_host and (worse or untold or (again and waited)):
            if worse:
                shutdown.reason = Reason.POWER_FAILING
            shutdown.since = self.now
            self._tell_host()

    def _last_stage(self) -> None:
        """Arm the UPS if the host is going down and nothing would bring it back."""
        shutdown = self.shutdown
        if shutdown.told is None:
            return
        if shutdown.phase is Phase.FAILED:
            # An action can time out while the host goes on stopping. If that guess is
            # wrong, the next start must be able to take the countdown back.
            failed = shutdown.stop is Progress.FAILED and not self._told_before
            # On mains, it is soon likelier that the owner has come to mend the action.
            mending = failed and self.state.due is None
            window = _SHORTEST_STOP if mending else _MAY_YET_STOP
            late = shutdown.written_off or self.now - shutdown.since >= window
            unwanted = self.facts.restarting or not self.settings.protect
            if (failed and self._arms_last) or late or unwanted:
                return
            shutdown.phase, shutdown.revived = Phase.STOPPING, True
        if self.facts.restarting:
            if shutdown.cut_at is None:
                return
            # The restart may outlast the countdown, and the host has had time to react.
            if self.now - shutdown.told >= _RETRY_STOP:
                self._fail(Cause.HOST_STILL_RUNNING)
                return
        if not shutdown.closed:
            self._spare_followers()
        shutdown.closed = True
        if shutdown.cut_at is None:
            countdown.arm(self.settings, self.decision, self.facts)

    @property
    def _told_before(self) -> bool:
        """Whether an earlier order may be at work, which makes a second one fail."""
        accepted = self.state.accepted
        return accepted is not None and self.now - accepted < _MAY_YET_STOP

    def _spare_followers(self) -> None:
        """Put off a cut at once. An empty battery can no longer harm the program."""
        state, shutdown = self.state, self.shutdown
        # A restart may have kept them from logging in, and from hearing of it.
        unheard = shutdown.announced and shutdown.since - state.resumed < FOLLOWERS_WAIT
        at_once = countdown.cuts_at_once(self.settings, state, self.facts)
        if at_once and (shutdown.followers or unheard):
            halted = max(shutdown.announced_at, state.resumed) + _LEAST_HALT
            state.retry_at = max(state.retry_at, min(halted, self.now + _LAST_WAIT))
