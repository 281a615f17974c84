"""Raise and clear the repair issues of one config entry."""

from collections.abc import Mapping

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from .markdown import escape_markdown
from .names import async_ups_name


def names_of(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, str]:
    """Return the UPS's name for a title, which is text, and for Markdown."""
    name = async_ups_name(hass, entry)
    return {"title": name, "name": escape_markdown(name)}


@callback
def async_set_issue(
    hass: HomeAssistant,
    entry: ConfigEntry,
    key: str,
    *,
    active: bool,
    placeholders: Mapping[str, str] | None = None,
    severity: ir.IssueSeverity = ir.IssueSeverity.WARNING,
    learn_more_url: str | None = None,
    fixable: bool = False,
) -> None:
    """Raise or clear an issue. Its texts are under `issues` in the translations."""
    issue_id = f"{key}_{entry.entry_id}"
    if not active:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        data={"entry_id": entry.entry_id, "key": key} if fixable else None,
        is_fixable=fixable,
        learn_more_url=learn_more_url,
        severity=severity,
        translation_key=key,
        translation_placeholders={**names_of(hass, entry), **(placeholders or {})},
    )


@callback
def async_delete_issues(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Clear all issues of an entry."""
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.endswith(entry.entry_id):
            ir.async_delete_issue(hass, DOMAIN, issue_id)
