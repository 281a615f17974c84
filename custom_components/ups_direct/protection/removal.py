"""Leave nothing behind of a UPS that is disabled or deleted."""

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..helpers.issues import async_delete_issues, names_of
from ..helpers.words import Words
from . import notices
from .options import settings_of
from .reports import Reports
from .store import ProtectionStore


@callback
def async_clear_messages(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Clear an entry's repairs, and its rehearsal, which no longer holds."""
    async_delete_issues(hass, entry)
    persistent_notification.async_dismiss(
        hass, notices.notification_id(entry, "rehearsal")
    )


async def async_entry_removed(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete what protection has stored, and say so if it was on."""
    await ProtectionStore(hass, entry.entry_id).async_remove()
    await Reports(hass, entry).async_remove()
    async_clear_messages(hass, entry)
    if settings_of(entry.options).protect:
        text = Words(hass)("removed", **names_of(hass, entry))
        notices.async_notify(hass, entry, "removed", [text])
