"""What happens to a UPS, as an event entity."""

from typing import cast, override

from homeassistant.components.event import EventDeviceClass, EventEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import UpsConfigEntry, UpsCoordinator
from .entity import Unit, UpsEntity
from .helpers.features import EVENT
from .journal.events import EventType, UpsEvent
from .journal.journal import SIGNAL_EVENT
from .upswire import Feature

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the event entities."""
    coordinator = entry.runtime_data
    async_add_entities(
        [UpsEventEntity(Unit(coordinator, None, coordinator.driver), EVENT)]
    )


class UpsEventEntity(UpsEntity[Feature], EventEntity):
    """Outages, dips, alarms and test results."""

    # The automation editor counts no entity in a target that is filtered by
    # integration, so triggers and conditions find this one by a class of our own.
    _attr_device_class = cast("EventDeviceClass", "ups_direct__ups")
    _attr_event_types = [each.value for each in EventType]  # noqa: RUF012

    @property
    @override
    def available(self) -> bool:
        """Always: coming back with the last event's time would look like a new one."""
        return True

    @override
    async def async_added_to_hass(self) -> None:
        """Listen for events."""
        await super().async_added_to_hass()
        self.async_on_remove(
            async_dispatcher_connect(self.hass, SIGNAL_EVENT, self._async_on_event)
        )

    @callback
    def _async_on_event(self, source: UpsCoordinator, event: UpsEvent) -> None:
        if source is self.coordinator:
            self._trigger_event(event.type.value, event.data)
            self.async_write_ha_state()
