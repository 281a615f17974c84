"""Commands that need no value."""

from collections.abc import Iterator
from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .common.errors import command_errors
from .common.features import platform_of
from .coordinator import UpsConfigEntry
from .entity import ControlEntity, Unit, async_add_features
from .upswire import Command, commands

PARALLEL_UPDATES = 0  # the driver takes turns on the wire itself


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the button entities."""
    async_add_features(entry, async_add_entities, _build)


def _build(unit: Unit) -> Iterator["UpsButton"]:
    for command in unit.ups.capabilities.commands.values():
        if platform_of(command) is Platform.BUTTON:
            yield UpsButton(unit, command)


class UpsButton(ControlEntity[Command], ButtonEntity):
    """A command."""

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
