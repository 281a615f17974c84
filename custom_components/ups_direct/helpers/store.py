"""Stored data, read in a way that survives a damaged file."""

from collections.abc import Callable
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN, LOGGER


async def async_load_store(
    store: Store[dict[str, Any]],
    on_error: Callable[[Exception], None] = lambda error: None,
) -> dict[str, Any] | None:
    """Return a store's data, or None if its file is missing, damaged or too new.

    A bad file is only logged, as it must never keep a UPS from being watched.
    """
    try:
        stored = await store.async_load()
        return None if stored is None else dict(stored)
    except UnsupportedStorageVersionError as error:
        LOGGER.warning("%s is from a later release, and is left alone", store.key)
        store.make_read_only()
        on_error(error)
    except (
        HomeAssistantError,
        LookupError,
        NotImplementedError,
        OSError,
        TypeError,
        ValueError,
    ) as error:
        LOGGER.warning("%s is damaged, and starts anew: %r", store.key, error)
        on_error(error)
    return None


class TextStore:
    """A stored mapping of keys to texts, held in `data`."""

    def __init__(self, hass: HomeAssistant, name: str) -> None:
        self._store = Store[dict[str, Any]](
            hass, 1, f"{DOMAIN}.{name}", atomic_writes=True
        )
        self.data: dict[str, str] = {}

    async def async_load(self) -> None:
        """Read the file, skipping any value that is not text."""
        stored = await async_load_store(self._store) or {}
        self.data = {k: v for k, v in stored.items() if isinstance(v, str)}

    async def async_save(self) -> None:
        """Write the file now."""
        await self._store.async_save(dict(self.data))

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    @callback
    def async_schedule_save(self) -> None:
        """Write the file soon, once for changes that come together."""
        self._store.async_delay_save(lambda: dict(self.data), 1)
