"""Settings that are one of a few choices."""

from typing import override

from homeassistant.components.select import SelectEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import UpsConfigEntry
from .entity import SettingEntity, async_add_settings

PARALLEL_UPDATES = 0  # the driver sends one request at a time


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the select entities."""
    async_add_settings(entry, async_add_entities, UpsSelect)


class UpsSelect(SettingEntity, SelectEntity):
    """A setting that is one of a few choices."""

    @property
    @override
    def options(self) -> list[str]:
        """The choices."""
        return list(self.feature.accepts.choices)

    @property
    @override
    def current_option(self) -> str | None:
        """The choice that the unit reports."""
        return self.reported if isinstance(self.reported, str) else None

    @override
    async def async_select_option(self, option: str) -> None:
        """Change the setting."""
        await self._async_set(option)
