"""Outages that owners have, with the default options.

They are model-written, from the manual and without sight of protection's code. They
judge only what happens to the machines and what the owner is told. Batteries are
small, as each simulated minute costs time, most of all on USB.
"""

import asyncio
from contextlib import AsyncExitStack

import pytest

from harness.process import HOST, free_port
from homeassistant.setup import async_setup_component
from simulator.nut import NutUnit, serve_nut
from simulator.snmp import CARDS, serve_snmp
from simulator.usb_hid import BackUpsBx, CyberPower, Eaton

from ..common import MODELS, Installed, add_ups, open_form, submit
from ..setup.hosts import at, fill, finish
from .home import HALT
from .household import HOUR, MINUTE, ONE_CYCLE, Household, Nas

ON_USB = {"cyberpower": CyberPower, "eaton": Eaton, "back-ups-bx": BackUpsBx}
NAS_CYCLE = ["halted", "off", "booted"]


@pytest.fixture
def add(hass, serve, usb):
    """Add a unit whose full battery lasts for some minutes."""

    async def add(kind, minutes):
        def sized(unit):
            unit.full_runtime = minutes * MINUTE
            return unit

        if kind in ON_USB:
            server = await serve(sized(ON_USB[kind]()), usb.serve, tick=1)
            form = await submit(hass, await open_form(hass, "usb"), {})
        elif kind == "card":
            server = await serve(sized(CARDS["eaton"]()), serve_snmp, tick=1)
            form = await fill(hass, "snmp", at(server))
            form = await submit(hass, form, {"write_community": "private"})
        elif kind == "nut":
            server = await serve(sized(NutUnit()), serve_nut, tick=1)
            server.has_primary = True
            login = at(server, username="monuser", password="secret")
            form = await fill(hass, "server", login)
        else:
            make, answers = MODELS[kind]
            server = await serve(sized(make()), tick=1)
            entry = await add_ups(hass, server.address, name=kind, **answers)
            return Installed(hass, entry, server)
        return await finish(hass, form, server)

    return add


@pytest.fixture
async def home_on(hass, add, hass_storage, clock):
    assert await async_setup_component(hass, "persistent_notification", {})
    async with AsyncExitStack() as stack:

        async def make(kind, minutes=6, *, nas=False):
            ups = await add(kind, minutes)
            home = await stack.enter_async_context(Household(ups, hass_storage, clock))
            if nas:
                port = free_port()
                await home.protect(share=True, share_address=HOST, share_port=port)
                home.nas = Nas(ups.unit, port)
                running = asyncio.create_task(home.nas.run())
                stack.push_async_callback(asyncio.wait, [running])
                stack.callback(running.cancel)
            else:
                await home.protect()
            await asyncio.sleep(10)
            return home

        yield make


async def test_a_flicker_stops_nothing(home_on):
    home = await home_on("cyberpower")
    await home.cut(0.5, then=40)
    home.assert_undisturbed()


async def test_three_blinks_of_a_recloser_stop_nothing(home_on):
    home = await home_on("back-ups-bx")
    for seconds in (0.5, 5, 15):
        await home.cut(seconds, then=2)
    await asyncio.sleep(30)
    home.assert_undisturbed()


async def test_a_unit_without_a_runtime_rides_out_three_minutes(home_on):
    home = await home_on("megatec", 25)
    await home.cut(3 * MINUTE)
    home.assert_undisturbed()


async def test_a_cut_during_the_weekly_self_test_is_ridden_out(home_on):
    home = await home_on("apc-smt", 20)
    home.unit.start_test(home.unit.self_test)
    await asyncio.sleep(10)
    await home.cut(MINUTE)
    home.assert_undisturbed()


async def test_a_stormy_evening_of_short_cuts_is_ridden_out(home_on):
    home = await home_on("megatec", 25)
    for seconds in (20, 90, 3, 120, 45):
        await home.cut(seconds)
        await home.skip(15 * MINUTE)
    home.assert_undisturbed()


async def test_a_storm_that_ends_in_a_long_outage_stops_the_host_once(home_on):
    home = await home_on("eaton")
    for seconds in (30, 5, 10):
        await home.cut(seconds)
    assert home.story == []
    await home.long_outage()
    home.assert_came_back()


async def test_a_generator_takes_over_and_hands_back(home_on):
    home = await home_on("xcp-outlets")
    await home.cut(25, then=4)
    # The unit drops it once more before its frequency has settled.
    await home.cut(6)
    await home.skip(5 * HOUR)
    await home.cut(2)
    home.assert_undisturbed()


async def test_a_generator_runs_out_of_fuel_in_the_night(home_on):
    home = await home_on("card")
    await home.cut(30)
    await home.skip(6 * HOUR)
    assert home.story == []
    await home.long_outage(3 * HOUR)
    home.assert_came_back()


async def test_a_laser_printer_that_overloads_the_unit_stops_nothing(home_on):
    home = await home_on("back-ups-bx", 15)
    for _ in range(2):
        home.set_load(110)
        await home.cut(2, then=6)
        home.set_load(30)
        await asyncio.sleep(15)
    home.assert_undisturbed()


async def test_switching_the_desktop_off_gets_the_host_through(home_on):
    home = await home_on("xcp-outlets", 20)
    home.set_load(80)
    home.set_mains(False)
    await asyncio.sleep(MINUTE)
    home.set_load(20)
    await home.cut(100)
    home.assert_undisturbed()


async def test_a_desktop_that_is_switched_on_in_the_outage_is_allowed_for(home_on):
    home = await home_on("megatec", 20)
    home.set_mains(False)
    await asyncio.sleep(2 * MINUTE)
    home.set_load(80)
    await home.long_outage()
    assert home.story == ONE_CYCLE


async def test_a_night_without_power_and_a_short_cut_a_week_later(home_on):
    home = await home_on("cyberpower")
    await home.long_outage()
    home.assert_came_back()
    assert 4 * MINUTE < home.runtime_when_told <= 5 * MINUTE
    await home.a_week_later()
    await home.cut(45)
    home.assert_undisturbed()


async def test_a_night_without_power_and_another_a_week_later(home_on):
    home = await home_on("card")
    await home.long_outage()
    home.assert_came_back()
    await home.a_week_later()
    await home.long_outage()
    home.assert_came_back()
    assert 4 * MINUTE < home.runtime_when_told <= 5 * MINUTE


async def test_a_nas_stops_and_returns_and_rides_out_next_weeks_cut(home_on):
    home = await home_on("megatec", 12, nas=True)
    await home.long_outage()
    home.assert_came_back()
    assert home.nas.story == NAS_CYCLE
    await home.a_week_later()
    await home.cut(3 * MINUTE)
    home.assert_undisturbed()
    assert home.nas.story == NAS_CYCLE


async def test_a_nas_returns_although_mains_is_back_while_it_stops(home_on):
    home = await home_on("apc-smt", nas=True)
    await home.fail_until("told")
    await home.mains_returns()
    home.assert_came_back()
    assert home.nas.story == NAS_CYCLE


async def test_rolling_blackouts_on_a_battery_that_never_fills(home_on):
    home = await home_on("xcp-outlets")
    home.unit.recharge_time = 12 * HOUR
    for _ in range(2):
        await home.long_outage(2 * HOUR)
        await home.skip(4 * HOUR)
    home.assert_came_back(times=2)


async def test_an_old_battery_bridges_a_flicker_and_its_owner_is_warned(home_on):
    home = await home_on("cyberpower", 4)
    await home.skip(HOUR)
    assert home.protection[0] == "limited"
    assert "every_cut_stops" in home.ups.repairs
    await home.cut(3)
    assert home.story == []
    await home.long_outage()
    assert home.story == ONE_CYCLE


async def test_an_old_battery_in_a_unit_without_a_runtime(home_on):
    home = await home_on("megatec", 4)
    await home.long_outage()
    assert home.story == ONE_CYCLE
    assert len(home.notices()) == 1


async def test_a_worn_battery_collapses_and_is_replaced_within_the_week(home_on):
    home = await home_on("apc-smt", 20)
    home.set_mains(False)
    await asyncio.sleep(90)
    home.unit.charge = 10
    await home.long_outage()
    assert home.story == ONE_CYCLE
    await home.a_week_later()
    await home.cut(3 * MINUTE)
    assert home.story == []


async def test_a_slow_host_is_not_cut_by_a_unit_that_cannot_cancel(home_on):
    home = await home_on("xcp-outlets")
    home.closes_after, home.halts_after = 150, 90
    await home.long_outage()
    home.assert_came_back()


async def test_a_slow_host_is_not_cut_by_a_fixed_delay_with_mains_back(home_on):
    home = await home_on("back-ups-bx")
    home.closes_after, home.halts_after = 200, 90
    await home.fail_until("told")
    await home.mains_returns()
    home.assert_came_back()


async def test_the_routers_own_ups_runs_empty_and_the_host_runs_on(home_on, add):
    home = await home_on("apc-smt", 30)
    router = await add("megatec", 2)
    home.units.append(router.unit)
    home.set_mains(False)
    await asyncio.sleep(150)
    assert not router.unit.output_on
    await home.cut(10)
    home.assert_undisturbed()


async def test_a_host_and_its_disks_on_two_units_are_both_cycled(home_on, add):
    home = await home_on("xcp-outlets", 30)
    disks = await add("apc-smt", 6)
    await disks.set_options(protect=True, protect_host_action=HALT)
    home.units.append(disks.unit)
    await home.fail_until("halted")
    assert disks.unit.output_on
    await disks.unload()
    await home.until("off", 5 * MINUTE)
    await home.skip(HOUR)
    assert disks.unit.charge > 0, "it was never switched off, and ran empty"
    await home.mains_returns()
    assert home.story == ONE_CYCLE
    assert disks.unit.output_on


async def test_mains_is_back_seconds_before_the_limit(home_on):
    home = await home_on("card")
    await home.cut(MINUTE - 5, then=30)
    assert home.story == []


async def test_mains_is_back_for_a_moment_while_the_host_stops(home_on):
    home = await home_on("megatec", 10)
    await home.fail_until("told")
    home.set_mains(True)
    await asyncio.sleep(15)
    home.set_mains(False)
    await home.stay_dark(HOUR)
    home.assert_came_back()


async def test_mains_is_back_when_the_host_has_just_halted(home_on):
    home = await home_on("apc-smt")
    await home.fail_until("halted")
    await home.mains_returns()
    home.assert_came_back()


async def test_a_second_outage_begins_during_the_boot(home_on):
    home = await home_on("back-ups-bx")
    await home.fail_until("off")
    await home.skip(HOUR)
    home.set_mains(True)
    await asyncio.sleep(20)
    await home.long_outage(HOUR)
    home.assert_came_back(times=2)


async def test_a_blink_just_after_the_boot_stops_nothing(home_on):
    home = await home_on("megatec", 10)
    await home.long_outage(HOUR)
    await home.cut(3, then=MINUTE)
    home.assert_came_back()


async def test_home_assistant_is_updated_during_a_long_outage(home_on):
    home = await home_on("xcp-outlets", 10)
    home.set_mains(False)
    await asyncio.sleep(MINUTE)
    await home.restart(gap=3 * MINUTE)
    await home.long_outage()
    home.assert_came_back()


async def test_home_assistant_is_updated_and_misses_the_return_of_mains(home_on):
    home = await home_on("megatec", 25)
    home.set_mains(False)
    await asyncio.sleep(40)
    await home.stop()
    await home.cut(30, then=4 * MINUTE)
    await home.start()
    await asyncio.sleep(MINUTE)
    await home.cut(MINUTE)
    home.assert_undisturbed()


async def test_the_nas_that_owns_the_ups_stops_and_boots_after_the_host(home_on):
    home = await home_on("nut")
    # The NAS stops before the limit of 5 minutes is reached.
    home.unit.low_charge = 85
    home.closes_after, home.halts_after = 15, 10
    await home.long_outage()
    await home.ups.server.plug()
    await asyncio.sleep(90)
    home.assert_came_back()
    await home.a_week_later()
    await home.cut(30)
    home.assert_undisturbed()
