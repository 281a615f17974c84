"""What the owner is told of a shutdown that goes wrong, and the repairs' buttons."""

import asyncio
from contextlib import AsyncExitStack

from custom_components.ups_direct.const import DOMAIN
from harness.process import HOST, free_port
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.core import SupportsResponse
from homeassistant.setup import async_setup_component
from simulator.nut import NutUnit, serve_nut
from tests.clock import until
from tests.integration.setup.hosts import at, fill, finish
from tests.upswire.server.rig import Client

from .home import Home, seconds
from .test_outages import SOON, give_up


async def confirm(ups, key):
    """Open a repair and press its button."""
    assert await async_setup_component(ups.hass, "repairs", {})
    flows = repairs_flow_manager(ups.hass)
    issue_id = f"{key}_{ups.entry.entry_id}"
    form = await flows.async_init(DOMAIN, context={"issue_id": issue_id})
    assert form["description_placeholders"]["name"] == ups.entry.title
    return await flows.async_configure(form["flow_id"], {})


async def test_only_its_button_clears_the_repair_of_a_host_that_ran_on(home_with):
    home = await home_with(**SOON, status_interval=5)
    home.obeys = False
    await give_up(home)
    assert list(home.ups.repairs) == ["host_not_stopped"]
    assert "did not stop" in await home.rehearse()
    assert home.protection == ("not_ready", "host_not_stopped")
    await confirm(home.ups, "host_not_stopped")
    await home.ups.reload()
    await asyncio.sleep(1)
    assert (home.protection, home.ups.repairs) == (("ready", None), {})


async def test_a_command_that_fails_is_warned_of_and_tried_again(hass, home_with):
    statuses = [255, 0]

    async def halt(call):
        if not (status := statuses.pop(0)):
            await hass.services.async_call("host", "halt")
        return {"stdout": "", "stderr": "No route to host", "returncode": status}

    hass.services.async_register(
        "shell_command", "halt", halt, supports_response=SupportsResponse.OPTIONAL
    )
    home = await home_with(
        "apc-smt", protect_host_action=[{"action": "shell_command.halt"}]
    )
    home.unit.charge = 18
    await home.ups.set_mains(False, then_wait=20)
    assert (statuses, list(home.ups.repairs)) == ([0], ["host_overdue"])
    await home.until("told", within=30)
    await home.comes_back()
    assert "host_overdue" not in home.ups.repairs


async def test_an_action_that_does_nothing_is_warned_of_until_protection_is_off(
    home_with,
):
    home = await home_with(**SOON)
    home.obeys = False
    await home.ups.set_mains(False, then_wait=130)
    assert home.ups.repairs == {}
    await asyncio.sleep(30)
    assert list(home.ups.repairs) == ["host_overdue"]
    await home.protect(protect=False)
    assert home.ups.repairs == {}


async def test_machines_that_were_left_off_are_named_until_confirmed(
    home_with, socket_enabled
):
    port = free_port()
    home = await home_with(**SOON, share=True, share_address=HOST, share_port=port)
    async with AsyncExitStack() as stack:
        await (await Client.connect(stack, port)).log_in()
        await home.ups.set_mains(False, then_wait=25)
        await home.protect(protect=False)
    assert list(home.ups.repairs) == ["followers_off"]
    await confirm(home.ups, "followers_off")
    await asyncio.sleep(35)
    assert home.ups.repairs == {}


async def test_a_runtime_that_collapsed_is_a_repair_until_the_battery_is_new(home_with):
    home = await home_with("xcp-9355", status_interval=5)
    home.unit.full_runtime = 1800
    await home.ups.set_mains(False, then_wait=90)
    home.unit.charge = 7
    await home.until("closed", within=60)
    home.unit.charge = 100
    await home.comes_back()
    await asyncio.sleep(100)
    assert home.protection == ("limited", "battery_weak")
    assert (await confirm(home.ups, "battery_weak"))["type"] == "create_entry"
    assert (home.protection, home.ups.repairs) == (("ready", None), {})


async def test_a_battery_that_the_unit_calls_weak_cannot_be_confirmed_away(home_with):
    home = await home_with("apc-smt")
    home.unit.full_runtime = 100
    await until(lambda: "battery_weak" in home.ups.repairs, within=130, step=5)
    assert (await confirm(home.ups, "battery_weak"))["reason"] == "still_reported"
    await home.ups.unload()
    assert (await confirm(home.ups, "battery_weak"))["reason"] == "not_loaded"
    assert "battery_weak" in home.ups.repairs


async def test_what_a_driver_says_hinders_protection_is_passed_on(
    hass, serve, hass_storage
):
    server = await serve(NutUnit(), serve_nut)
    login = at(server, username="monuser", password="secret")
    ups = await finish(hass, await fill(hass, "server", login), server)
    server.users.clear()
    async with Home(ups, hass_storage) as home:
        await home.protect()
        await asyncio.sleep(5)
        assert home.protection == ("limited", "unit_notice")
        assert {*ups.repairs} == {"login_refused", "config_entry_reauth"}


async def test_a_delay_that_suits_a_container_is_too_short_under_a_supervisor(
    hass, home_with
):
    home = await home_with("apc-smt", protect_delay=seconds(40))
    assert home.protection == ("ready", None)
    hass.config.components.add("hassio")
    await asyncio.sleep(35)
    assert home.ups.repairs["delay_too_short"]["safe"] == "60 seconds"
