"""Sharing's forms among the options."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from . import options
from .hub import async_get_hub

STEPS = {
    "sharing": (options.SHARE, options.PORT, options.NAME, options.ADDRESS),
    "sharing_login": (options.USERNAME, options.PASSWORD, options.COMMANDS),
}


async def async_check(
    hass: HomeAssistant, entry: ConfigEntry, values: Mapping[str, Any]
) -> None:
    """Refuse options with which the UPS cannot be served, as on a port in use."""
    await async_get_hub(hass).async_check(entry, values)
