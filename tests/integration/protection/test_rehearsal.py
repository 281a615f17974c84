"""The rehearsal says what an outage would then do, and changes nothing."""

import asyncio
import socket

import pytest

from harness.process import HOST, free_port
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from simulator.nut import NutUnit, serve_nut
from tests.integration.setup.hosts import at, fill, finish

from .home import Home, seconds, wait


async def test_it_tells_the_plan_and_sends_no_command(home_with):
    home = await home_with("apc-smt")
    home.unit.full_runtime = 840
    assert (await home.rehearse()).startswith(
        "At today's load the battery lasts about 14 minutes. The shutdown begins after "
        "9 minutes. The limit that comes first: Runtime is under its limit. Then the "
        "host is told to stop. The UPS is armed before that, and waits for the host. "
        "The output goes 2 minutes after Home Assistant has closed, and returns with "
        "mains."
    )
    assert (home.story, home.unit.commands) == ([], [])


async def test_it_says_what_is_guessed_off_or_in_the_way(home_with):
    home = await home_with(
        protect=False, protect_before=wait(1), answers={"name": "*a*"}
    )
    home.hass.services.async_remove("host", "halt")
    told = await home.rehearse()
    for words in (
        "Protection is off",
        "cautious guess",
        "up to 60 seconds",
        "Nothing can stop",
    ):
        assert words in told
    assert "*a*" not in told


async def test_the_limit_that_it_names_then_comes_at_that_time(home_with):
    home = await home_with("apc-smt", protect_charge=90, status_interval=5)
    home.unit.full_runtime = 1800
    told = await home.rehearse()
    assert "after 3 minutes. The limit that comes first: Charge is under" in told
    start = home.now
    home.unit.set_mains(False)
    await home.until("told", within=210)
    assert home.now - start > 150
    assert home.protection == ("stopping", "charge")


async def test_a_time_limit_beyond_the_battery_is_not_promised(home_with):
    home = await home_with(protect_after={"hours": 2})
    told = await home.rehearse()
    assert "The battery ends sooner than your time limit of 2 hours" in told
    assert "it cuts the output at once" in told


async def test_it_warns_of_a_battery_that_ends_before_the_host_has(home_with):
    home = await home_with("xcp-9355")
    home.unit.full_runtime = 50
    assert "may be empty before the shutdown has ended" in await home.rehearse()


async def test_a_shared_unit_that_cuts_at_once_is_not_said_to_be_armed_first(
    home_with, socket_enabled
):
    home = await home_with(
        protect_after=seconds(240),
        share=True,
        share_address=HOST,
        share_port=free_port(),
    )
    home.unit.load, home.unit.full_runtime = 100, 420
    told = await home.rehearse()
    assert "The shutdown begins after 4 minutes" in told
    assert "Then the host is told to stop. The UPS is armed as Home Assistant" in told
    await home.ups.set_mains(False, then_wait=245)
    assert (home.story, home.unit.commands) == (["told"], [])


async def test_it_says_that_sharing_has_failed(home_with, socket_enabled):
    port = free_port()
    home = await home_with(share=True, share_address=HOST, share_port=port)
    await home.ups.unload()
    await asyncio.sleep(1)
    with socket.create_server((HOST, port)):
        await home.start()
        told = await home.rehearse()
    assert "Sharing has failed" in told
    assert "The UPS is shared" not in told


async def test_a_server_that_we_follow_is_said_to_be_in_charge(
    hass, serve, hass_storage
):
    server = await serve(NutUnit(), serve_nut)
    ups = await finish(hass, await fill(hass, "server", at(server)), server)
    async with Home(ups, hass_storage) as home:
        await home.protect()
        told = await home.rehearse()
    assert "The server stays in charge" in told
    assert "armed" not in told


async def test_only_an_administrator_can_rehearse(home_with, hass_admin_user):
    home = await home_with()
    hass_admin_user.groups = []
    hass_admin_user.mock_policy({"entities": True})
    with pytest.raises(Unauthorized):
        await home.ups.act(
            "button.rehearse", "press", context=Context(user_id=hass_admin_user.id)
        )
