"""A stored table of texts, which no damage keeps from loading."""

from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN, LOGGER


class TextStore:
    """Holds `data`, a text for each key."""

    def __init__(self, hass: HomeAssistant, name: str) -> None:
        self._store = Store[Any](hass, 1, f"{DOMAIN}.{name}", atomic_writes=True)
        self.data: dict[str, str] = {}

    async def async_load(self) -> None:
        """Take what is sound in the file."""
        try:
            stored = await self._store.async_load()
        except (HomeAssistantError, KeyError, NotImplementedError, TypeError) as error:
            LOGGER.warning("%s cannot be read: %r", self._store.key, error)
            return
        if isinstance(stored, dict):
            self.data = {k: v for k, v in stored.items() if isinstance(v, str)}

    async def async_save(self) -> None:
        """Write the file now."""
        await self._store.async_save(dict(self.data))

    @callback
    def async_schedule_save(self) -> None:
        """Write the file soon, once for changes that come together."""
        self._store.async_delay_save(lambda: dict(self.data), 1)
