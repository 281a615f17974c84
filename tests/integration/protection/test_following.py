"""Protection as the secondary of a server on another machine."""

import asyncio

import pytest

from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.nut import NutUnit, serve_nut
from tests.clock import until

from ..setup.hosts import at, fill, finish

LOGIN = {"username": "admin", "password": "admin-secret"}


@pytest.fixture
def stops(hass):
    events = []
    hass.bus.async_listen("host_stopped", events.append)
    return events


@pytest.fixture
def follow(hass, serve):
    async def follow(unit, server, **login):
        served = await serve(unit, server, tick=1)
        form = await fill(hass, "server", at(served, **login))
        ups = await finish(hass, form, served)
        await ups.set_options(
            protect=True, protect_host_action=[{"event": "host_stopped"}]
        )
        await asyncio.sleep(3)
        return ups

    return follow


async def test_the_login_lasts_until_the_entry_closes_and_nothing_is_sent(
    follow, stops
):
    ups = await follow(NutUnit(), serve_nut, **LOGIN)
    assert (ups.state("sensor.protection"), ups.server.logins()) == ("ready", 1)
    ups.unit.forced_shutdown = True
    await until(lambda: stops, within=2, step=0.1)
    await asyncio.sleep(10)
    assert ups.server.logins() == 1
    await ups.unload()
    await until(lambda: not ups.server.logins(), within=0.1)
    assert ups.unit.commands == []
    assert not any(line.startswith(("FSD", "PRIMARY")) for line in ups.server.requests)


async def test_without_protection_no_primary_waits_for_us(follow):
    ups = await follow(NutUnit(), serve_nut, **LOGIN)
    await ups.set_options(protect=False)
    await asyncio.sleep(3)
    assert (ups.state("sensor.status"), ups.server.logins()) == ("online", 0)


async def test_a_left_over_order_stops_nothing_but_a_low_battery_does(follow, stops):
    unit = NutUnit()
    unit.forced_shutdown = True
    ups = await follow(unit, serve_nut, **LOGIN)
    assert "forced_shutdown_left_over" in ups.repairs
    await ups.set_mains(False, then_wait=30)
    assert stops == []
    unit.charge = 5
    await until(lambda: stops, within=10, step=0.1)


async def test_a_server_that_vanishes_in_an_outage_stops_the_host(follow, stops):
    ups = await follow(ApcupsdUnit(), serve_apcupsd)
    await ups.set_mains(False)
    await ups.server.unplug()
    await until(lambda: stops, within=45, step=0.5)
