"""What the owner is shown: protection's condition, and its problems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
import math

from ..model.arming import Recall
from . import sequence
from .battery import NEARLY_FULL_PERCENT, SETTLING_SECONDS, Reason
from .facts import Job, Program
from .sequence import State
from .step import Unit

SAFE_DELAY_SECONDS, SAFE_PLATFORM_DELAY_SECONDS = 30, 60
"""Hardly a host stops in less. The Supervisor and systemd have services to stop."""


class Condition(StrEnum):
    """How well the host is protected just now."""

    OFF = "off"
    READY = "ready"
    LIMITED = "limited"
    NOT_READY = "not_ready"
    WATCHING = "watching"
    STOPPING = "stopping"


class Problem(StrEnum):
    """What would break a promise, worst first."""

    NO_HOST_ACTION = "no_host_action"
    NO_LINK = "no_link"
    POSTPONING = "postponing"
    HOST_NOT_STOPPED = "host_not_stopped"
    MISSING_ACTION = "missing_action"
    UNIT_NOTICE = "unit_notice"
    CANNOT_ARM = "cannot_arm"
    SEVERAL_UNITS = "several_units"
    BATTERY_WEAK = "battery_weak"
    EVERY_CUT_STOPS = "every_cut_stops"
    DELAY_LIMITED = "delay_limited"
    DELAY_TOO_SHORT = "delay_too_short"
    RUNTIME_TOO_SHORT = "runtime_too_short"
    CANNOT_STORE = "cannot_store"
    ARMING_UNSEEN = "arming_unseen"
    FOLLOWERS_OFF = "followers_off"


NOT_READY_PROBLEMS = (Problem.NO_HOST_ACTION, Problem.NO_LINK, Problem.HOST_NOT_STOPPED)


@dataclass(frozen=True, slots=True)
class Outlook:
    """Protection of one UPS at one moment."""

    condition: Condition
    reason: Reason | Problem | None
    problems: tuple[Problem, ...]
    due: Reason | None
    shutdown_at: float | None
    """When the shutdown is expected to begin, or began its present step."""
    output_off_at: float | None
    """When the output goes, unless the countdown is renewed."""
    held: bool = False
    """Whether that countdown is to be renewed until the program has closed."""


def look_ahead(
    state: State, unit: Unit, units: Sequence[Unit], program: Program, now: float
) -> Outlook:
    """Describe one of the units of a sequence that has just taken a step."""
    problems = tuple(find_problems(state, unit, units, program, now))
    battery, cutoff, due = unit.state.battery, unit.state.cutoff, unit.due(now)
    blocking = next((each for each in problems if each in NOT_READY_PROBLEMS), None)
    no_host_action = blocking is Problem.NO_HOST_ACTION
    reason: Reason | Problem | None = next(iter(problems), None)
    shutdown = state if isinstance(state, sequence.UnderWay) else None
    if shutdown and not (no_host_action and isinstance(state, sequence.Preparing)):
        condition, reason = Condition.STOPPING, shutdown.reason
    elif not unit.settings.protect:
        condition = Condition.OFF
    elif battery.outage and not no_host_action:
        condition = Condition.WATCHING
    elif blocking:
        condition, reason = Condition.NOT_READY, blocking
    else:
        condition = Condition.LIMITED if problems else Condition.READY
    expected = battery.outage and not due and battery.due_at < math.inf
    at = battery.due_at if expected else None
    if shutdown:
        at = getattr(shutdown, "first_told", shutdown.since)
    off_at = cutoff.ends if shutdown and cutoff.is_armed(now) else None
    held = off_at is not None and not cutoff.last
    return Outlook(condition, reason, problems, due, at, off_at, held)


def find_problems(
    state: State, unit: Unit, units: Sequence[Unit], program: Program, now: float
) -> Iterator[Problem]:
    """Yield what stands in the way of one unit's protection, worst first."""
    settings, own, facts = unit.settings, unit.state, unit.facts
    arming, ups = own.arming, facts.ups
    postponed = arming and arming.recall is Recall.POSTPONE and own.cutoff.left(now)
    found: dict[Problem, object] = {
        Problem.POSTPONING: postponed and isinstance(state, sequence.Watching),
        Problem.FOLLOWERS_OFF: own.stranded,
    }
    if settings.protect:
        needed = settings.needed(arming, sharing=facts.sharing)
        too_long = arming and arming.longest < settings.delay
        only_limit = settings.after is None and settings.charge is None
        full, last = full_runtime(unit), own.battery.endurance
        if full is None and last and ups and ups.has_runtime:
            full = last.seconds  # It recharges, perhaps from just such a stop.
        found |= {
            Problem.NO_HOST_ACTION: settings.powers_host
            and not any(each.facts.can_stop_host for each in units),
            Problem.NO_LINK: ups is None,
            Problem.HOST_NOT_STOPPED: own.failure,
            Problem.MISSING_ACTION: facts.actions_missing,
            Problem.UNIT_NOTICE: ups and ups.limited,
            # Where a notice names the cause, the general advice would mislead.
            Problem.CANNOT_ARM: ups
            and not (arming or facts.follows_server or ups.limited),
            Problem.SEVERAL_UNITS: len(units) > 1 and not settings.redundant,
            Problem.BATTERY_WEAK: weak_battery_seconds(unit) is not None,
            Problem.EVERY_CUT_STOPS: full is not None
            and full < settings.runtime + SETTLING_SECONDS,
            Problem.DELAY_LIMITED: too_long,
            Problem.DELAY_TOO_SHORT: arming
            and not too_long
            and arming.delay(settings.delay) < safe_delay(unit, program),
            Problem.RUNTIME_TOO_SHORT: (ups and ups.has_runtime and only_limit)
            and settings.runtime < needed,
            Problem.CANNOT_STORE: facts.cannot_store,
            Problem.ARMING_UNSEEN: arming and not arming.shown,
        }
    return (problem for problem in Problem if found.get(problem))


def safe_delay(unit: Unit, program: Program) -> float:
    """Return the shortest `protect_delay` that is not warned of."""
    platform = program.has_platform and unit.settings.powers_host
    return SAFE_PLATFORM_DELAY_SECONDS if platform else SAFE_DELAY_SECONDS


def host_is_overdue(state: State, program: Program, now: float) -> bool:
    """Whether the host runs on, while a stop of the program would pass for its own."""
    if not isinstance(state, sequence.HostTold) or program.platform_stopping:
        return False
    failed = program.host_action is Job.FAILED or state.since > state.first_told
    return failed or now - state.first_told > sequence.HOST_STOP_SECONDS


def full_runtime(unit: Unit) -> float | None:
    """Return the runtime that the unit reports, if its battery is full."""
    ups = unit.facts.ups
    if ups is None or ups.off or unit.state.battery.outage or ups.charge is None:
        return None
    return ups.runtime if ups.charge >= NEARLY_FULL_PERCENT else None


def weak_battery_seconds(unit: Unit) -> float | None:
    """Return what the battery can be counted on for, if that is too little."""
    settings, last = unit.settings, unit.state.battery.endurance
    needed = settings.needed(unit.state.arming, sharing=unit.facts.sharing)
    lives = [full_runtime(unit)]
    if last is not None:
        # A runtime that collapses leaves far less than its limit was meant to.
        collapsed = last.left < min(needed, settings.runtime / 2)
        lives += [last.seconds, last.left if collapsed and last.left else None]
    least = min((each for each in lives if each is not None), default=math.inf)
    return least if least < (settings.after or 0) + needed else None
