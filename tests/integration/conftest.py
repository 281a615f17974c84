"""Home Assistant in virtual time, with simulated units on loopback TCP."""

from contextlib import AsyncExitStack
from pathlib import Path
from unittest.mock import patch

import pytest

# Now, or freezegun would put its own date class into the tables.
import custom_components.ups_direct.helpers.features  # noqa: F401
from custom_components.ups_direct.setup import discovery
from simulator.megatec import MegatecUnit
from simulator.nut.tls import self_signed
from simulator.server import serve_tcp
from simulator.server.base import TICK

from .common import MODELS, Installed, add_ups

# Now, or cryptography would keep freezegun's datetime class for all later tests.
self_signed()


@pytest.fixture
def hass_config_dir(tmp_path_factory):
    return str(tmp_path_factory.mktemp("config"))


@pytest.fixture(autouse=True)
async def _integration(clock, freezer, hass, enable_custom_integrations):
    # The frozen clock counts microseconds. A timer that lacks less would never fire.
    clock.on_jump = lambda seconds: freezer.tick(max(seconds, 1e-6))
    # The usb integration would watch this machine's /dev.
    with (
        patch("homeassistant.components.usb.USBDiscovery.async_setup"),
        patch.object(discovery, "USB_NODES", Path("/nonexistent")),
    ):
        yield
        for entry in hass.config_entries.async_entries("ups_direct"):
            await hass.config_entries.async_unload(entry.entry_id)


@pytest.fixture
async def serve(_integration):
    """Serve a unit until the test ends."""
    async with AsyncExitStack() as stack:

        async def start(unit, server=serve_tcp, **options):
            return await stack.enter_async_context(server(unit, **options))

        yield start


@pytest.fixture
def install(hass, serve):
    """Serve a unit, or one of `MODELS` by name, and add it through the config flow."""

    async def add(unit, *, faults=None, tick=TICK, **answers):
        if isinstance(unit, str):
            make, usual = MODELS[unit]
            unit, answers = make(), usual | answers
        server = await serve(unit, tick=tick)
        entry = await add_ups(hass, server.address, **answers)
        server.faults = faults
        return Installed(hass, entry, server)

    return add


@pytest.fixture
async def ups(install):
    """Add a Megatec unit named UPS, without power control."""
    return await install(MegatecUnit())
