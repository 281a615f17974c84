"""Cuts that a battery can ride out stop nothing, whatever came before them."""

import asyncio

import pytest

QUICK = {"status_interval": 5}


async def rides_out(home, seconds):
    story = list(home.story)
    await home.ups.set_mains(False, then_wait=seconds)
    assert home.protection[0] == "watching"
    await home.ups.set_mains(True, then_wait=15)
    assert home.story == story


async def recharge_and_restart(home):
    await home.stop()
    home.unit.charge = 100
    home.boots += 1
    await home.start()
    await asyncio.sleep(15)


@pytest.mark.parametrize("model", ["megatec", "xcp-9355"])
async def test_after_a_long_outage_in_which_the_load_fell(home_with, model):
    home = await home_with(model, **QUICK)
    home.unit.load, home.unit.full_runtime, home.closes_after = 35, 600, 20
    home.unit.set_mains(False)
    await home.until("told", within=600)
    home.unit.load = 10
    await home.comes_back()
    home.unit.load = 35
    await recharge_and_restart(home)
    await rides_out(home, 45)


async def test_after_a_cut_in_which_a_desktop_was_switched_off(home_with):
    home = await home_with("apc-smt", **QUICK)
    home.unit.full_runtime, home.unit.load = 3600, 60
    await home.ups.set_mains(False, then_wait=150)
    home.unit.load = 10
    await rides_out(home, 30)
    await recharge_and_restart(home)
    await rides_out(home, 420)


async def test_on_a_new_battery_that_replaced_a_worn_one(home_with):
    home = await home_with("xcp-9355", **QUICK)
    home.unit.full_runtime = 400
    home.unit.set_mains(False)
    await home.until("told", within=200)
    await home.comes_back()
    home.unit.full_runtime = 1800
    await recharge_and_restart(home)
    await rides_out(home, 450)


async def test_after_a_gauge_that_fell_fast_in_a_short_cut(home_with):
    home = await home_with("apc-smt", **QUICK)
    home.unit.full_runtime = 3600
    home.unit.set_mains(False)
    for charge in range(100, 74, -5):
        home.unit.charge = charge
        await asyncio.sleep(30)
    await home.ups.set_mains(True)
    await recharge_and_restart(home)
    await rides_out(home, 420)


async def test_with_a_low_flag_that_shows_for_a_moment(home_with):
    home = await home_with("apc-smt")
    await home.ups.set_mains(False, then_wait=20)
    home.unit.low_charge = 100
    await asyncio.sleep(2)
    assert home.ups.state("binary_sensor.battery_low") == "on"
    home.unit.low_charge = 20
    await rides_out(home, 15)
    await rides_out(home, 30)


async def test_in_a_dip_while_a_low_battery_recharges(home_with):
    home = await home_with("apc-smt")
    home.unit.full_runtime, home.unit.charge = 1800, 17
    await home.ups.set_mains(False, then_wait=1.5)
    await home.ups.set_mains(True, then_wait=40)
    assert (home.story, home.unit.commands) == ([], [])
