"""Find the entries of `nut` and `apcupsd` that could be taken over."""

from dataclasses import dataclass

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ...const import DOMAIN
from ...upswire import DRIVERS, Config, Driver, UpsError
from . import sources

CONF_TAKEOVER = "takeover"
"""In our entry's data: `OLD_ENTRY_ID`, and the `ENTITIES` to move, by registry id."""
OLD_ENTRY_ID, ENTITIES = "entry_id", "entities"


@dataclass(frozen=True, slots=True)
class OldEntry:
    """An entry of `nut` or `apcupsd`, with its device if it was ever set up."""

    entry: ConfigEntry
    device: dr.DeviceEntry | None

    @property
    def name(self) -> str:
        """What the owner calls the UPS."""
        device = self.device
        return (device and (device.name_by_user or device.name)) or self.entry.title

    @property
    def label(self) -> str:
        """The name, with what tells it from the others."""
        return f"{self.name} ({sources.NAMES[self.entry.domain]}, {self.entry.title})"

    def is_unit_of(self, driver: Driver) -> bool | None:
        """Whether it is about the UPS that a driver has found. None if it may be."""
        ours = driver.identity.serial_number
        if ours and self.device and (theirs := self.device.serial_number):
            return ours == theirs.strip()
        if driver.protocol not in sources.NAMES:
            return None
        try:
            config = sources.server_config(self.entry)
        except UpsError:
            return None
        if config.endpoint != driver.config.endpoint:
            return None  # one machine has several names
        return _unit_name(config) in (None, _unit_name(driver.config))


def _unit_name(config: Config) -> object:
    option = DRIVERS[config.protocol].unit_option
    return option and config.options.get(option.key)


@callback
def async_list(hass: HomeAssistant) -> list[OldEntry]:
    """Return those that are not taken over yet. A disabled one still holds its ids."""
    entries, devices = hass.config_entries, dr.async_get(hass)
    taken = {
        entry.data[CONF_TAKEOVER][OLD_ENTRY_ID]
        for entry in entries.async_entries(DOMAIN)
        if CONF_TAKEOVER in entry.data
    }
    return [
        OldEntry(
            entry,
            next(
                iter(dr.async_entries_for_config_entry(devices, entry.entry_id)), None
            ),
        )
        for domain in sources.NAMES
        for entry in entries.async_entries(domain, include_ignore=False)
        if entry.entry_id not in taken
    ]


@callback
def async_find(hass: HomeAssistant, driver: Driver) -> OldEntry | None:
    """Return the entry that is about a driver's UPS, or the only one that may be."""
    verdicts = [(old, old.is_unit_of(driver)) for old in async_list(hass)]
    certain = [old for old, verdict in verdicts if verdict]
    possible = [old for old, verdict in verdicts if verdict is None]
    if certain:
        return certain[0]
    return possible[0] if len(possible) == 1 else None
