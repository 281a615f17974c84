"""One step of a sequence and its units: facts in, and a new state and orders out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
import math

from ..model.arming import Arming
from . import battery, cutoff, sequence
from .battery import Battery, Endurance, Reason
from .cutoff import Cutoff, Goal, Method, Order, Outcome, Progress
from .facts import Job, Program, Stage, UnitFacts
from .news import Cancelled, News, PowerLoss, Report, Started
from .sequence import Cause, Effect, Restart, Situation, State, Transition
from .settings import STALE_AFTER_SECONDS, Settings

_KILL_SECONDS = 3.0
"""Docker kills a program 10 s after it asks it to stop, and arming takes a few."""


@dataclass(frozen=True, slots=True, kw_only=True)
class UnitState:
    """What is remembered of one UPS."""

    battery: Battery
    cutoff: Cutoff = field(default_factory=Cutoff)
    arming: Arming | None = None
    """As the unit last declared it."""
    told: tuple[str, ...] = ()
    """The other machines that this shutdown has told to stop."""
    stranded: tuple[str, ...] = ()
    """Machines that were told to stop, and whose power was then not cycled."""
    failure: Cause | None = None
    """Why the host did not stop last time, until the owner has seen to it."""
    earlier: float = 0.0
    """Time on battery from earlier outages, as it was when this shutdown began."""


@dataclass(frozen=True, slots=True)
class Unit:
    """One UPS in a step."""

    settings: Settings
    state: UnitState
    facts: UnitFacts

    @property
    def method(self) -> Method | None:
        """How it would be armed just now, if it can be."""
        arming, near_low = self.state.arming, self.state.battery.near_low
        return cutoff.method_of(arming, near_low=near_low) if arming else None

    @property
    def delay_shortfall(self) -> float:
        """The part of `protect_delay` that its countdown would not give."""
        at_once = self.method is Method.CUTS_AT_ONCE
        given = 0 if at_once else self.settings.real_delay(self.state.arming)
        return max(self.settings.delay - given, 0)

    def due(self, now: float) -> Reason | None:
        """Return why a shutdown is due on this unit."""
        if self.state.cutoff.is_unstoppable(self.state.arming, now):
            return self.state.battery.due or Reason.POWER_FAILING
        return self.state.battery.due

    def time_left(self, now: float) -> float:
        """Return the seconds for which its output can be counted on."""
        state, ups = self.state, self.facts.ups
        if state.cutoff.is_unstoppable(state.arming, now):
            return min(state.cutoff.left(now), state.battery.empty_at - now)
        return 0 if ups and ups.off else state.battery.empty_at - now

    def can_carry_host(self, now: float) -> bool:
        """Whether it can carry the host alone."""
        lost, ups = self.state.battery.lost_since, self.facts.ups
        gone = lost is not None and now - lost >= self.settings.link_lost
        return not (self.due(now) or gone or (ups and ups.off))


@dataclass(slots=True)
class UnitResult:
    """What a step brings for one UPS."""

    state: UnitState
    news: list[News] = field(default_factory=list)
    order: Order | None = None
    outstanding: bool = False
    """Whether an order is on its way, or waits for the link."""


@dataclass(slots=True)
class Result:
    """What a step brings. Store it before any order or job is begun."""

    state: State
    units: list[UnitResult]
    jobs: list[Effect] = field(default_factory=list)


def is_forced(state: State) -> bool:
    """Whether other machines are to be told to stop."""
    return not isinstance(state, sequence.Watching | sequence.Preparing)


def advance(
    state: State, units: Sequence[Unit], program: Program, now: float
) -> Result:
    """Take a step. Call it on every change, and each second unless all is quiet."""
    result = Result(state, [UnitResult(_observed(unit, now)) for unit in units])
    while True:
        units = _updated(units, result)
        situation = _situation(units, program, now)
        if (row := sequence.find(result.state, situation)) is None:
            break
        _take(row, result, units, situation)
        if row.effect is Effect.RUN_ACTIONS:
            program = replace(program, actions=Job.RUNNING)
        elif row.effect is Effect.STOP_HOST:
            program = replace(program, host_action=Job.RUNNING)
        elif row.target is sequence.Watching:
            break  # The next step may begin anew, with the jobs reset.
    for unit, own in zip(_updated(units, result), result.units, strict=True):
        _plan_countdown(unit, own, result.state, program, now)
    return result


def resume(state: State, unit: Unit, restart: Restart, now: float) -> Result:
    """Go on from a stored state, believing only what can still be so.

    After a new boot the stored times mean nothing, except to each other.
    """
    old = unit.state
    shift = now - restart.away - old.battery.time if restart.new_boot else 0
    ends = None if old.cutoff.ends is None else old.cutoff.ends + shift
    # A unit that cuts at once takes the power before it can answer.
    armed = Outcome.UNCONFIRMED if old.cutoff.sending else old.cutoff.armed
    kept = Cutoff(ends=ends, armed=armed, last=old.cutoff.last)
    unit = replace(unit, state=replace(old, cutoff=kept))
    situation = replace(_situation([unit], Program(), now), restart=restart)
    result = Result(state, [own := UnitResult(unit.state)])
    if row := sequence.find(state, situation):
        _take(row, result, [unit], situation)
    if old.cutoff.sending:
        own.state = replace(
            own.state, cutoff=replace(own.state.cutoff, armed=Outcome.FAILED)
        )
    if restart.new_boot or restart.away > STALE_AFTER_SECONDS:
        fresh = battery.forget_outage(own.state.battery, now)
        # A host that an outage kept off says nothing of how long mains has been back.
        if not (restart.new_boot and old.battery.outage):
            fresh = battery.recharged(fresh, restart.away)
        own.state = replace(own.state, battery=fresh)
    return result


def acknowledge(state: UnitState) -> UnitState:
    """Forget the last shutdown's failure, which the owner has seen to."""
    return replace(state, failure=None, stranded=())


def forget_endurance(state: UnitState) -> UnitState:
    """Forget what the battery gave, as it has been replaced."""
    return replace(state, battery=replace(state.battery, endurance=None))


def _observed(unit: Unit, now: float) -> UnitState:
    state, ups = unit.state, unit.facts.ups
    return replace(
        state,
        battery=battery.follow(state.battery, unit.settings, unit.facts, now),
        cutoff=cutoff.follow(state.cutoff, ups, now),
        arming=state.arming if ups is None else ups.arming,
    )


def _updated(units: Sequence[Unit], result: Result) -> list[Unit]:
    pairs = zip(units, result.units, strict=True)
    return [replace(unit, state=own.state) for unit, own in pairs]


def _situation(units: Sequence[Unit], program: Program, now: float) -> Situation:
    """Sum the units up. Those that are marked as redundant count as one."""
    single = [unit for unit in units if not unit.settings.redundant]
    redundant = [unit for unit in units if unit.settings.redundant]
    covered = program.unit_absent or any(unit.can_carry_host(now) for unit in redundant)
    deciding = single if covered else units
    due = next(filter(None, (unit.due(now) for unit in deciding)), None)
    times = [unit.time_left(now) for unit in single if not _is_off(unit)]
    times.append(max((unit.time_left(now) for unit in redundant), default=math.inf))
    last_due = max(
        (unit.state.battery.last_due for unit in deciding), default=-math.inf
    )
    shared = [unit for unit in units if unit.facts.sharing]
    powers_host = units[0].settings.powers_host
    return Situation(
        now=now,
        program=program,
        protect=units[0].settings.protect,
        powers_host=powers_host,
        due=due,
        not_due_for=0 if due else now - last_due,
        time_left=min(times),
        has_actions=any(unit.settings.has_actions for unit in units),
        can_stop_host=not powers_host or any(u.facts.can_stop_host for u in units),
        followers_logged_in=any(
            unit.facts.followers or program.just_loaded for unit in shared
        ),
        extra_wait=max(
            (u.delay_shortfall for u in (shared if powers_host else units)), default=0
        ),
        can_cycle=any(unit.state.arming for unit in units),
        held=all(
            u.state.cutoff.is_armed(now) for u in units if u.method is Method.HELD
        ),
        counting_down=any(unit.state.cutoff.left(now) for unit in units),
        cycled=any(u.state.cutoff.has_run_out(now) or _is_off(u) for u in units),
    )


def _is_off(unit: Unit) -> bool:
    return unit.facts.ups is not None and unit.facts.ups.off


def _take(
    row: Transition, result: Result, units: Sequence[Unit], situation: Situation
) -> None:
    before, effect = result.state, row.effect
    result.state = sequence.enter(row, before, situation)
    if effect in (Effect.RUN_ACTIONS, Effect.STOP_HOST):
        result.jobs.append(effect)
        return
    for unit, own in zip(units, result.units, strict=True):
        if isinstance(effect, Cause):
            _give_up(unit, own, effect)
        elif effect is Effect.ANNOUNCE and situation.due:
            own.news.append(Started(situation.due))
            own.state = replace(own.state, earlier=_earlier(own.state.battery))
        elif effect is Effect.REPORT and isinstance(before, sequence.UnderWay):
            _report(own, before, situation)
        elif effect is Effect.REPORT_POWER_LOSS:
            _report_power_loss(own)


def _earlier(state: Battery) -> float:
    """Return the time on battery that is still counted from earlier outages."""
    return state.spent - (state.time - state.outage.since) if state.outage else 0.0


def _give_up(unit: Unit, own: UnitResult, cause: Cause) -> None:
    state = own.state
    own.news.append(Cancelled(cause, unit.settings.has_actions))
    failed = cause in (Cause.HOST_ACTION_FAILED, Cause.HOST_STILL_RUNNING)
    own.state = replace(
        state,
        told=(),
        stranded=state.told or state.stranded,
        failure=cause if failed else state.failure,
    )


def _report(own: UnitResult, ended: sequence.UnderWay, situation: Situation) -> None:
    state, restart = own.state, situation.restart
    told = isinstance(ended, sequence.HostTold | sequence.HostStopping)
    obeyed = not isinstance(ended, sequence.HostTold)
    own.news.append(
        Report(
            ended.reason,
            getattr(ended, "first_told", ended.since),
            state.cutoff.armed,
            state.told,
            host_obeyed=obeyed,
            earlier_seconds=round(state.earlier) if ended.reason is Reason.TIME else 0,
        )
    )
    new_boot = restart is not None and restart.new_boot
    cycled = situation.cycled or state.cutoff.armed is not Outcome.FAILED
    own.state = UnitState(
        battery=battery.forget_outage(state.battery, situation.now),
        arming=state.arming,
        stranded=() if cycled or (told and new_boot) else state.told,
        failure=None if obeyed else Cause.HOST_STILL_RUNNING,
    )


def _report_power_loss(own: UnitResult) -> None:
    was, outage = own.state.battery, own.state.battery.outage
    lasted = was.time - outage.since if outage else None
    own.news.append(PowerLoss(lasted))
    if outage and outage.began_full:
        was = replace(was, endurance=Endurance(was.time - outage.since, 0))
    own.state = replace(own.state, battery=was, cutoff=Cutoff(), told=())


def _progress(unit: Unit, state: State, program: Program, now: float) -> Progress:
    if isinstance(state, sequence.Arming | sequence.HostTold):
        return Progress.HOST_TOLD
    if isinstance(state, sequence.AwaitingCycle):
        waited = now - state.since >= unit.delay_shortfall or unit.state.cutoff.last
        return Progress.SAFE if waited else Progress.NONE
    if not isinstance(state, sequence.HostStopping):
        return Progress.NONE
    if program.stage >= Stage.CLOSED:
        return Progress.SAFE if program.stage is Stage.LAST else Progress.PROGRAM_CLOSED
    if not program.has_platform and now - state.since >= _KILL_SECONDS:
        return Progress.PROGRAM_ABOUT_TO_BE_KILLED
    return Progress.PROGRAM_STOPPING


def _plan_countdown(
    unit: Unit, own: UnitResult, state: State, program: Program, now: float
) -> None:
    """Note who has been told to stop, and bring the countdown in line."""
    if is_forced(state):
        told = dict.fromkeys((*own.state.told, *(unit.facts.followers or ())))
        own.state = replace(own.state, told=tuple(told))
    if own.state.arming is None or unit.method is None:
        return
    goal = Goal(
        arming=own.state.arming,
        method=unit.method,
        progress=_progress(unit, state, program, now),
        delay=unit.settings.delay,
        program_stopping=program.stage >= Stage.STOPPING,
    )
    new, own.order, own.outstanding = cutoff.decide(
        own.state.cutoff, goal, unit.facts.ups, now
    )
    own.state = replace(own.state, cutoff=new)
