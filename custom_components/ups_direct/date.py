"""Settings that are dates."""

from datetime import date
from typing import override

from homeassistant.components.date import DateEntity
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
    """Set up the date entities."""
    async_add_settings(entry, async_add_entities, UpsDate)


class UpsDate(SettingEntity, DateEntity):
    """A setting that is a date."""

    @property
    @override
    def native_value(self) -> date | None:
        """The date that the unit reports."""
        return self.reported if isinstance(self.reported, date) else None

    @override
    async def async_set_value(self, value: date) -> None:
        """Change the setting."""
        await self._async_set(value)
