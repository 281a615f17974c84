"""Outlets, and settings that are on or off."""

from typing import Any, override

from homeassistant.components.switch import SwitchDeviceClass, SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import UpsConfigEntry
from .entity import SettingEntity, Unit, async_add_settings
from .upswire import Setting
from .upswire.model import commands

PARALLEL_UPDATES = 0  # the driver sends one request at a time


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the switch entities."""
    async_add_settings(entry, async_add_entities, UpsSwitch)


class UpsSwitch(SettingEntity, SwitchEntity):
    """An outlet, or a setting that is on or off."""

    def __init__(self, unit: Unit, setting: Setting) -> None:
        super().__init__(unit, setting)
        if setting.family == commands.OUTLET_SWITCH.family:
            self._attr_device_class = SwitchDeviceClass.OUTLET

    @property
    @override
    def is_on(self) -> bool | None:
        """The state that the unit reports."""
        return None if self.reported is None else bool(self.reported)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Turn it on."""
        await self._async_set(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Turn it off."""
        await self._async_set(False)
