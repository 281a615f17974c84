"""Which UPSes the target of a trigger or a condition means."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ..const import DOMAIN


@callback
def async_target_entries(hass: HomeAssistant, target: TargetSelection) -> set[str]:
    """Return the config entry of each UPS that has an entity in the target."""
    selected = async_extract_referenced_entity_ids(
        hass, target, expand_group=False, primary_entities_only=False
    )
    entity_ids = selected.referenced | selected.indirectly_referenced
    return {
        entity.config_entry_id
        for entity in map(er.async_get(hass).async_get, entity_ids)
        if entity and entity.platform == DOMAIN and entity.config_entry_id
    }
