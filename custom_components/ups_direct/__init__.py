"""UPS Direct: talk to a UPS itself, with no daemon in between."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryError
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .const import DOMAIN
from .coordinator import UpsConfigEntry
from .helpers.devices import find_ups
from .helpers.errors import translate
from .journal.record import RecordStore
from .protection import removal
from .protection.shedding import async_setup_shedding
from .services import async_setup_services
from .setup import lifecycle
from .setup.blueprints import async_install_blueprints
from .setup.card import async_register_card
from .setup.discovery import async_watch_usb
from .setup.takeover.move import async_give_back, async_take_over
from .upswire import UpsError

CONFIG_SCHEMA = cv.empty_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.CALENDAR,
    Platform.DATE,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.TEXT,
]


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up the actions, the blueprints, the card and USB discovery."""
    async_watch_usb(hass)
    await async_setup_shedding(hass)
    async_setup_services(hass)
    await async_install_blueprints(hass)
    await async_register_card(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: UpsConfigEntry) -> bool:
    """Set up one UPS."""
    await async_take_over(hass, entry)
    try:
        entry.runtime_data = await lifecycle.async_prepare(hass, entry)
    except UpsError as error:
        raise translate(error, ConfigEntryError) from error
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    lifecycle.async_start(entry.runtime_data)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: UpsConfigEntry) -> bool:
    """Unload one UPS."""
    # First, so that no event is recorded as reported once its entity has gone.
    await lifecycle.async_close(entry.runtime_data)
    if entry.disabled_by:
        removal.async_clear_messages(hass, entry)
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: UpsConfigEntry) -> None:
    """Forget a UPS's totals and repair issues, and give back what it took over."""
    async_give_back(hass, entry)
    await RecordStore(hass, entry.entry_id).async_remove()
    await removal.async_entry_removed(hass, entry)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: UpsConfigEntry, device: dr.AnyDeviceEntry
) -> bool:
    """Allow the removal of a module that has left its parallel system."""
    loaded = entry.state is ConfigEntryState.LOADED
    return loaded and find_ups(entry.runtime_data, device) is None
