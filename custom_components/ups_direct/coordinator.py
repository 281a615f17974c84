"""Hand a UPS's snapshots on to Home Assistant."""

from datetime import datetime
from typing import override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from .const import LOGGER
from .helpers.errors import translate
from .journal.journal import Journal
from .protection.host import Protection
from .upswire import Snapshot
from .upswire.model import readings
from .upswire.runtime.ups_runtime import UpsRuntime

type UpsConfigEntry = ConfigEntry[UpsCoordinator]


class UpsCoordinator(DataUpdateCoordinator[Snapshot]):
    """Is pushed to by the runtime, as its own timer cannot go below a second.

    It also holds the entry's journal and protection, for the entities to find.
    """

    config_entry: UpsConfigEntry

    def __init__(
        self,
        hass: HomeAssistant,
        entry: UpsConfigEntry,
        runtime: UpsRuntime,
        journal: Journal,
        protection: Protection,
    ) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        self.runtime, self.journal, self.protection = runtime, journal, protection
        self.driver, self.share = runtime.driver, runtime.share
        self.data = self.driver.snapshot
        self.lost_since: datetime | None = None
        entry.async_on_unload(runtime.subscribe(self._async_on_change))

    @property
    def on_battery(self) -> bool:
        """Whether the unit was on battery when it last answered."""
        if not self.runtime.has_answered:
            return self.protection.protector.on_battery
        return bool(self.data.values.get(readings.ON_BATTERY.key))

    @override
    async def _async_update_data(self) -> Snapshot:
        """Bring the measurements forward. This is only asked for by hand."""
        self.runtime.refresh()
        if not self.last_update_success and self.last_exception:
            raise self.last_exception
        return self.driver.snapshot

    @callback
    def _async_on_change(self) -> None:
        if (error := self.runtime.link_error) is not None:
            self.lost_since = self.lost_since or dt_util.utcnow()
            self.async_set_update_error(translate(error, UpdateFailed))
            return
        if self.lost_since is not None:
            LOGGER.info("%s answers again", self.name)
            self.lost_since = None
        self.async_set_updated_data(self.driver.snapshot)
