"""Commands that need no value."""

from collections.abc import Iterator
from typing import cast, override

from homeassistant.components.button import ButtonDeviceClass, ButtonEntity
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import UpsConfigEntry
from .entity import ControlEntity, ProtectionEntity, Unit, UpsEntity, async_add_features
from .helpers.errors import command_errors
from .helpers.features import REHEARSE, platform_of
from .helpers.users import async_require_admin
from .protection.rehearsal import async_rehearsal
from .upswire import Command, UpsError
from .upswire.model import commands

PARALLEL_UPDATES = 0  # the driver sends one request at a time

BATTERY_TEST = cast("ButtonDeviceClass", "ups_direct__battery_test")
"""A class of our own, as a blueprint's selector can tell buttons apart by no more."""


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the button entities."""
    async_add_features(entry, async_add_entities, _build)


def _build(unit: Unit) -> Iterator[UpsEntity[Command]]:
    if unit.module is None:
        yield RehearseButton(unit, REHEARSE)
    for command in unit.ups.capabilities.commands.values():
        if platform_of(command) is Platform.BUTTON:
            yield UpsButton(unit, command)


class UpsButton(ControlEntity[Command], ButtonEntity):
    """A command."""

    def __init__(self, unit: Unit, feature: Command) -> None:
        super().__init__(unit, feature)
        if feature.key in commands.BATTERY_TESTS:
            self._attr_device_class = BATTERY_TEST

    @override
    async def async_press(self) -> None:
        """Send the command."""
        await self._async_authorize()
        arguments = {}
        if self.feature.key == commands.SET_CLOCK.key:
            arguments[commands.TIME.key] = dt_util.now().replace(tzinfo=None)
        with command_errors():
            await self.ups.send(self.feature.key, **arguments)
        await self.coordinator.async_refresh()


class RehearseButton(ProtectionEntity[Command], ButtonEntity):
    """Checks each step of a shutdown without doing it, and shows the plan."""

    _secondary_category = EntityCategory.CONFIG

    @override
    async def async_press(self) -> None:
        """Ask the unit afresh, and leave a notification."""
        await async_require_admin(self.hass, self._context, self.entity_id)
        error = self.coordinator.runtime.link_error
        if error is None:
            try:
                await self.coordinator.driver.read()
            except UpsError as failure:
                error = failure
        async_rehearsal(self.protection, error)
