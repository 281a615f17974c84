"""The rehearsal in words: what an outage would bring, and what stands in the way."""

from collections.abc import Iterator
from dataclasses import replace

from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..helpers.words import Words
from ..upswire import UpsError
from ..upswire.protection import Method, Plan, Reason, Unit
from ..upswire.protection.outlook import find_problems
from ..upswire.server import ListenError, PortInUseError
from .notices import async_notify, listed
from .repairs import description_path, problem_placeholders
from .view import ProtectionView

_REASONS = "entity.sensor.protection.state_attributes.reason.state"
_METHODS = {
    Method.HELD: "plan_output_held",
    Method.POSTPONED: "plan_output_last",
    Method.ONCE: "plan_output_last",
    Method.CUTS_AT_ONCE: "plan_output_at_once",
}


@callback
def async_rehearsal(protection: ProtectionView, error: UpsError | None) -> None:
    """Tell the plan, and what stands in its way. `error` is that of a fresh read."""
    words, protector = Words(protection.hass), protection.protector
    unit, settings = protector.unit, replace(protector.settings, protect=True)
    facts = replace(unit.facts, ups=None) if error else unit.facts
    unit = replace(unit, settings=settings, facts=facts)
    parts = [] if protector.settings.protect else [words("rehearsal_off")]
    warnings = []
    if facts.ups is not None:
        plan, unshared = protector.rehearse(), _sharing_has_failed(protection)
        parts.append(" ".join(_plan(words, unit, plan, unshared=unshared)))
        if plan.reason is not None and not plan.in_time:
            warnings.append(words("plan_too_late"))
    placeholders = problem_placeholders(protection, error)
    titles = {**placeholders, "title": placeholders["name"]}
    for problem in find_problems(
        protector.step_reached,
        unit,
        [unit, *protector.others],
        protector.program,
        protector.now,
    ):
        warnings.append(f"**{words.at(f'issues.{problem}.title', **titles)}**")
        warnings.append(words.at(description_path(problem), **placeholders))
    if facts.follows_server:
        sound = "rehearsal_sound_server"
    else:
        sound = "rehearsal_sound" if settings.powers_host else "rehearsal_sound_no_host"
    parts += warnings or [words(sound)]
    async_notify(protection.hass, protection.entry, "rehearsal", parts)


def _sharing_has_failed(protection: ProtectionView) -> bool:
    issues, entry = ir.async_get(protection.hass), protection.entry
    return any(
        issues.async_get_issue(DOMAIN, f"{error.key}_{entry.entry_id}")
        for error in (ListenError, PortInUseError)
    )


def _plan(words: Words, unit: Unit, plan: Plan, *, unshared: bool) -> Iterator[str]:
    settings, facts = unit.settings, unit.facts
    if plan.guessed:
        yield words("plan_lasts_unknown")
    else:
        yield words("plan_lasts", time=words.duration(plan.lasts))
    if settings.after and plan.reason is Reason.POWER_FAILING:
        yield words("plan_ends_sooner", time=words.duration(settings.after))
    if plan.due_after is None:
        yield words("plan_when_low")
    else:
        yield words("plan_begins", time=words.duration(plan.due_after))
        yield words("plan_reason", reason=words.at(f"{_REASONS}.{plan.reason}"))
    if settings.has_actions:
        yield words("plan_actions", time=words.duration(settings.before_limit))
    if unshared:
        yield words("plan_sharing_failed")
    elif facts.followers:
        yield words("plan_followers", addresses=listed(facts.followers))
    elif facts.sharing:
        yield words("plan_no_followers")
    if settings.powers_host:
        stop, due = plan.stop_after, plan.due_after
        if stop is None or due is None or words.duration(stop) == words.duration(due):
            yield words("plan_host")
        else:
            yield words("plan_host_after", time=words.duration(stop))
    if facts.follows_server:
        yield words("setup_server_in_charge")
    elif plan.method is not None:
        key = _METHODS[plan.method] if settings.powers_host else "plan_output"
        yield words(key, time=words.duration(plan.delay))
