"""Notifications of protection."""

from collections.abc import Iterable

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from ..helpers.markdown import escape_markdown
from ..helpers.names import async_ups_name
from ..helpers.words import Words
from ..upswire.protection import Cancelled, Cause


def notification_id(entry: ConfigEntry, kind: str) -> str:
    """Return the id of an entry's one notification of a kind."""
    return f"{DOMAIN}_{kind}_{entry.entry_id}"


@callback
def async_notify(
    hass: HomeAssistant, entry: ConfigEntry, kind: str, paragraphs: Iterable[str]
) -> None:
    """Show a notification, in place of the entry's last one of that kind."""
    persistent_notification.async_create(
        hass,
        "\n\n".join(paragraphs),
        Words(hass)(f"{kind}_title", title=async_ups_name(hass, entry)),
        notification_id(entry, kind),
    )


def listed(addresses: Iterable[str]) -> str:
    """Return the addresses of other machines as Markdown."""
    return escape_markdown(", ".join(addresses))


@callback
def async_cancelled(hass: HomeAssistant, entry: ConfigEntry, news: Cancelled) -> None:
    """Say that the owner's actions have run for a shutdown that never came."""
    covered_by_repair = (Cause.HOST_ACTION_FAILED, Cause.HOST_STILL_RUNNING)
    if news.ran_actions and news.cause not in covered_by_repair:
        words = Words(hass)
        reason = words(f"cancelled_{news.cause}")
        async_notify(hass, entry, "cancelled", [words("cancelled", reason=reason)])
