"""UPS Direct: talk to a UPS itself, with no daemon in between."""

from datetime import datetime

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import CoreState, HassJob, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryError, ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.typing import ConfigType

from .common.devices import async_track_device, find_ups
from .common.errors import translate
from .const import DOMAIN
from .coordinator import UpsConfigEntry, UpsCoordinator
from .outage import repairs
from .outage.record import RecordStore
from .outage.shedding import async_setup_shedding
from .services import async_setup_services
from .setup.blueprints import async_install_blueprints
from .setup.card import async_register_card
from .setup.connection import entry_driver
from .upswire import UpsError

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.DATE,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.TEXT,
]

_RETRY_SECONDS = 2


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up the actions, the blueprints and the card."""
    await async_setup_shedding(hass)
    async_setup_services(hass)
    await async_install_blueprints(hass)
    await async_register_card(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: UpsConfigEntry) -> bool:
    """Set up one UPS."""
    try:
        driver = entry_driver(hass, entry)
    except UpsError as error:
        raise translate(error, ConfigEntryError) from error
    store = RecordStore(hass, entry.entry_id)
    await store.async_load()
    coordinator = UpsCoordinator(hass, entry, driver, store)
    try:
        await coordinator.async_config_entry_first_refresh()
    except ConfigEntryNotReady:
        # Not left to the entry's own clean-up, which a quick retry could overtake.
        await driver.close()
        _async_retry_soon(hass, entry)
        raise
    entry.runtime_data = coordinator
    async_track_device(coordinator)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    coordinator.async_start()
    return True


@callback
def _async_retry_soon(hass: HomeAssistant, entry: UpsConfigEntry) -> None:
    """Try again in seconds. The usual back-off would miss ten minutes of outage."""

    @callback
    def retry(now: datetime) -> None:
        # A retry during start-up would be waited for, and so hold it up.
        if (
            entry.state is ConfigEntryState.SETUP_RETRY
            and hass.state is CoreState.running
        ):
            hass.config_entries.async_schedule_reload(entry.entry_id)

    async_call_later(hass, _RETRY_SECONDS, HassJob(retry, cancel_on_shutdown=True))


async def async_unload_entry(hass: HomeAssistant, entry: UpsConfigEntry) -> bool:
    """Unload one UPS."""
    # First, so that no event is recorded as reported once its entity has gone.
    await entry.runtime_data.async_shutdown()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: UpsConfigEntry) -> None:
    """Forget a UPS's totals and repair issues."""
    await RecordStore(hass, entry.entry_id).async_remove()
    for key in (repairs.REPLACE_BATTERY, repairs.TEST_FAILED):
        repairs.async_set_issue(hass, entry, key, active=False)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: UpsConfigEntry, device: dr.AnyDeviceEntry
) -> bool:
    """Allow the removal of a module that has left its parallel system."""
    loaded = entry.state is ConfigEntryState.LOADED
    return loaded and find_ups(entry.runtime_data, device) is None
