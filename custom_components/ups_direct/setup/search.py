"""Look for a unit on behalf of a config flow."""

import asyncio
from collections.abc import Callable
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..upswire import Config, Driver, Host, connect
from ..upswire.discovery.detection import connect_first
from .link_form import same_port

_SEARCHES: HassKey[dict[str, tuple[str, asyncio.Task[Any]]]] = HassKey(
    f"{DOMAIN}_searches"
)
"""The port and the task of each flow that is searching, by the flow's id."""


async def async_ask_host(configs: list[Config], host: Host) -> Driver:
    """Find the unit on a server or a card, which can be asked while an entry is too."""
    driver = await connect_first(configs, host)
    refusal = driver.login_error
    await driver.close()
    if refusal:
        raise refusal
    return driver


async def async_search_port(
    hass: HomeAssistant,
    flow_id: str,
    config: Config,
    host: Host,
    *,
    entry: ConfigEntry | None,
    on_progress: Callable[[float], None],
) -> Driver:
    """Find the unit, with the entry being reconfigured off its port meanwhile."""
    await _async_end_searches(hass, config.device)
    searches, task = hass.data[_SEARCHES], asyncio.current_task()
    assert task is not None
    searches[flow_id] = config.device, task
    holder = None
    try:
        if entry is not None:
            ports = entry.data[CONF_DEVICE], config.device
            if await hass.async_add_executor_job(same_port, *ports):
                holder = entry.entry_id
                await hass.config_entries.async_unload(holder)
        driver = await connect(config, host, on_progress)
        await driver.close()
    finally:
        del searches[flow_id]
        # Here and not in a later step, which never comes if the dialog is closed.
        if holder:
            hass.config_entries.async_schedule_reload(holder)
    return driver


async def _async_end_searches(hass: HomeAssistant, device: str) -> None:
    """End any flow that is searching this port: one outlives a reload of the page."""
    searches = hass.data.setdefault(_SEARCHES, {})
    for flow_id, (port, task) in list(searches.items()):
        if await hass.async_add_executor_job(same_port, port, device):
            if not (task.done() or task.cancelling()):
                hass.config_entries.flow.async_abort(flow_id)
            await asyncio.wait([task])
