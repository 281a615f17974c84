"""Settings that are numbers."""

from typing import override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberMode
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import UpsConfigEntry
from .entity import SettingEntity, Unit, async_add_settings
from .upswire import Setting

PARALLEL_UPDATES = 0  # the driver sends one request at a time

DEVICE_CLASSES: dict[str | None, NumberDeviceClass] = {
    "V": NumberDeviceClass.VOLTAGE,
    "Hz": NumberDeviceClass.FREQUENCY,
    "°C": NumberDeviceClass.TEMPERATURE,
    "s": NumberDeviceClass.DURATION,
    "min": NumberDeviceClass.DURATION,
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the number entities."""
    async_add_settings(entry, async_add_entities, UpsNumber)


class UpsNumber(SettingEntity, NumberEntity):
    """A setting that is a number."""

    # A slider would write every value that it is let go on.
    _attr_mode = NumberMode.BOX

    def __init__(self, unit: Unit, setting: Setting) -> None:
        super().__init__(unit, setting)
        accepts = setting.accepts
        self._attr_device_class = DEVICE_CLASSES.get(accepts.unit)
        self._attr_native_unit_of_measurement = accepts.unit
        self._attr_native_step = 1 if accepts.type is int else 0.01
        if accepts.minimum is not None:
            self._attr_native_min_value = accepts.minimum
        if accepts.maximum is not None:
            self._attr_native_max_value = accepts.maximum

    @property
    @override
    def native_value(self) -> float | None:
        """The value that the unit reports."""
        return self.ups.snapshot.number(self.feature.key)

    @override
    async def async_set_native_value(self, value: float) -> None:
        """Change the setting."""
        await self._async_set(value)
