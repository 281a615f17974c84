"""Protection's repair issues. Each names its cure, and clears by itself."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..helpers.issues import async_delete_issues, async_set_issue, names_of
from ..helpers.markdown import escape_markdown
from ..helpers.words import Words
from ..upswire import UpsError
from ..upswire.errors import NoAnswerError
from ..upswire.protection import Problem
from ..upswire.protection.outlook import GRAVE, full_runtime
from ..upswire.runtime.ups_runtime import UpsRuntime
from .options import settings_of
from .view import ProtectionView

NOT_ANSWERING = "not_answering"
PROTECTION_REMOVED = "protection_removed"

_MANUAL = "https://github.com/ups-direct/ups-direct/blob/main/docs/protection.md"
_PATIENCE: dict[str, float] = {
    Problem.NO_LINK: 60,
    Problem.BATTERY_WEAK: 60,
    Problem.MISSING_ACTION: 25,
}
"""Seconds for which it must last: a replug, a peak of load or a reload passes."""


@callback
def async_entry_removed(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Clear an entry's issues, and say so if protection has gone with it."""
    async_delete_issues(hass, suffix=entry.entry_id)
    if settings_of(entry.options).protect:
        async_set_issue(hass, entry, PROTECTION_REMOVED, active=True)


def problem_placeholders(
    protection: ProtectionView, error: UpsError | None
) -> dict[str, str]:
    """Return all that the text of a `Problem` can name, as Markdown."""
    words, protector = Words(protection.hass), protection.protector
    settings, state = protector.settings, protector.state
    unit, last = protector.unit, state.battery.endurance
    needed = settings.needed(state.arming, sharing=unit.facts.sharing)
    lives = (full_runtime(unit), last.seconds if last else None)
    error = error or NoAnswerError(device=protection.entry.title)
    texts = {
        "cause": words.at(f"exceptions.{error.key}.message", **error.placeholders),
        "missing": ", ".join(protection.async_missing()),
        "addresses": ", ".join(state.stranded),
        "asked": words.duration(settings.delay),
        "delay": words.duration(settings.real_delay(state.arming)),
        "needed": words.duration(needed),
        "planned": words.duration(needed + (settings.after or 0)),
        "lasts": words.duration(min(filter(None, lives), default=0)),
    }
    escaped = {key: escape_markdown(text) for key, text in texts.items()}
    return {**names_of(protection.entry), **escaped}


class ProblemRepairs:
    """Keeps a repair up for each of protection's problems."""

    def __init__(self, protection: ProtectionView, runtime: UpsRuntime) -> None:
        self._protection, self._runtime = protection, runtime
        self._since: dict[str, float] = {}
        self._shown: object = None
        self._heard = False
        if protection.protector.settings.protect:
            async_delete_issues(protection.hass, prefix=PROTECTION_REMOVED)

    @callback
    def async_update(self) -> None:
        """Follow the latest step."""
        protection, error = self._protection, self._runtime.latest_error
        protector = protection.protector
        present: list[str] = [*protection.outlook.problems]
        self._heard |= protector.state.battery.lost_since is None
        # Without protection this stands in for the message of an entry that failed.
        if not self._heard and not protector.settings.protect and error:
            present.append(NOT_ANSWERING)
        now = protector.now
        self._since = {key: self._since.get(key, now) for key in present}
        raised = {
            key for key in present if now - self._since[key] >= _PATIENCE.get(key, 0)
        }
        if (shown := (raised, type(error) if raised else None)) == self._shown:
            return
        self._shown = shown
        placeholders = problem_placeholders(protection, error)
        for key in (*Problem, NOT_ANSWERING):
            pending = key in present and key not in raised
            if not pending:
                async_set_issue(
                    protection.hass,
                    protection.entry,
                    str(key),
                    active=key in raised,
                    placeholders=placeholders,
                    severity=ir.IssueSeverity.ERROR
                    if key in (*GRAVE, Problem.POSTPONING)
                    else ir.IssueSeverity.WARNING,
                    learn_more_url=_MANUAL if key in Problem else None,
                )
