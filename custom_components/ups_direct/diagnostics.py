"""Diagnostics: what the unit has and reports, and a recording that replays it."""

from dataclasses import asdict
from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant

from .coordinator import UpsConfigEntry, UpsCoordinator
from .protection.options import CONF_BEFORE, CONF_HOST_ACTION
from .sharing import options as sharing
from .upswire import DRIVERS
from .upswire.recording import Recorder, public_report

TO_REDACT = {
    # It holds a host name, an adapter's serial number or an ESPHome key.
    CONF_DEVICE,
    "serial_number",
    # Actions may hold passwords, and the other machines are known by their addresses.
    CONF_BEFORE,
    CONF_HOST_ACTION,
    "told",
    *(option.key for option in (sharing.ADDRESS, sharing.USERNAME, sharing.PASSWORD)),
    "stranded",
    *(o.key for driver in DRIVERS.values() for o in driver.options if o.secret),
    *(option.key for driver in DRIVERS.values() for option in driver.credentials),
    *(d.unit_option.key for d in DRIVERS.values() if d.has_url and d.unit_option),
}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: UpsConfigEntry
) -> dict[str, Any]:
    """Return diagnostics, also for an entry whose UPS never answered."""
    scheme, is_url, _ = entry.data[CONF_DEVICE].partition("://")
    diagnostics: dict[str, Any] = {
        "link": scheme if is_url else "serial",
        "data": dict(entry.data),
        "options": dict(entry.options),
    }
    if coordinator := getattr(entry, "runtime_data", None):
        driver = coordinator.driver
        diagnostics |= {
            "connected": coordinator.last_update_success,
            "last_error": getattr(coordinator.last_exception, "translation_key", None),
            "unit": public_report(driver),
            "commands": list(driver.capabilities.commands),
            "record": asdict(coordinator.journal.record),
            "protection": coordinator.protection.protector.stored()["content"],
        }
    diagnostics = async_redact_data(diagnostics, TO_REDACT)
    if coordinator:
        # It has stand-ins of its own, which a replay needs.
        diagnostics["recording"] = await _async_recording(coordinator)
    return diagnostics


async def _async_recording(coordinator: UpsCoordinator) -> dict[str, Any] | None:
    driver, error = coordinator.driver, coordinator.runtime.link_error
    recorder = Recorder(driver.config, driver.host.wire, error)
    recorder.learn(driver)
    recorder.note("end", None if error else driver)
    return await recorder.finish(still_polled=True)
