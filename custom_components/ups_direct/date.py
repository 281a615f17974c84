"""Settings that are dates, and the battery's installation date."""

from collections.abc import Iterator
from datetime import date
from typing import override

from homeassistant.components.date import DateEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import UpsConfigEntry
from .entity import JournalEntity, SettingEntity, Unit, async_add_features
from .helpers.features import BATTERY_DATE, platform_of
from .upswire import Setting

PARALLEL_UPDATES = 0  # the driver sends one request at a time


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the date entities."""
    async_add_features(entry, async_add_entities, _build)


def _build(unit: Unit) -> Iterator["UpsDate"]:
    # It has the key of the unit's own setting, and the first with a key wins.
    if unit.module is None:
        yield BatteryDate(unit, BATTERY_DATE)
    for setting in unit.ups.capabilities.settings.values():
        if platform_of(setting) is Platform.DATE:
            yield UpsDate(unit, setting)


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


class BatteryDate(JournalEntity[Setting], UpsDate):
    """When the battery was put in: the unit's date, or else one that we keep."""

    @property
    @override
    def reported(self) -> date | None:
        """The date."""
        return self.journal.record.battery.installed

    @override
    async def async_set_value(self, value: date) -> None:
        """Say that the battery is new, also to a unit that keeps the date."""
        if self.feature.key in self.ups.capabilities.settings:
            await self._async_set(value)
        self.journal.async_new_battery(value)
