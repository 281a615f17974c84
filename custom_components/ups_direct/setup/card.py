"""Serve the dashboard card, and have every page load it."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant

from ..const import DOMAIN

_FOLDER = Path(__file__).parents[1] / "frontend"


def _fingerprint() -> str:
    modules = (path.read_bytes() for path in sorted(_FOLDER.glob("*.js")))
    return sha256(b"".join(modules)).hexdigest()[:12]


async def async_register_card(hass: HomeAssistant) -> None:
    """Serve it under a path that changes with it, so that no browser keeps an old one.

    The version would not do: it stays the same between installs from a branch.
    """
    if "frontend" not in hass.config.components:
        return
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_fingerprint)}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(_FOLDER))])
    add_extra_js_url(hass, f"{url}/ups-direct-card.js")
