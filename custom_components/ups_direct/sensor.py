"""Sensors of a UPS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.const import Platform, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .const import ATTR_ESTIMATED, ATTR_REASON, DOMAIN, LOGGER
from .coordinator import UpsConfigEntry
from .entity import JournalEntity, ProtectionEntity, Unit, UpsEntity, async_add_features
from .helpers import features
from .journal.record import Record
from .setup.takeover.units import UnitKeepingSensor
from .upswire import Kind, Reading, Value
from .upswire.model import readings
from .upswire.model.features import UNITS
from .upswire.server import Share

PARALLEL_UPDATES = 0


@dataclass(frozen=True, slots=True)
class Style:
    """How a kind of reading is shown."""

    device_class: SensorDeviceClass | None = None
    precision: int | None = None
    state_class: SensorStateClass | None = SensorStateClass.MEASUREMENT


_TOTAL = SensorStateClass.TOTAL_INCREASING

STYLES = {
    Kind.VOLTAGE: Style(SensorDeviceClass.VOLTAGE, 1),
    Kind.CELL_VOLTAGE: Style(SensorDeviceClass.VOLTAGE, 2),
    Kind.CURRENT: Style(SensorDeviceClass.CURRENT, 1),
    Kind.FREQUENCY: Style(SensorDeviceClass.FREQUENCY, 1),
    Kind.POWER: Style(SensorDeviceClass.POWER, 0),
    Kind.APPARENT_POWER: Style(SensorDeviceClass.APPARENT_POWER, 0),
    Kind.REACTIVE_POWER: Style(SensorDeviceClass.REACTIVE_POWER, 0),
    Kind.POWER_FACTOR: Style(SensorDeviceClass.POWER_FACTOR, 2),
    Kind.ENERGY: Style(SensorDeviceClass.ENERGY, 2, _TOTAL),
    Kind.PERCENT: Style(precision=0),
    Kind.CHARGE: Style(SensorDeviceClass.BATTERY, 0),
    Kind.TEMPERATURE: Style(SensorDeviceClass.TEMPERATURE, 1),
    Kind.DURATION: Style(SensorDeviceClass.DURATION, 0),
    Kind.COUNT: Style(state_class=_TOTAL),
    Kind.NUMBER: Style(),
    Kind.TEXT: Style(state_class=None),
    Kind.STATE: Style(SensorDeviceClass.ENUM, state_class=None),
    Kind.DATE: Style(SensorDeviceClass.DATE, state_class=None),
    Kind.TIME: Style(SensorDeviceClass.TIMESTAMP, state_class=None),
}

OUTAGE_SENSORS: dict[Reading, Callable[[Record], Value]] = {
    features.OUTAGE_COUNT: lambda record: record.outage_count,
    features.LAST_OUTAGE: lambda record: record.outage_start,
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the sensors."""
    async_add_features(entry, async_add_entities, _build)
    if entry.runtime_data.share is None:
        registry = er.async_get(hass)
        unique_id = f"{entry.entry_id}_{features.SHARE_CLIENTS.key}"
        if left := registry.async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id):
            registry.async_remove(left)


def _build(unit: Unit) -> Iterator["UpsSensor"]:
    unit_readings = unit.ups.capabilities.readings
    yield StatusSensor(unit, features.STATUS)
    if unit.module is None:
        yield from (OutageSensor(unit, reading) for reading in OUTAGE_SENSORS)
        yield OutageDurationSensor(unit, features.LAST_OUTAGE_DURATION)
        yield CapacitySensor(unit, features.BATTERY_CAPACITY)
        yield ProtectionSensor(unit, features.PROTECTION)
        yield ShutdownAtSensor(unit, features.SHUTDOWN_AT)
        if unit.coordinator.share is not None:
            yield ShareClientsSensor(unit, unit.coordinator.share)
        # It has the key of the unit's raw counter, and the first with a key wins.
        if readings.ENERGY.key in unit_readings or readings.POWER.key in unit_readings:
            yield EnergySensor(unit, readings.ENERGY)
    for reading in unit_readings.values():
        if features.platform_of(reading) is Platform.SENSOR:
            yield UpsSensor(unit, reading)


class UpsSensor(UpsEntity[Reading], UnitKeepingSensor):
    """A reading of the unit."""

    def __init__(self, unit: Unit, reading: Reading) -> None:
        super().__init__(unit, reading)
        style = STYLES[reading.kind]
        self._attr_device_class = style.device_class
        self._attr_state_class = None if reading.rating else style.state_class
        self._attr_suggested_display_precision = style.precision
        self._attr_native_unit_of_measurement = UNITS.get(reading.kind)
        self._attr_options = list(reading.states) or None
        if reading.key == readings.BATTERY_RUNTIME.key:
            self._attr_suggested_unit_of_measurement = UnitOfTime.MINUTES

    @property
    @override
    def native_value(self) -> Value:
        """The value, with the unit's clock taken to be on local time."""
        value = self.reported
        return dt_util.as_utc(value) if isinstance(value, datetime) else value


class StatusSensor(UpsSensor):
    """Where the load's power comes from."""

    @property
    @override
    def reported(self) -> Value:
        """The status."""
        status = self.ups.snapshot.status
        return status and status.value


class OutageSensor(JournalEntity[Reading], UpsSensor):
    """A figure from our own record of outages."""

    @property
    @override
    def reported(self) -> Value:
        """The recorded value."""
        return OUTAGE_SENSORS[self.feature](self.journal.record)


class OutageDurationSensor(JournalEntity[Reading], UpsSensor):
    """The length of the last outage that is over, so its graph has a step for each."""

    @property
    @override
    def reported(self) -> Value:
        """The seconds."""
        outage = self.journal.log.last_ended
        return outage.duration if outage else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Say whether its end was seen. If not, the length is an upper limit."""
        outage = self.journal.log.last_ended
        return {"exact": outage.exact} if outage else {}


class CapacitySensor(JournalEntity[Reading], UpsSensor):
    """What the battery holds, in percent of what it held when first measured."""

    @property
    @override
    def reported(self) -> Value:
        """The capacity, where there is evidence."""
        return self.journal.record.battery.capacity

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Give the verdict, and the day that the capacity is measured against."""
        since = self.journal.record.battery.first_measured
        return {
            "verdict": self.journal.battery.verdict.value,
            "first_measured": since and since.isoformat(),
        }


class ProtectionSensor(ProtectionEntity[Reading], UpsSensor):
    """How well the host is protected."""

    @property
    @override
    def reported(self) -> Value:
        """The condition."""
        return self.protection.outlook.condition.value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Say why it is stopping, or what the worst problem is."""
        reason = self.protection.outlook.reason
        return {ATTR_REASON: reason and reason.value}


class ShutdownAtSensor(ProtectionEntity[Reading], UpsSensor):
    """When a shutdown is expected to be due."""

    @property
    @override
    def suggested_object_id(self) -> str:
        """The end of the entity's id, which is shorter than its name."""
        return self.feature.key

    @property
    @override
    def reported(self) -> Value:
        """The forecast, on battery."""
        return self.protection.shutdown_at

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Say when the output goes, and whether that is still being put off."""
        time = self.protection.output_off_at
        held = self.protection.outlook.held
        return {"output_off_at": time.isoformat(), "held": held} if time else {}


class ShareClientsSensor(UpsSensor):
    """How many other machines are logged in, and from where."""

    def __init__(self, unit: Unit, share: Share) -> None:
        super().__init__(unit, features.SHARE_CLIENTS)
        self._share = share

    @override
    async def async_added_to_hass(self) -> None:
        """Follow the logins, debounced so that a client cannot flood the recorder."""
        await super().async_added_to_hass()
        writer = Debouncer(
            self.hass,
            LOGGER,
            cooldown=1,
            immediate=True,
            function=self.async_write_ha_state,
        )
        self.async_on_remove(writer.async_shutdown)
        self.async_on_remove(self._share.subscribe(writer.async_schedule_call))

    @property
    @override
    def available(self) -> bool:
        """Always: clients stay logged in while the link is lost."""
        return True

    @property
    @override
    def reported(self) -> Value:
        """The number of logins."""
        return len(self._share.clients)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """The address of each."""
        return {"addresses": self._share.clients}


class EnergySensor(UpsSensor):
    """The energy delivered to the load."""

    @override
    async def async_added_to_hass(self) -> None:
        """Follow the total."""
        await super().async_added_to_hass()
        self.async_on_remove(
            async_dispatcher_connect(
                self.hass,
                self.coordinator.journal.energy_signal,
                self.async_write_ha_state,
            )
        )

    @property
    @override
    def reported(self) -> Value:
        """The total, to the watt-hour."""
        total = self.coordinator.journal.energy.total
        return None if total is None else round(total, 3)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        """Mark a total that is summed from estimated power."""
        source = readings.ENERGY if self.coordinator.journal.metered else readings.POWER
        estimated = source.key in self.ups.snapshot.estimated
        return {ATTR_ESTIMATED: True} if estimated else {}
