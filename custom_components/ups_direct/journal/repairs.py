"""Repair issues for the battery, and for what the unit itself reports."""

from homeassistant.core import callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..coordinator import UpsCoordinator
from ..helpers.issues import async_set_issue
from ..protection.options import CONF_PROTECT
from ..upswire.model import readings

REPLACE_BATTERY = "replace_battery"
BATTERY_WORN = "battery_worn"
TEST_FAILED = "test_failed"


@callback
def async_track_issues(coordinator: UpsCoordinator) -> None:
    """Keep an issue up for a worn battery, a failed test and each driver's notice."""
    hass, entry = coordinator.hass, coordinator.config_entry

    @callback
    def update() -> None:
        if not coordinator.last_update_success:
            return
        snapshot = coordinator.data
        if (worn := snapshot.values.get(readings.REPLACE_BATTERY.key)) is not None:
            async_set_issue(hass, entry, REPLACE_BATTERY, active=bool(worn))
        protects = entry.options.get(CONF_PROTECT, False)
        for notice in coordinator.driver.notices:
            matters = protects or not notice.limits_protection
            active = matters and notice in snapshot.notices
            async_set_issue(hass, entry, notice.key, active=active)

    @callback
    def update_from_record() -> None:
        record = coordinator.journal.record
        async_set_issue(hass, entry, TEST_FAILED, active=record.test_failed)
        async_set_issue(
            hass,
            entry,
            BATTERY_WORN,
            active=record.battery.worn,
            placeholders={"capacity": str(record.battery.capacity)},
            fixable=True,
        )

    update_from_record()
    entry.async_on_unload(coordinator.async_add_listener(update))
    entry.async_on_unload(
        async_dispatcher_connect(hass, coordinator.journal.signal, update_from_record)
    )
