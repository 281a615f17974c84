"""A host that is protected through a network card."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from simulator.snmp import CARDS, Deviation, serve_snmp
from tests.integration.common import submit
from tests.integration.setup.hosts import at, fill, finish

from .home import Home, seconds

SOON = {"protect_after": seconds(20), "protect_delay": seconds(60)}


@pytest.fixture
async def home_with(hass, serve, hass_storage):
    async with AsyncExitStack() as stack:

        async def make(card, community="private", **options):
            server = await serve(card, serve_snmp, tick=1)
            login = await fill(hass, "snmp", at(server))
            confirm = await submit(hass, login, {"community": community})
            ups = await finish(hass, confirm, server)
            home = await stack.enter_async_context(Home(ups, hass_storage))
            await home.protect(**options)
            return home

        yield make


@pytest.mark.parametrize(
    ("name", "delay", "protection"),
    [("eaton", 60, ("ready", None)), ("apc", 90, ("limited", "arming_unseen"))],
)
async def test_the_host_comes_back_although_mains_returned_first(
    home_with, name, delay, protection
):
    home = await home_with(CARDS[name](), **SOON)
    assert home.protection == protection
    home.unit.set_mains(False)
    await home.until("told", within=30)
    home.unit.set_mains(True)
    await home.until("off", within=120)
    assert home.between("closed", "off") == pytest.approx(delay, abs=6)
    await home.comes_back()


@pytest.mark.parametrize(
    ("name", "community"), [("eaton", "public"), ("cyberpower", "private")]
)
async def test_a_card_that_is_not_armed_says_so_and_stops_the_host(
    home_with, name, community
):
    home = await home_with(CARDS[name](), community, **SOON)
    assert home.protection[0] == "limited"
    cause = "snmp_read_only" if community == "public" else "cannot_arm"
    assert {*home.ups.repairs} == {cause}
    home.unit.set_mains(False)
    await home.until("told", within=30)
    assert home.unit.commands == []


async def test_a_runtime_that_is_always_zero_stops_no_host_until_low(home_with):
    home = await home_with(CARDS["rfc1628"](Deviation.ZERO_RUNTIME))
    home.unit.set_mains(False)
    await asyncio.sleep(60)
    assert (home.story, home.protection[0]) == ([], "watching")
    home.unit.charge = 15
    await home.until("told", within=30)


async def test_a_card_that_loses_its_ups_on_battery_stops_the_host(home_with):
    home = await home_with(CARDS["apc"]())
    home.unit.set_mains(False)
    await asyncio.sleep(5)
    home.unit.linked = False
    await home.until("told", within=60)
    assert home.protection == ("stopping", "link_lost")
