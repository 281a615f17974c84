"""What the owner calls a UPS."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN


@callback
def async_ups_name(hass: HomeAssistant, entry: ConfigEntry) -> str:
    """Return the name that the owner gave the device, or else the entry's title."""
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, entry.entry_id), entry.entry_id
    )
    return (device and device.name_by_user) or entry.title
