"""Home Assistant's real `nut` and `apcupsd` integrations, on simulated servers."""

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.nut import NutUnit, serve_nut

from ...common import submit

SERVERS = {"nut": (serve_nut, NutUnit), "apcupsd": (serve_apcupsd, ApcupsdUnit)}


@pytest.fixture
async def add_old(hass, serve):
    """Serve a unit and add it to `nut` or `apcupsd`. Return its entry and server."""

    async def add(domain="nut", unit=None, *, enable=(), **answers):
        start, make = SERVERS[domain]
        server = await serve(unit or make(), start)
        form = await hass.config_entries.flow.async_init(
            domain, context={"source": "user"}
        )
        address = {"host": server.host, "port": server.port}
        entry = (await submit(hass, form, address | answers))["result"]
        await hass.async_block_till_done()
        for entity_id in enable:
            er.async_get(hass).async_update_entity(entity_id, disabled_by=None)
        if enable:
            await hass.config_entries.async_reload(entry.entry_id)
            await hass.async_block_till_done()
        return entry, server

    yield add
    for domain in (*SERVERS, "ups_direct"):
        for entry in hass.config_entries.async_entries(domain):
            if entry.state is ConfigEntryState.LOADED:
                await hass.config_entries.async_unload(entry.entry_id)
