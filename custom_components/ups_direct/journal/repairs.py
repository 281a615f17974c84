"""Repair issues for what the unit itself reports. Each clears by itself."""

from homeassistant.core import callback

from ..coordinator import UpsCoordinator
from ..helpers.issues import async_set_issue
from ..upswire.model import readings

REPLACE_BATTERY = "replace_battery"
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
        failed = coordinator.journal.record.test_failed
        async_set_issue(hass, entry, TEST_FAILED, active=failed)
        for notice in coordinator.driver.notices:
            async_set_issue(hass, entry, notice.key, active=notice in snapshot.notices)

    entry.async_on_unload(coordinator.async_add_listener(update))
