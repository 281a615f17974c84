"""Build the parts of one entry, start them, and stop them in the right order."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback

from ..const import CONF_MEASUREMENT_INTERVAL, CONF_STATUS_INTERVAL
from ..coordinator import UpsCoordinator
from ..helpers.devices import async_track_device
from ..journal.journal import Journal
from ..journal.record import RecordStore
from ..journal.repairs import async_track_issues
from ..protection.host import Protection
from ..sharing.hub import async_get_hub
from ..upswire.recording import mark_outages
from ..upswire.runtime.monitor import MEASUREMENT_INTERVAL_SECONDS
from ..upswire.runtime.ups_runtime import UpsRuntime
from .connection import entry_driver
from .credentials import async_watch_credentials


async def async_prepare(hass: HomeAssistant, entry: ConfigEntry) -> UpsCoordinator:
    """Open what was stored and read the unit once, so that it can have entities."""
    driver = entry_driver(hass, entry)
    mark_outages(driver)
    share = await async_get_hub(hass).async_share(entry)
    store = RecordStore(hass, entry.entry_id)
    await store.async_load()
    protection = await Protection.async_load(hass, entry, driver)
    runtime = UpsRuntime(
        driver,
        protector=protection.protector,
        share=share,
        status_interval=entry.options.get(CONF_STATUS_INTERVAL),
        measurement_interval=entry.options.get(
            CONF_MEASUREMENT_INTERVAL, MEASUREMENT_INTERVAL_SECONDS
        ),
    )
    journal = Journal(hass, entry, driver, store, protection.protector)
    coordinator = UpsCoordinator(hass, entry, runtime, journal, protection)
    # A silent unit is no ConfigEntryNotReady: in an outage it still has a host.
    await runtime.connect()
    journal.async_start(coordinator)
    async_track_device(coordinator)
    async_track_issues(coordinator)
    return coordinator


@callback
def async_start(coordinator: UpsCoordinator) -> None:
    """Begin to poll and to protect, until the entry or Home Assistant stops."""
    runtime, protection = coordinator.runtime, coordinator.protection

    async def on_stop(event: Event) -> None:
        if runtime.begin_stop(restarting=await protection.async_is_restart()):
            await coordinator.journal.async_close()
        else:
            await async_close(coordinator)

    async def on_close(event: Event) -> None:
        # The recorder has closed by now, so a unit that cuts at once loses nothing.
        await runtime.finish_stop()
        await async_close(coordinator)

    bus, entry = coordinator.hass.bus, coordinator.config_entry
    entry.async_on_unload(bus.async_listen(EVENT_HOMEASSISTANT_STOP, on_stop))
    entry.async_on_unload(bus.async_listen(EVENT_HOMEASSISTANT_CLOSE, on_close))
    journal = coordinator.journal
    protection.async_start(runtime, journal.async_announce, journal.async_hear)
    async_watch_credentials(coordinator)
    runtime.start()


async def async_close(coordinator: UpsCoordinator) -> None:
    """Stop polling, let go of the port and save. It may be called again."""
    coordinator.protection.async_close()
    await coordinator.runtime.close()
    await coordinator.journal.async_close()
