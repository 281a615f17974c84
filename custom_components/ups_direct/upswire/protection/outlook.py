"""What the owner is shown: protection's condition, its problems and its plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from ..model.arming import Recall
from . import countdown, due, forecast
from .battery import NEARLY_FULL
from .facts import Facts
from .settings import Settings
from .state import Phase, Reason, State

SAFE_DELAY = 30
"""Seconds. Hardly a host stops in less."""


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
    CANNOT_ARM = "cannot_arm"
    BATTERY_WEAK = "battery_weak"
    DELAY_LIMITED = "delay_limited"
    DELAY_TOO_SHORT = "delay_too_short"
    RUNTIME_TOO_SHORT = "runtime_too_short"
    ARMING_UNSEEN = "arming_unseen"
    FOLLOWERS_OFF = "followers_off"


GRAVE = (Problem.NO_HOST_ACTION, Problem.NO_LINK, Problem.HOST_NOT_STOPPED)


@dataclass(frozen=True, slots=True)
class Outlook:
    """Protection at one moment. Times are on the machine's clock."""

    condition: Condition
    reason: Reason | Problem | None
    problems: tuple[Problem, ...]
    due: Reason | None
    shutdown_at: float | None
    """When the shutdown is expected to begin, or began its present step."""
    output_off_at: float | None


@dataclass(frozen=True, slots=True)
class Plan:
    """What an outage that began now would bring, in seconds."""

    lasts: float | None
    """How long the battery would, where the unit or an earlier outage tells."""
    due_after: float | None
    lead: float
    """The most that the owner's actions and other machines add to that."""
    delay: int | None
    """None where the UPS cannot be armed."""
    arms_last: bool


def look_ahead(settings: Settings, state: State, facts: Facts) -> Outlook:
    """Describe a state that has just taken a step with these facts."""
    problems = tuple(_problems(settings, state, facts))
    shutdown = state.shutdown
    if shutdown and shutdown.phase is Phase.FAILED:
        shutdown = None
    reason: Reason | Problem | None = next(iter(problems), None)
    grave = [each for each in problems if each in GRAVE]
    if shutdown and (shutdown.told is not None or Problem.NO_HOST_ACTION not in grave):
        condition, reason = Condition.STOPPING, shutdown.reason
    elif not settings.protect:
        condition = Condition.OFF
    elif state.on_battery and not state.due and Problem.NO_HOST_ACTION not in grave:
        condition = Condition.WATCHING
    elif grave:
        condition, reason = Condition.NOT_READY, grave[0]
    else:
        condition = Condition.LIMITED if problems else Condition.READY
    at = shutdown.since if shutdown else None
    if state.on_battery and not state.due and not shutdown:
        left = due.due_in(settings, state, facts)
        at = None if left is None else state.time + left
    cut_at = shutdown.cut_at if shutdown else None
    return Outlook(condition, reason, problems, state.due, at, cut_at)


def _problems(settings: Settings, state: State, facts: Facts) -> Iterator[Problem]:
    arming, protect = state.arming, settings.protect
    if protect and settings.powers_host and not facts.can_stop_host:
        yield Problem.NO_HOST_ACTION
    if protect and facts.ups is None:
        yield Problem.NO_LINK
    unwanted = state.shutdown is None or state.shutdown.phase is Phase.FAILED
    held = arming and arming.recall is Recall.POSTPONE
    if unwanted and held and countdown.own_left(state, facts) is not None:
        yield Problem.POSTPONING
    if not protect:
        if state.stranded:
            yield Problem.FOLLOWERS_OFF
        return
    if state.failure:
        yield Problem.HOST_NOT_STOPPED
    if facts.actions_missing:
        yield Problem.MISSING_ACTION
    if arming is None and facts.ups is not None:
        yield Problem.CANNOT_ARM
    yield from _plan_problems(settings, state, facts)
    if state.stranded:
        yield Problem.FOLLOWERS_OFF


def _plan_problems(settings: Settings, state: State, facts: Facts) -> Iterator[Problem]:
    arming, ups = state.arming, facts.ups
    needed = due.needed(settings, state, facts)
    learned, reported = forecast.learned(state), _full_runtime(state, facts)
    if (learned is not None and learned < (settings.after or 0) + needed) or (
        reported is not None and reported < needed
    ):
        yield Problem.BATTERY_WEAK
    if arming and arming.longest < settings.delay:
        yield Problem.DELAY_LIMITED
    elif arming and arming.delay(settings.delay) < SAFE_DELAY:
        yield Problem.DELAY_TOO_SHORT
    only_limit = settings.after is None and settings.charge is None
    if ups and ups.has_runtime and only_limit and settings.runtime < needed:
        yield Problem.RUNTIME_TOO_SHORT
    if arming and not arming.shown:
        yield Problem.ARMING_UNSEEN


def _full_runtime(state: State, facts: Facts) -> float | None:
    ups = facts.ups
    if ups is None or ups.off or state.on_battery or ups.charge is None:
        return None
    return ups.runtime if ups.charge >= NEARLY_FULL else None


def rehearse(settings: Settings, state: State, facts: Facts) -> Plan:
    """Work out the plan, for the battery and the load as they are."""
    ups, arming = facts.ups, state.arming
    runtime, learned = ups.runtime if ups else None, forecast.learned(state)
    known = [each for each in (runtime, learned) if each is not None]
    lasts = min(known, default=None)
    times = []
    if runtime is not None:
        times.append(runtime - settings.runtime)
    if settings.after is not None:
        times.append(settings.after - state.spent)
    elif ups and (left := forecast.until_low(state, ups)) is not None:
        times.append(left - due.needed(settings, state, facts) - due.FORECAST_MARGIN)
    if lasts is not None and settings.charge is not None and state.charge:
        times.append(lasts * (1 - settings.charge / state.charge))
    return Plan(
        lasts=lasts,
        due_after=max(min(times), 0) if times else None,
        lead=settings.lead(sharing=facts.sharing),
        delay=arming.delay(settings.delay) if arming else None,
        arms_last=arming is not None and arming.recall is Recall.NONE,
    )
