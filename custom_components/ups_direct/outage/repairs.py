"""Repair issues, which clear by themselves."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..common.markdown import escape_markdown
from ..const import DOMAIN

REPLACE_BATTERY = "replace_battery"
TEST_FAILED = "test_failed"


@callback
def async_set_issue(
    hass: HomeAssistant, entry: ConfigEntry, key: str, *, active: bool
) -> None:
    """Raise or clear one of an entry's issues."""
    issue_id = f"{key}_{entry.entry_id}"
    if not active:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        is_fixable=False,
        severity=ir.IssueSeverity.WARNING,
        translation_key=key,
        # A title is shown as text, and a description as Markdown.
        translation_placeholders={
            "title": entry.title,
            "name": escape_markdown(entry.title),
        },
    )
