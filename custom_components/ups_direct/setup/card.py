"""Serve the dashboard card, and have every page load it."""

from pathlib import Path

from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant
from homeassistant.loader import async_get_integration

from ..const import DOMAIN

_FOLDER = Path(__file__).parents[1] / "frontend"


async def async_register_card(hass: HomeAssistant) -> None:
    """Put the version in the path, so that no browser keeps an old module."""
    if "frontend" not in hass.config.components:
        return
    url = f"/{DOMAIN}/{(await async_get_integration(hass, DOMAIN)).version}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(_FOLDER))])
    add_extra_js_url(hass, f"{url}/ups-direct-card.js")
