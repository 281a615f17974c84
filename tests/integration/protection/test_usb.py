"""The USB units that most homes have, each in the outage that suits it least."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from simulator.usb_hid import BackUpsBx, Eaton
from tests.integration.common import Installed, open_form, submit

from .home import Home
from .test_outages import SOON, give_up
from .test_riding_out import rides_out


@pytest.fixture
async def home_on(hass, hass_storage, serve, usb):
    async with AsyncExitStack() as stack:

        async def make(unit, **options):
            server = await serve(unit, usb.serve, tick=1)
            found = await submit(hass, await open_form(hass, "usb"), {})
            entry = (await submit(hass, found, {"name": "UPS"}))["result"]
            await hass.async_block_till_done()
            ups = Installed(hass, entry, server)
            home = await stack.enter_async_context(Home(ups, hass_storage))
            await home.protect(**options)
            return home

        yield make


async def test_a_false_low_battery_in_a_short_cut_stops_and_teaches_nothing(home_on):
    home = await home_on(unit := BackUpsBx())
    await home.ups.set_mains(False, then_wait=20)
    unit.glitch(2, battery_low=1)
    await rides_out(home, 15)
    await rides_out(home, 30)
    assert home.ups.repairs.keys() <= {"arming_unseen"}


async def test_a_unit_that_cannot_cancel_is_armed_only_as_the_host_stops(home_on):
    home = await home_on(BackUpsBx(), protect_after=SOON["protect_after"])
    home.closes_after = 25
    home.unit.set_mains(False)
    await home.until("told", within=30)
    await home.ups.set_mains(True, then_wait=20)
    assert home.unit.commands == []
    await home.comes_back()


@pytest.mark.parametrize(("make", "away"), [(BackUpsBx, 45), (Eaton, 180)])
async def test_the_owner_can_stop_home_assistant_to_mend_an_action_that_did_nothing(
    home_on, make, away
):
    home = await home_on(make(), protect_after=SOON["protect_after"], status_interval=5)
    home.obeys = False
    await give_up(home)
    await asyncio.sleep(120)
    await home.restart(gap=away)
    await asyncio.sleep(150)
    assert (home.story, home.notices("report")) == (["told"], [])
    assert "host_not_stopped" in home.ups.repairs
