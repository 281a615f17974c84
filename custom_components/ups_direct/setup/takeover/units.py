"""An entity id that we use again keeps the unit that it had.

Automations compare a sensor with a bare number. NUT's runtime is in seconds and ours
in minutes, so without this "below 300" would hold on mains with a full battery.
"""

import asyncio
from collections.abc import Mapping
from typing import Any, override

from sqlalchemy.exc import SQLAlchemyError

from homeassistant.components.recorder import history, statistics
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.components.sensor.const import UNIT_CONVERTERS
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    CONF_UNIT_OF_MEASUREMENT,
    Platform,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er, recorder
from homeassistant.helpers.entity_platform import EntityPlatform

from ...const import LOGGER
from . import sources

_STATES_TO_SEARCH = 3
"""The last states of a removed entity are empty, and so have no unit."""


@callback
def async_pin_duration_unit(hass: HomeAssistant, entity: er.RegistryEntry) -> None:
    """Make an old sensor's unit of time its owner's choice, which nothing overrides."""
    is_duration = entity.original_device_class == SensorDeviceClass.DURATION
    if is_duration and (unit := _registered_unit(entity)):
        _choose_unit(hass, entity, unit)


class UnitKeepingSensor(SensorEntity):
    """Takes the unit that its id had before, when it is created or renamed."""

    _was_added = False
    _earlier_entity_id: str | None = None

    @callback
    @override
    def add_to_platform_start(
        self,
        hass: HomeAssistant,
        platform: EntityPlatform,
        parallel_updates: asyncio.Semaphore | None,
    ) -> None:
        """Note the id that the registry has for it, unless it is being renamed."""
        super().add_to_platform_start(hass, platform, parallel_updates)
        if not self._was_added:
            self._was_added = True
            self._earlier_entity_id = er.async_get(hass).async_get_entity_id(
                platform.domain, platform.platform_name, str(self.unique_id)
            )

    @override
    async def async_added_to_hass(self) -> None:
        """Choose the unit ahead of the first state, which automations act on."""
        await super().async_added_to_hass()
        hass, entity_id = self.hass, self.entity_id
        converter = UNIT_CONVERTERS.get(self.device_class)
        if converter is None or entity_id == self._earlier_entity_id:
            return
        self._earlier_entity_id = entity_id
        unit = _deleted_unit(hass, entity_id) or await _async_recorded_unit(
            hass, entity_id
        )
        differs = unit != self.unit_of_measurement and unit in converter.VALID_UNITS
        if unit and differs and self.registry_entry:
            self.registry_entry = _choose_unit(hass, self.registry_entry, unit)
            self.async_registry_entry_updated()


def _choose_unit(
    hass: HomeAssistant, entity: er.RegistryEntry, unit: str
) -> er.RegistryEntry:
    options = {
        **entity.options.get(Platform.SENSOR, {}),
        CONF_UNIT_OF_MEASUREMENT: unit,
    }
    registry = er.async_get(hass)
    registry.async_update_entity(entity.entity_id, unit_of_measurement=unit)
    return registry.async_update_entity_options(
        entity.entity_id, Platform.SENSOR, options
    )


def _registered_unit(entity: sources.OldEntity) -> str | None:
    """Return the unit that a sensor shows, as far as the registry tells it."""
    # An entity that was deleted long ago was stored without its options.
    options: Mapping[str, Mapping[str, Any]] = (
        entity.options if isinstance(entity.options, Mapping) else {}
    )
    chosen: str | None = options.get(Platform.SENSOR, {}).get(CONF_UNIT_OF_MEASUREMENT)
    initial = options.get("sensor.private", {}).get("suggested_unit_of_measurement")
    return chosen or initial or sources.native_unit(entity)


def _deleted_unit(hass: HomeAssistant, entity_id: str) -> str | None:
    """Ask the registry, which remembers a deleted entity for 30 days."""
    deleted = er.async_get(hass).deleted_entities.values()
    holders = [each for each in deleted if each.entity_id == entity_id]
    last = max(holders, key=lambda each: each.modified_at, default=None)
    return _registered_unit(last) if last else None


async def _async_recorded_unit(hass: HomeAssistant, entity_id: str) -> str | None:
    """Ask the recorder: for the id's last states, and else for its statistics."""
    if recorder.DATA_INSTANCE not in hass.data or recorder.async_migration_in_progress(
        hass
    ):
        return None

    def look_up() -> str | None:
        found = history.get_last_state_changes(hass, _STATES_TO_SEARCH, entity_id)
        for state in reversed(found.get(entity_id, [])):
            if unit := state.attributes.get(ATTR_UNIT_OF_MEASUREMENT):
                return str(unit)
        known = statistics.get_metadata(hass, statistic_ids={entity_id})
        return known[entity_id][1]["unit_of_measurement"] if known else None

    try:
        return await recorder.get_instance(hass).async_add_executor_job(look_up)
    except (SQLAlchemyError, RuntimeError) as error:
        LOGGER.warning("Cannot look up the earlier unit of %s: %s", entity_id, error)
        return None
