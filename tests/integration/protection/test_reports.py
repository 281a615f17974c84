"""What the owner reads once the host is back."""

import asyncio
from datetime import timedelta

from homeassistant.components import persistent_notification
from homeassistant.util import dt as dt_util
from tests.clock import until

from .home import seconds
from .test_outages import SOON


async def test_two_shutdowns_in_a_row_can_both_be_read_until_dismissed(home_with):
    home = await home_with("apc-smt", **SOON)
    home.unit.set_mains(False)
    await home.until("off", within=110)
    home.unit.set_mains(True)
    await until(lambda: home.unit.output_on, within=120, step=1)
    home.unit.set_mains(False)
    await home.until("told", within=60)
    assert home.ups.state("sensor.outage_count") == "2"
    await home.comes_back()
    first, second = home.notices("report")
    assert "earlier outages" not in first
    assert "on battery in earlier outages counted too" in second

    await home.restart()
    assert home.notices("report") == [first, second]
    persistent_notification.async_dismiss_all(home.hass)
    await home.restart()
    assert home.notices("report") == []


async def test_the_time_off_is_corrected_when_the_clock_is_set(home_with, freezer):
    home = await home_with("apc-smt", **SOON)
    home.unit.set_mains(False)
    await home.until("off", within=110)
    await home.comes_back()
    assert "6 hours" not in home.notice("report")
    freezer.move_to(dt_util.utcnow() + timedelta(hours=6))
    await asyncio.sleep(35)
    assert "The host was off for 6 hours" in home.notice("report")


async def test_a_dead_battery_that_drops_the_host_is_told_and_is_a_repair(home_with):
    home = await home_with("apc-smt")
    await home.ups.set_mains(False, then_wait=44)
    home.unit.charge = 0
    await home.until("cut", within=5)
    home.unit.set_mains(True)
    await home.until("booted", within=200)
    assert "lost its power after about 4" in home.notice("report")
    await asyncio.sleep(100)
    assert "battery_weak" in home.ups.repairs


async def test_a_host_that_went_off_on_mains_is_told_so(home_with):
    home = await home_with()
    await home.crash()
    home.boots += 1
    await home.start()
    assert "had reported no outage" in home.notice("report")


async def test_a_host_that_ran_until_the_battery_was_empty_is_not_called_stopped(
    home_with,
):
    home = await home_with("newave", protect_after=seconds(20))
    home.obeys = False
    await home.ups.set_mains(False, then_wait=40)
    await home.crash()
    home.boots += 1
    home.unit.set_mains(True)
    await home.start()
    await asyncio.sleep(5)
    assert "probably lost its power while it ran" in home.notice("report")
    assert "host_not_stopped" in home.ups.repairs
