"""Which UPSes the target of a trigger or a condition means."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ..const import DOMAIN


@callback
def async_target_entries(hass: HomeAssistant, target: TargetSelection) -> set[str]:
    """Return the config entry of each UPS that has an entity in the target.

    The editor shows a UPS as its event entity, so to exclude that excludes the UPS.
    """
    entries = {entity.config_entry_id for entity in _entities(hass, target)}
    # Older releases of Home Assistant have no exclusions.
    if excluded := getattr(target, "exclude", None):
        entries -= {
            entity.config_entry_id
            for entity in _entities(hass, excluded)
            if entity.domain == Platform.EVENT
        }
    return set(filter(None, entries))


def _entities(hass: HomeAssistant, target: TargetSelection) -> list[er.RegistryEntry]:
    selected = async_extract_referenced_entity_ids(
        hass, target, expand_group=False, primary_entities_only=False
    )
    entity_ids = selected.referenced | selected.indirectly_referenced
    entities = map(er.async_get(hass).async_get, entity_ids)
    return [entity for entity in entities if entity and entity.platform == DOMAIN]
