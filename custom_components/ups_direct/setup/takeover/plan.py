"""What a takeover would keep, what it would not, and what the owner must look at."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
import re

from homeassistant.components import automation, script
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ...helpers.features import STATUS, platform_of
from ...upswire import Driver, Feature, Rank
from . import sources
from .old_entries import OldEntry

_ENTITY_ID = re.compile(r"(?=\b([a-z_]+\.[a-z0-9_]+))")
"""Finds overlapping matches, for the sake of `states.sensor.name.state`."""


@dataclass(frozen=True, slots=True)
class Pair:
    """An old entity, and the feature of ours that gets its id."""

    old: er.RegistryEntry
    feature: Feature

    @property
    def reworded(self) -> bool:
        """Whether its states will be other words than they were."""
        return self.feature.key in sources.REWORDED

    @property
    def is_enabled_afterwards(self) -> bool:
        """Whether it is enabled here. NUT's runtime, which the card shows, was not."""
        if self.old.disabled_by is er.RegistryEntryDisabler.INTEGRATION:
            return self.feature.rank is not Rank.RARE
        return is_in_use(self.old)

    @property
    def needs_power_control(self) -> bool:
        """Whether we have the entity only while power control is allowed."""
        return self.old.domain == Platform.SWITCH


@dataclass(frozen=True, slots=True)
class Plan:
    """The fate of an old entry's entities."""

    pairs: list[Pair]
    left: list[er.RegistryEntry]
    """Those without a counterpart. They stay with the old entry."""


@callback
def async_plan(hass: HomeAssistant, old: OldEntry, driver: Driver) -> Plan:
    """Pair an old entry's entities with those that a unit will have here."""
    features: list[Feature] = [STATUS, *driver.capabilities.readings.values()]
    if driver.protocol == old.entry.domain:
        # Another protocol may number the outlets differently, and switch the wrong one.
        features += driver.capabilities.settings.values()
    free = {(platform_of(each), each.key): each for each in features}
    entities = er.async_entries_for_config_entry(er.async_get(hass), old.entry.entry_id)
    plan = Plan([], [])
    # Where two give the same value, the one that is in use has the history.
    for entity in sorted(entities, key=lambda each: not is_in_use(each)):
        key = Platform(entity.domain), sources.our_key(entity) or ""
        if (feature := free.pop(key, None)) and feature.rank is not Rank.LIBRARY:
            plan.pairs.append(Pair(entity, feature))
        else:
            plan.left.append(entity)
    return plan


def is_in_use(entity: er.RegistryEntry) -> bool:
    """Whether an entity is enabled, or would be if its entry and its device were."""
    disabler = er.RegistryEntryDisabler
    return entity.disabled_by not in (disabler.INTEGRATION, disabler.USER)


@callback
def async_users(
    hass: HomeAssistant, old: OldEntry, entities: Iterable[er.RegistryEntry]
) -> Iterator[tuple[str, list[str]]]:
    """Yield each automation and script that uses these entities or the old device.

    With its name come the ids of the entities that it uses, which may be none.
    """
    wanted = {each.entity_id for each in entities}
    for domain in (automation.DOMAIN, script.DOMAIN):
        for user in hass.data[domain].entities if domain in hass.data else ():
            # Home Assistant's own list leaves out what only a template names.
            named = {*_ENTITY_ID.findall(str(user.raw_config))}
            used = wanted & (named | user.referenced_entities)
            if used or (old.device and old.device.id in user.referenced_devices):
                yield user.name or user.entity_id, sorted(used)
