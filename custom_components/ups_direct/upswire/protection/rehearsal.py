"""Play an outage on a copy of the real parts, against a forecast of the battery."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from . import battery, cutoff, forecast, sequence, step
from .battery import Reason
from .cutoff import Method, Outcome
from .facts import Job, Observation, Program
from .settings import CLOSING_SECONDS
from .step import Unit, UnitState

_LOW_RUNTIME_SECONDS = 120.0
"""The runtime at which a unit that reports one is taken to call its battery low."""
_MAX_QUIET_STEPS = 300


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """What an outage that began now would bring for one UPS, in seconds from now."""

    lasts: float
    """How long its battery would."""
    guessed: bool
    """Whether neither the unit nor an earlier outage has told that."""
    reason: Reason | None
    """What would begin the shutdown. None if nothing does while the battery lasts."""
    due_after: float | None
    stop_after: float | None
    """When the host is told to stop, or without a host the UPS is to be armed."""
    method: Method | None
    """None where the UPS cannot be armed."""
    delay: float
    """From the close of the program until the output goes."""

    @property
    def in_time(self) -> bool:
        """Whether the battery lasts until an ordinary host has closed its programs."""
        told = self.stop_after
        return told is not None and told + CLOSING_SECONDS <= self.lasts


def battery_life(unit: Unit) -> tuple[float, bool]:
    """Return how long the battery would last from now, and whether that is a guess."""
    ups, last = unit.facts.ups, unit.state.battery.endurance
    assert ups is not None
    if ups.runtime is not None:
        return ups.runtime, False
    share = 1 if ups.charge is None else ups.charge / 100
    if last is not None:
        return share * forecast.at_load(last.seconds, last.load, ups.load), False
    until_low = forecast.small_battery(ups.load)
    return share * until_low / (1 - forecast.RESERVE_PERCENT / 100), True


def rehearse(unit: Unit, others: Sequence[Unit], program: Program) -> Plan:
    """Let mains fail on a unit that answers, and on the host's other units too.

    The owner's actions and other machines take all the time that they are allowed.
    """
    real = [unit, *(other for other in others if other.facts.ups is not None)]
    lives = [battery_life(each) for each in real]
    units = [_copy(each) for each in real]
    program = Program(has_platform=program.has_platform)
    limit = max(each.settings.before_limit * each.settings.has_actions for each in real)
    end = max(seconds for seconds, _ in lives)
    state: sequence.State = sequence.Watching()
    now, reason, due_after, stop_after = 0.0, None, None, None
    while now <= end and stop_after is None:
        for index, (each, (life, _)) in enumerate(zip(real, lives, strict=True)):
            facts = replace(
                each.facts, ups=_forecast(each, life, now), can_stop_host=True
            )
            units[index] = replace(units[index], facts=facts)
        result = step.advance(state, units, program, now)
        state = result.state
        units = [
            replace(each, state=_obeyed(own, now))
            for each, own in zip(units, result.units, strict=True)
        ]
        if isinstance(state, sequence.UnderWay):
            reason, due_after = state.reason, now if due_after is None else due_after
            running = now - due_after < limit
            program = replace(program, actions=Job.RUNNING if running else Job.DONE)
        if isinstance(state, sequence.HostTold | sequence.AwaitingCycle):
            stop_after = now
        now += _pause(state, units, now, end)
    return Plan(
        lasts=lives[0][0],
        guessed=lives[0][1],
        reason=reason,
        due_after=due_after,
        stop_after=stop_after,
        method=units[0].method,
        delay=unit.settings.real_delay(units[0].state.arming),
    )


def _copy(unit: Unit) -> Unit:
    state = UnitState(battery=battery.forget_outage(unit.state.battery, 0))
    return Unit(replace(unit.settings, protect=True), state, unit.facts)


def _forecast(unit: Unit, life: float, now: float) -> Observation:
    """Return what a unit would say, if its charge fell evenly."""
    ups = unit.facts.ups
    assert ups is not None
    left = max(life - now, 0)
    percent = (100 if ups.charge is None else ups.charge) * left / max(life, 1)
    by_runtime = ups.has_runtime and not (ups.arming and ups.arming.cuts_when_low)
    low = (
        left <= _LOW_RUNTIME_SECONDS
        if by_runtime
        else percent <= forecast.RESERVE_PERCENT
    )
    return replace(
        ups,
        read_at=now,
        on_battery=True,
        mains=False,
        off=not left,
        low=low,
        failing=low,
        charge=None if ups.charge is None else round(percent),
        runtime=left if ups.has_runtime else None,
        countdown=None,
    )


def _obeyed(result: step.UnitResult, now: float) -> UnitState:
    if result.order is None:
        return result.state
    settled = cutoff.settle(result.state.cutoff, result.order, Outcome.DONE, now)
    return replace(result.state, cutoff=settled)


def _pause(
    state: sequence.State, units: Sequence[Unit], now: float, end: float
) -> float:
    """Take long steps while nothing is near, so that a long battery is played fast."""
    batteries = [unit.state.battery for unit in units if not unit.due(now)]
    if isinstance(state, sequence.UnderWay) or any(b.failing_since for b in batteries):
        return 1
    soonest = min((each.due_at - now for each in batteries), default=0)
    return max(min(soonest, end / _MAX_QUIET_STEPS), 1)
