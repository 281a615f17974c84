"""Sentences in Home Assistant's language, where the frontend cannot translate."""

import math

from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from ..const import DOMAIN

_MINUTE_SECONDS, _HOUR_SECONDS = 60, 3600


class Words:
    """The integration's translations, by their path in the file."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass

    def at(self, path: str, **placeholders: object) -> str:
        """Return a text, such as `issues.no_link.title`. Nothing is escaped."""
        hass, category = self._hass, path.partition(".")[0]
        key = f"component.{DOMAIN}.{path}"
        for language in (hass.config.language, "en"):
            texts = translation.async_get_cached_translations(
                hass, language, category, DOMAIN
            )
            if key in texts:
                return texts[key].format_map(placeholders)
        return path

    def __call__(self, key: str, **placeholders: object) -> str:
        """Return one of the `common` texts."""
        return self.at(f"common.{key}", **placeholders)

    def duration(self, seconds: float, *, round_up: bool = False) -> str:
        """Return a time in the largest unit that makes it at least two of them."""
        whole = math.ceil if round_up else round
        if seconds < 2 * _MINUTE_SECONDS:
            return self("seconds", count=whole(seconds))
        if seconds < 2 * _HOUR_SECONDS:
            return self("minutes", count=whole(seconds / _MINUTE_SECONDS))
        return self("hours", count=whole(seconds / _HOUR_SECONDS))
