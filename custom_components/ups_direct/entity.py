"""Entities, built from what a driver says that its unit has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.const import EntityCategory
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import (
    AddConfigEntryEntitiesCallback,
    async_get_current_platform,
)
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import ATTR_ESTIMATED, ATTR_OUTLET, DOMAIN
from .coordinator import UpsConfigEntry, UpsCoordinator
from .helpers.devices import async_device_info, unit_id, units
from .helpers.errors import command_errors
from .helpers.features import platform_of
from .helpers.users import async_require_admin
from .upswire import Capabilities, Command, Feature, Rank, Setting, Ups, Value
from .upswire.model import readings

_OUTLET_OFF_COUNTDOWNS = ("outlet_off_countdown", "outlet_shutdown_countdown")
"""The card shows these beside their outlet."""


@dataclass(frozen=True, slots=True)
class Unit:
    """The UPS, or one module of it, that entities belong to."""

    coordinator: UpsCoordinator
    module: int | None
    ups: Ups


class UpsEntity[F: Feature](CoordinatorEntity[UpsCoordinator]):
    """One feature of a unit."""

    _attr_has_entity_name = True
    _secondary_category = EntityCategory.DIAGNOSTIC

    def __init__(self, unit: Unit, feature: F) -> None:
        super().__init__(unit.coordinator)
        self.feature = feature
        self.ups = unit.ups
        self._is_module = unit.module is not None
        self._attr_unique_id = f"{unit_id(unit.coordinator, unit.module)}_{feature.key}"
        self._attr_device_info = async_device_info(unit.coordinator, unit.module)
        self._attr_translation_key = feature.family
        if feature.number is not None:
            label = unit.ups.capabilities.label(feature)
            self._attr_translation_placeholders = {"n": label}
        self._attr_entity_registry_enabled_default = feature.rank is not Rank.RARE
        if feature.rank is not Rank.MAIN:
            self._attr_entity_category = self._secondary_category

    @property
    def reported(self) -> Value:
        """The value that the unit last reported."""
        return self.ups.snapshot.values.get(self.feature.key)

    @property
    @override
    def available(self) -> bool:
        """Whether the link is up, and a module can be reached through it."""
        out_of_reach = self._is_module and not self.ups.snapshot.reachable
        return super().available and not out_of_reach

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Mark estimates, and say which outlet an outlet is."""
        feature = self.feature
        if feature.family == readings.OUTLET.family:
            name = self.ups.capabilities.label(feature)
            return {ATTR_OUTLET: feature.outlet, "outlet_name": name}
        if feature.family in _OUTLET_OFF_COUNTDOWNS:
            return {ATTR_OUTLET: feature.outlet}
        if feature.key in self.ups.snapshot.estimated:
            return {ATTR_ESTIMATED: True}
        return {}


class _SignalledEntity[F: Feature](UpsEntity[F]):
    """Shows a part of ours that needs no link, and signals its own changes."""

    _signal: str

    @property
    @override
    def available(self) -> bool:
        """Always: a lost link is when it matters most."""
        return True

    @override
    async def async_added_to_hass(self) -> None:
        """Follow the signal."""
        await super().async_added_to_hass()
        self.async_on_remove(
            async_dispatcher_connect(self.hass, self._signal, self.async_write_ha_state)
        )


class ProtectionEntity[F: Feature](_SignalledEntity[F]):
    """Follows protection."""

    def __init__(self, unit: Unit, feature: F) -> None:
        super().__init__(unit, feature)
        self.protection = unit.coordinator.protection
        self._signal = self.protection.signal


class JournalEntity[F: Feature](_SignalledEntity[F]):
    """Shows what we have recorded ourselves, and is written only when that changes."""

    def __init__(self, unit: Unit, feature: F) -> None:
        super().__init__(unit, feature)
        self.journal = unit.coordinator.journal
        self._signal = self.journal.signal

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        """Ignore the unit's readings."""


class ControlEntity[F: Command | Setting](UpsEntity[F]):
    """A feature that acts on the unit."""

    _secondary_category = EntityCategory.CONFIG

    def __init__(self, unit: Unit, feature: F) -> None:
        super().__init__(unit, feature)
        if feature.power:
            # Out of reach of actions that target a whole area or device.
            self._attr_entity_category = EntityCategory.CONFIG

    async def _async_authorize(self) -> None:
        """Require an administrator for what can cut the power or drain the battery."""
        feature = self.feature
        if feature.power or (isinstance(feature, Command) and feature.drains):
            await async_require_admin(self.hass, self._context, self.entity_id)


class SettingEntity(ControlEntity[Setting]):
    """A setting of the unit."""

    async def _async_set(self, value: object) -> None:
        await self._async_authorize()
        with command_errors():
            await self.ups.set(self.feature.key, value)
        await self.coordinator.async_refresh()


@callback
def async_add_features(
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    build: Callable[[Unit], Iterable[UpsEntity[Any]]],
) -> None:
    """Add a platform's entities now, and more whenever a unit gains features."""
    coordinator = entry.runtime_data
    registry = er.async_get(coordinator.hass)
    domain = async_get_current_platform().domain
    seen: dict[int | None, Capabilities] = {}
    handled: set[str] = set()

    def wanted(entity: UpsEntity[Any]) -> bool:
        feature, unique_id = entity.feature, str(entity.unique_id)
        if unique_id in handled or feature.rank is Rank.LIBRARY:
            return False
        handled.add(unique_id)
        power = isinstance(feature, Command | Setting) and feature.power
        if not power or coordinator.driver.config.allow_power_control:
            return True
        if entity_id := registry.async_get_entity_id(domain, DOMAIN, unique_id):
            registry.async_remove(entity_id)
        return False

    @callback
    def add_new() -> None:
        for module, ups in units(coordinator).items():
            if seen.get(module) is not ups.capabilities:
                seen[module] = ups.capabilities
                unit = Unit(coordinator, module, ups)
                if entities := list(filter(wanted, build(unit))):
                    async_add_entities(entities)

    add_new()
    entry.async_on_unload(coordinator.async_add_listener(add_new))


@callback
def async_add_settings(
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    entity_class: type[SettingEntity],
) -> None:
    """Add an entity for each setting that belongs on the calling platform."""
    domain = async_get_current_platform().domain

    def build(unit: Unit) -> Iterable[SettingEntity]:
        for setting in unit.ups.capabilities.settings.values():
            if platform_of(setting) == domain:
                yield entity_class(unit, setting)

    async_add_features(entry, async_add_entities, build)
