"""Move an old entry's entities to ours, and back again.

An entity is moved within the entity registry, so it keeps its id, name, icon, area and
labels. The recorder knows it by its id, so its history and statistics go on.
"""

from collections.abc import Iterator
from contextlib import suppress

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryDisabler,
    OperationNotAllowed,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ...const import DOMAIN, LOGGER
from . import units
from .old_entries import CONF_TAKEOVER, ENTITIES, OLD_ENTRY_ID, OldEntry
from .plan import Plan

_KEY, _ENABLE = "key", "enable"


def entry_data(old: OldEntry, plan: Plan, *, power_control: bool) -> dict[str, object]:
    """Return what our entry stores, for `async_take_over` to carry out."""
    entities = {
        pair.old.id: {_KEY: pair.feature.key, _ENABLE: pair.is_enabled_afterwards}
        for pair in plan.pairs
        if power_control or not pair.needs_power_control
    }
    return {CONF_TAKEOVER: {OLD_ENTRY_ID: old.entry.entry_id, ENTITIES: entities}}


async def async_take_over(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Move what is still to be moved, before our platforms are set up.

    It runs at every set-up, so a move that a crash has undone is made again.
    """
    if (old := _old_entry(hass, entry)) is None:
        return
    if not (waiting := list(_planned_entities(hass, entry, now_in=old))):
        return
    with suppress(OperationNotAllowed):  # if it is stuck, each entity says so below
        await hass.config_entries.async_unload(old.entry_id)
    registry = er.async_get(hass)
    for entity in waiting:
        planned = entry.data[CONF_TAKEOVER][ENTITIES][entity.id]
        if planned[_ENABLE]:
            # Before the move, or Home Assistant would reload our entry for it.
            registry.async_update_entity(entity.entity_id, disabled_by=None)
        units.async_pin_duration_unit(hass, entity)
        _move(registry, entity, entry, f"{entry.entry_id}_{planned[_KEY]}")
    with suppress(OperationNotAllowed):
        await hass.config_entries.async_set_disabled_by(
            old.entry_id, ConfigEntryDisabler.USER
        )


@callback
def async_give_back(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Return the entities of an entry that is being removed to the old entry."""
    if (old := _old_entry(hass, entry)) is None:
        return
    for entity in _planned_entities(hass, entry, now_in=entry):
        if entity.previous_unique_id:
            _move(er.async_get(hass), entity, old, entity.previous_unique_id)


@callback
def async_copy_device_settings(
    hass: HomeAssistant, old: OldEntry, entry: ConfigEntry
) -> None:
    """Put our device where the old one is, so that its entities stay in their area."""
    devices = dr.async_get(hass)
    ours = devices.async_get_device_by_identifier(
        (DOMAIN, entry.entry_id), entry.entry_id
    )
    if ours and old.device:
        devices.async_update_device(
            ours.id, area_id=old.device.area_id, labels=old.device.labels
        )


def _old_entry(hass: HomeAssistant, entry: ConfigEntry) -> ConfigEntry | None:
    if (takeover := entry.data.get(CONF_TAKEOVER)) is None:
        return None
    return hass.config_entries.async_get_entry(takeover[OLD_ENTRY_ID])


def _planned_entities(
    hass: HomeAssistant, entry: ConfigEntry, *, now_in: ConfigEntry
) -> Iterator[er.RegistryEntry]:
    for entity in er.async_entries_for_config_entry(
        er.async_get(hass), now_in.entry_id
    ):
        if entity.id in entry.data[CONF_TAKEOVER][ENTITIES]:
            yield entity


def _move(
    registry: er.EntityRegistry,
    entity: er.RegistryEntry,
    to: ConfigEntry,
    unique_id: str,
) -> None:
    """Move one entity. A failure must not keep the UPS from being set up."""
    try:
        if taken := registry.async_get_entity_id(entity.domain, to.domain, unique_id):
            raise ValueError(f"{taken} has taken its place")  # noqa: TRY301
        registry.async_update_entity_platform(
            entity.entity_id,
            to.domain,
            new_config_entry_id=to.entry_id,
            new_unique_id=unique_id,
            new_device_id=None,
        )
    except ValueError as error:
        LOGGER.warning("Cannot move %s to %s: %s", entity.entity_id, to.title, error)
