"""Binary sensors of a UPS."""

from collections.abc import Iterator
from typing import Any, override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
)
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import ATTR_REASON
from .coordinator import UpsConfigEntry
from .entity import ProtectionEntity, Unit, UpsEntity, async_add_features
from .helpers import features
from .journal.events import alarm_name
from .upswire import Alarm, Kind, Reading
from .upswire.model import readings

PARALLEL_UPDATES = 0

DEVICE_CLASSES: dict[str | Kind, BinarySensorDeviceClass] = {
    Kind.PROBLEM: BinarySensorDeviceClass.PROBLEM,
    Kind.POWERED: BinarySensorDeviceClass.POWER,
    readings.BATTERY_LOW.key: BinarySensorDeviceClass.BATTERY,
    readings.CHARGING.key: BinarySensorDeviceClass.BATTERY_CHARGING,
    features.CONNECTED.key: BinarySensorDeviceClass.CONNECTIVITY,
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the binary sensors."""
    async_add_features(entry, async_add_entities, _build)


def _build(unit: Unit) -> Iterator[UpsEntity[Any]]:
    capabilities = unit.ups.capabilities
    if unit.module is None:
        yield LinkSensor(unit, features.CONNECTED)
        yield ShutdownDueSensor(unit, features.SHUTDOWN_DUE)
    for reading in capabilities.readings.values():
        if reading.key == readings.ALARM.key:
            yield AlarmSummary(unit, reading)
        elif features.platform_of(reading) is Platform.BINARY_SENSOR:
            yield FlagSensor(unit, reading)
    yield from (AlarmSensor(unit, alarm) for alarm in capabilities.alarms.values())


class FlagSensor(UpsEntity[Reading], BinarySensorEntity):
    """A flag of the unit."""

    def __init__(self, unit: Unit, reading: Reading) -> None:
        super().__init__(unit, reading)
        self._attr_device_class = DEVICE_CLASSES.get(
            reading.key, DEVICE_CLASSES.get(reading.kind)
        )

    @property
    @override
    def is_on(self) -> bool | None:
        """The flag."""
        return None if self.reported is None else bool(self.reported)


class AlarmSummary(FlagSensor):
    """Whether any alarm is active, and which."""

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """List the active alarms."""
        ups = self.ups
        active = ups.snapshot.alarms
        return {
            "alarms": list(active),
            "alarm_names": [alarm_name(ups.capabilities, key) for key in active],
            "alarm_levels": {key: level.value for key, level in active.items()},
        }


class LinkSensor(FlagSensor):
    """Whether the unit answers."""

    @property
    @override
    def available(self) -> bool:
        """Always, because this is the sensor that shows a lost link."""
        return True

    @property
    @override
    def is_on(self) -> bool:
        """Whether the link is up."""
        return self.coordinator.last_update_success

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Say whether mains was out when the unit last answered."""
        return {"outage": self.coordinator.journal.record.in_outage}


class ShutdownDueSensor(ProtectionEntity[Reading], BinarySensorEntity):
    """Whether it is time to shut down, with protection on or off."""

    @property
    @override
    def is_on(self) -> bool:
        """Whether it is due."""
        return self.protection.outlook.due is not None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Say why."""
        reason = self.protection.outlook.due
        return {ATTR_REASON: reason and reason.value}


class AlarmSensor(UpsEntity[Alarm], BinarySensorEntity):
    """One alarm."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM

    def __init__(self, unit: Unit, alarm: Alarm) -> None:
        super().__init__(unit, features.alarm_flag(alarm))
        self._alarm = alarm.key

    @property
    @override
    def is_on(self) -> bool | None:
        """Whether the alarm is active, once the unit's alarms have been read."""
        snapshot = self.ups.snapshot
        known = snapshot.values.get(readings.ALARM.key) is not None
        return self._alarm in snapshot.alarms if known else None
