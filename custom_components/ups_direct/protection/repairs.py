"""Protection's repair issues. Each names its cure, and most clear by themselves."""

from collections.abc import Callable

from homeassistant.core import callback
from homeassistant.helpers import issue_registry as ir

from ..helpers.error_texts import error_placeholders
from ..helpers.issues import async_set_issue, names_of
from ..helpers.markdown import escape_markdown
from ..helpers.words import Words
from ..upswire import UpsError
from ..upswire.errors import NoAnswerError
from ..upswire.protection import Problem
from ..upswire.protection.outlook import (
    NOT_READY_PROBLEMS,
    full_runtime,
    host_is_overdue,
    safe_delay,
    weak_battery_seconds,
)
from ..upswire.runtime.protector import Protector
from ..upswire.runtime.ups_runtime import UpsRuntime
from .view import ProtectionView

NOT_ANSWERING = "not_answering"
HOST_OVERDUE = "host_overdue"
LATER_STORE = "later_store"
FIXES: dict[str, Callable[[Protector], None]] = {
    Problem.HOST_NOT_STOPPED: Protector.acknowledge,
    Problem.FOLLOWERS_OFF: Protector.acknowledge,
    Problem.BATTERY_WEAK: Protector.forget_battery,
}
"""What the button of a repair does."""

_MANUAL = "https://github.com/ups-direct/ups-direct/blob/main/docs/protection.md"
_DELAY_SECONDS: dict[str, float] = {
    Problem.NO_LINK: 60,
    Problem.BATTERY_WEAK: 60,
    Problem.EVERY_CUT_STOPS: 60,
    Problem.MISSING_ACTION: 25,
}
"""Seconds for which it must last: a replug, a peak of load or a reload passes."""


def description_path(problem: Problem) -> str:
    """Return where the translations have a problem's cause and cure."""
    flow = ".fix_flow.step.confirm" if problem in FIXES else ""
    return f"issues.{problem}{flow}.description"


def problem_placeholders(
    protection: ProtectionView, error: UpsError | None
) -> dict[str, str]:
    """Return all that the text of a repair can name, as Markdown."""
    words, protector = Words(protection.hass), protection.protector
    settings, state, unit = protector.settings, protector.state, protector.unit
    needed = settings.needed(state.arming, sharing=unit.facts.sharing)
    names = names_of(protection.hass, protection.entry)
    error = error or NoAnswerError(device=names["title"])
    blanks = error_placeholders(protection.hass, error)
    texts = {
        "cause": words.at(f"exceptions.{error.key}.message", **blanks),
        "missing": ", ".join(protection.async_missing()),
        "addresses": ", ".join(state.stranded),
        "notices": " ".join(
            words(f"notice_{key}") for key in protection.limiting_notices
        ),
        "file": protection.store.path,
        "asked": words.duration(settings.delay),
        "delay": words.duration(settings.real_delay(state.arming)),
        "safe": words.duration(safe_delay(unit, protector.program)),
        "needed": words.duration(needed),
        "planned": words.duration(needed + (settings.after or 0)),
        "lasts": words.duration(weak_battery_seconds(unit) or 0),
        "runtime": words.duration(full_runtime(unit) or 0),
        "limit": words.duration(settings.runtime),
    }
    escaped = {key: escape_markdown(text) for key, text in texts.items()}
    return {**names, **escaped}


class ProblemRepairs:
    """Keeps a repair up for each of protection's problems."""

    def __init__(self, protection: ProtectionView, runtime: UpsRuntime) -> None:
        self._protection, self._runtime = protection, runtime
        self._since: dict[str, float] = {}
        self._shown: object = None
        self._heard = False

    @callback
    def async_update(self) -> None:
        """Follow the latest step."""
        protection, error = self._protection, self._runtime.latest_error
        protector = protection.protector
        # A unit's notice has a repair of its own, under a title that says more.
        present: list[str] = [
            each for each in protection.outlook.problems if each != Problem.UNIT_NOTICE
        ]
        self._heard |= protector.state.battery.lost_since is None
        # Without protection this stands in for the message of an entry that failed.
        if not self._heard and not protector.settings.protect and error:
            present.append(NOT_ANSWERING)
        now = protector.now
        if host_is_overdue(protector.step_reached, protector.program, now):
            present.append(HOST_OVERDUE)
        if protection.store_is_later and protector.settings.protect:
            present.append(LATER_STORE)
        self._since = {key: self._since.get(key, now) for key in present}
        raised = {
            key
            for key in present
            if now - self._since[key] >= _DELAY_SECONDS.get(key, 0)
        }
        if (shown := (raised, type(error) if raised else None)) == self._shown:
            return
        self._shown = shown
        placeholders = problem_placeholders(protection, error)
        for key in (*Problem, NOT_ANSWERING, HOST_OVERDUE, LATER_STORE):
            pending = key in present and key not in raised
            if not pending:
                async_set_issue(
                    protection.hass,
                    protection.entry,
                    str(key),
                    active=key in raised,
                    placeholders=placeholders,
                    severity=ir.IssueSeverity.ERROR
                    if key in (*NOT_READY_PROBLEMS, Problem.POSTPONING, HOST_OVERDUE)
                    else ir.IssueSeverity.WARNING,
                    learn_more_url=None if key == NOT_ANSWERING else _MANUAL,
                    fixable=key in FIXES,
                )
