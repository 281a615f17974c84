"""Settings that are text."""

from typing import override

from homeassistant.components.text import TextEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import UpsConfigEntry
from .entity import SettingEntity, Unit, async_add_settings
from .upswire import Setting

PARALLEL_UPDATES = 0  # the driver sends one request at a time


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the text entities."""
    async_add_settings(entry, async_add_entities, UpsText)


class UpsText(SettingEntity, TextEntity):
    """A setting that is text."""

    def __init__(self, unit: Unit, setting: Setting) -> None:
        super().__init__(unit, setting)
        if setting.accepts.maximum is not None:
            self._attr_native_max = int(setting.accepts.maximum)

    @property
    @override
    def native_value(self) -> str | None:
        """The text that the unit reports."""
        return self.reported if isinstance(self.reported, str) else None

    @override
    async def async_set_value(self, value: str) -> None:
        """Change the setting."""
        await self._async_set(value)
