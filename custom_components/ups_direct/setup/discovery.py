"""Offer a UPS when it is plugged in by USB.

Home Assistant's own USB discovery lists serial ports and nothing else, so a matcher in
the manifest would never see a HID device. This looks at sysfs whenever Home
Assistant scans, and opens no device.
"""

from datetime import timedelta
from pathlib import Path

from homeassistant.components import usb
from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    SOURCE_IGNORE,
    SOURCE_USB,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.core import HassJob, HomeAssistant, callback
from homeassistant.helpers import discovery_flow
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_call_later, async_track_time_interval
from homeassistant.helpers.service_info.usb import UsbServiceInfo
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.start import async_at_started

from ..const import DOMAIN
from ..upswire.discovery.listing import Port, list_usb_units
from ..upswire.links.address import UsbAddress
from . import link_form

STEP_OFFER = "offer"
SCAN_INTERVAL = timedelta(seconds=5)
"""As long as Home Assistant lets a new serial port settle."""
USB_NODES = Path("/dev/bus/usb")
"""What Home Assistant watches for new devices. A container may not be given it."""


def offer_id(device: str) -> str:
    """Return what an offer is known by, and so what the owner can ignore."""
    address = UsbAddress.parse(device)
    assert address is not None
    vendor, product = address.ids
    # Bridges share their serial numbers, so the socket is always a part of it.
    return f"usb_{vendor:04x}:{product:04x}_{address.port}_{address.serial}"


class UsbWatcher:
    """Keeps one offer open for each unit that is plugged in and not set up."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._offered: set[str] = set()
        self._plugged: set[str] = set()
        self._polling = False

    async def async_start(self, hass: HomeAssistant) -> None:
        """Scan now, and from now on whenever an offer may have changed."""
        usb.async_register_scan_request_callback(hass, self._async_request_scan)
        async_dispatcher_connect(
            hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_on_entry_change
        )
        if not await hass.async_add_executor_job(USB_NODES.is_dir):
            async_track_time_interval(
                hass, self._async_scan, SCAN_INTERVAL, cancel_on_shutdown=True
            )
            self._polling = True
        await self._async_scan()

    @callback
    def _async_on_entry_change(
        self, change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        if entry.domain == DOMAIN and change is not ConfigEntryChange.UPDATED:
            self._async_request_scan()

    @callback
    def _async_request_scan(self) -> None:
        self._hass.async_create_task(self._async_scan(), eager_start=False)

    async def _async_scan(self, _: object = None) -> None:
        """Make the offers that are new, and withdraw those that are void."""
        hass, flows = self._hass, self._hass.config_entries.flow
        entries = hass.config_entries.async_entries(DOMAIN)
        ignored = {each.unique_id for each in entries if each.source == SOURCE_IGNORE}
        taken = [each.data for each in entries if each.source != SOURCE_IGNORE]

        def look() -> tuple[dict[str, Port], set[str]]:
            units = {offer_id(u.device): u for u in list_usb_units() if u.offered}
            return units, {
                key
                for key, unit in units.items()
                if not any(link_form.has_unit(data, unit) for data in taken)
            }

        units, free = await hass.async_add_executor_job(look)
        # Some units leave the bus for a moment every 15 s, until they are polled.
        # That must not close the offer under the owner's hands.
        just_left = (self._plugged - units.keys()) & self._offered
        free |= just_left
        if just_left and not self._polling:
            again = HassJob(self._async_scan, cancel_on_shutdown=True)
            async_call_later(hass, SCAN_INTERVAL, again)
        self._plugged = set(units)
        for flow in flows.async_progress_by_handler(DOMAIN):
            waiting = flow.get("step_id") == STEP_OFFER
            if waiting and flow["context"].get("unique_id") not in free:
                flows.async_abort(flow["flow_id"])
        wanted = free - ignored
        for key in wanted - self._offered:
            discovery_flow.async_create_flow(
                hass, DOMAIN, {"source": SOURCE_USB}, _service_info(units[key])
            )
        self._offered = wanted


def _service_info(unit: Port) -> UsbServiceInfo:
    assert unit.usb is not None
    address = unit.usb.address
    return UsbServiceInfo(
        device=unit.device,
        vid=f"{address.vendor:04X}",
        pid=f"{address.product:04X}",
        serial_number=address.serial_number,
        manufacturer=unit.usb.manufacturer or None,
        description=unit.name or None,
    )


@singleton(f"{DOMAIN}_usb_watcher")
@callback
def async_watch_usb(hass: HomeAssistant) -> UsbWatcher:
    """Watch from now until Home Assistant stops, however often this is called."""
    watcher = UsbWatcher(hass)
    async_at_started(hass, watcher.async_start)
    return watcher
