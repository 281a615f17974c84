"""Notifications: what a shutdown did, and what one would do."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from homeassistant.components import persistent_notification
from homeassistant.core import callback
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..helpers.markdown import escape_markdown
from ..helpers.words import Words
from ..upswire import UpsError
from ..upswire.protection import (
    Cancelled,
    Cause,
    Method,
    Outcome,
    Plan,
    Report,
    Settings,
    UnitFacts,
)
from ..upswire.protection.outlook import find_problems
from .repairs import problem_placeholders
from .view import ProtectionView

_ARMED = {
    Outcome.DONE: "report_armed",
    Outcome.UNCONFIRMED: "report_unconfirmed",
    Outcome.FAILED: "report_not_armed",
}


@callback
def _async_notify(protection: ProtectionView, kind: str, parts: Iterable[str]) -> None:
    hass, entry = protection.hass, protection.entry
    persistent_notification.async_create(
        hass,
        "\n\n".join(parts),
        Words(hass)(f"{kind}_title", title=entry.title),
        f"{DOMAIN}_{kind}_{entry.entry_id}",
    )


def _listed(addresses: Iterable[str]) -> str:
    return escape_markdown(", ".join(addresses))


@callback
def async_report(protection: ProtectionView, report: Report) -> None:
    """Say when, why and for how long the host stopped, and if the UPS was armed."""
    words, protector = Words(protection.hass), protection.protector
    host = protector.settings.powers_host
    time = dt_util.as_local(dt_util.utc_from_timestamp(report.began))
    parts = [
        words(
            "report_host" if host else "report_no_host",
            time=f"{time:%Y-%m-%d %H:%M}",
            reason=words(f"reason_{report.reason}"),
        ),
        words(_ARMED[report.armed]),
    ]
    if report.followers:
        parts.append(words("report_followers", addresses=_listed(report.followers)))
    # A host without a clock of its own may not know yet.
    if host and protector.away:
        parts.append(words("report_off_for", time=words.duration(protector.away)))
    _async_notify(protection, "report", parts)


@callback
def async_cancelled(protection: ProtectionView, news: Cancelled) -> None:
    """Say that the owner's actions have run for a shutdown that never came."""
    covered_by_repair = (Cause.HOST_ACTION_FAILED, Cause.HOST_STILL_RUNNING)
    if news.ran_actions and news.cause not in covered_by_repair:
        words = Words(protection.hass)
        reason = words(f"cancelled_{news.cause}")
        _async_notify(protection, "cancelled", [words("cancelled", reason=reason)])


@callback
def async_rehearsal(protection: ProtectionView, error: UpsError | None) -> None:
    """Tell the plan, and what stands in its way. `error` is that of a fresh read."""
    words, protector = Words(protection.hass), protection.protector
    unit, settings = protector.unit, replace(protector.settings, protect=True)
    facts = replace(unit.facts, ups=None) if error else unit.facts
    unit = replace(unit, settings=settings, facts=facts)
    parts = [] if protector.settings.protect else [words("rehearsal_off")]
    if facts.ups is not None:
        parts.append(" ".join(_plan(words, settings, protector.rehearse(), facts)))
    placeholders = problem_placeholders(protection, error)
    problems = list(
        find_problems(
            protector.step_reached,
            unit,
            [unit, *protector.others],
            protector.program,
            protector.now,
        )
    )
    for problem in problems:
        shown = {**placeholders, "title": placeholders["name"]}
        parts.append(f"**{words.at(f'issues.{problem}.title', **shown)}**")
        parts.append(words.at(f"issues.{problem}.description", **placeholders))
    if not problems:
        parts.append(
            words(
                "rehearsal_sound" if settings.powers_host else "rehearsal_sound_no_host"
            )
        )
    _async_notify(protection, "rehearsal", parts)


def _plan(
    words: Words, settings: Settings, plan: Plan, facts: UnitFacts
) -> Iterator[str]:
    lead = settings.lead(sharing=facts.sharing)
    if plan.guessed:
        yield words("plan_lasts_unknown")
    else:
        yield words("plan_lasts", time=words.duration(plan.lasts))
    if plan.due_after is None:
        yield words("plan_when_low")
    elif lead or not settings.powers_host:
        yield words("plan_begins", time=words.duration(plan.due_after))
    else:
        yield words("plan_host_after", time=words.duration(plan.due_after))
    if settings.has_actions:
        yield words("plan_actions", time=words.duration(settings.before_limit))
    if facts.followers:
        yield words("plan_followers", addresses=_listed(facts.followers))
    elif facts.sharing:
        yield words("plan_no_followers")
    if settings.powers_host and (lead or plan.due_after is None):
        yield words("plan_host")
    if plan.method is not None:
        key = (
            "plan_output_last"
            if plan.method is not Method.HELD and settings.powers_host
            else "plan_output"
        )
        yield words(key, time=words.duration(plan.delay))
