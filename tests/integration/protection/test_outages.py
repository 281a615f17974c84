"""Awkward outages, through the whole integration and a simulated unit."""

import asyncio
from datetime import timedelta

import pytest

from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util
from tests.clock import until
from tests.integration.common import ONE_OF_EACH, types_of

from .home import seconds, wait

SOON = {"protect_after": seconds(20), "protect_delay": seconds(60)}
ARMABLE = ["megatec", "xcp-9355", "xcp-minimal", "apc-smt"]


async def give_up(home):
    """Have the host told to stop, and run on until protection gives up."""
    home.unit.set_mains(False)
    await home.until("told", within=40)
    home.unit.set_mains(True)
    await until(lambda: "host_not_stopped" in home.ups.repairs, within=440, step=5)
    await asyncio.sleep(10)


@pytest.mark.parametrize("model", ARMABLE)
async def test_the_host_stops_in_time_comes_back_and_is_told_why(home_with, model):
    home = await home_with(model, **SOON)
    events = home.ups.record_events()
    await home.ups.set_mains(False)
    assert home.protection[0] == "watching"
    due = dt_util.parse_datetime(home.ups.state("sensor.shutdown_at"))
    assert (due - dt_util.utcnow()).total_seconds() == pytest.approx(17, abs=2)

    await home.until("told", within=25)
    assert home.protection == ("stopping", "time")
    assert home.ups.get("binary_sensor.shutdown_due").attributes["reason"] == "time"
    # XCP cannot cancel, so it is not armed until the host is seen to stop.
    armed = "output_off_at" in home.ups.get("sensor.shutdown_at").attributes
    assert armed is not model.startswith("xcp")
    assert "shutdown_started" in types_of(events)
    await home.until("off", within=90)
    assert home.between("closed", "off") == pytest.approx(60, abs=4)
    await home.comes_back()

    report = home.notice("report")
    assert "told to stop, because the time on battery reached its limit" in report
    assert "cycle its output" in report
    assert "The host was off for" in report
    assert home.ups.state("binary_sensor.shutdown_due") == "off"


@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_a_start_on_a_low_battery_with_a_late_ups_stops_the_host(
    home_with, model
):
    home = await home_with(model)
    events = home.ups.record_events()
    await home.stop()
    home.unit.set_mains(False)
    home.unit.charge, home.ups.server.silent = 15, True
    await home.start()
    await asyncio.sleep(20)
    home.ups.server.silent = False
    await home.until("told", within=20)
    assert {"power_lost", "battery_low", "shutdown_started"} <= set(types_of(events))


async def test_a_battery_that_turns_low_during_a_reload_stops_the_host(home_with):
    home = await home_with("xcp-9355")
    await home.ups.set_mains(False)
    await home.ups.unload()
    home.unit.charge = 19
    await home.hass.config_entries.async_setup(home.ups.entry.entry_id)
    await home.until("told", within=10)
    assert home.protection == ("stopping", "power_failing")


@pytest.mark.parametrize("how", ["reload", "restart", "crash"])
async def test_a_link_lost_on_battery_is_remembered(home_with, how):
    home = await home_with()
    await home.ups.set_mains(False)
    home.ups.server.silent = True
    await asyncio.sleep(10)
    if how == "crash":
        await home.crash()
        await home.start()
    else:
        await (home.ups.reload() if how == "reload" else home.restart())
    await home.until("told", within=45)
    assert home.protection == ("stopping", "link_lost")
    assert home.ups.state("sensor.status") == "unavailable"


async def test_a_host_that_stopped_unarmed_is_told_so(home_with):
    home = await home_with()
    home.unit.full_runtime = 150
    await home.ups.set_mains(False)
    home.ups.server.silent = True
    await home.until("off", within=200)
    await home.comes_back()
    assert "was not armed" in home.notice("report")
    await asyncio.sleep(100)
    assert home.story[-1] == "booted", "the old outage must not stop it again"
    assert "no_link" in home.ups.repairs


async def test_a_restart_during_the_owners_actions_runs_them_again(home_with):
    home = await home_with(**SOON, protect_before=wait(20))
    home.unit.set_mains(False)
    await home.until("begin", within=25)
    await home.restart()
    await home.until("told", within=40)
    assert home.story == ["begin", "begin", "end", "told"]
    await home.comes_back()


async def test_a_time_that_is_shortened_in_an_outage_counts_from_its_start(home_with):
    home = await home_with(protect_after=seconds(600))
    await home.ups.set_mains(False, then_wait=80)
    await home.protect(protect_after=seconds(60))
    await until(lambda: "told" in home.story, within=5)


async def test_protection_turned_on_on_a_low_battery_acts(home_with):
    home = await home_with("apc-smt", protect=False)
    home.unit.charge = 5
    await home.ups.set_mains(False, then_wait=10)
    assert home.ups.state("binary_sensor.shutdown_due") == "on"
    assert (home.story, home.unit.commands) == ([], [])
    await home.protect()
    await until(lambda: "told" in home.story, within=10)


async def test_a_short_megatec_battery_is_done_with_before_it_is_low(home_with):
    home = await home_with()
    home.unit.full_runtime = 600
    home.unit.set_mains(False)
    await home.until("told", within=400)
    assert home.protection == ("stopping", "forecast")
    await home.until("off", within=140)
    assert not home.unit.battery_low
    await home.comes_back()


async def test_a_unit_that_cuts_at_once_is_armed_in_the_last_stage(home_with):
    home = await home_with()
    home.unit.charge = 15
    await home.ups.set_mains(False, then_wait=7)
    assert (home.story, home.unit.commands) == (["told"], [])
    await home.comes_back()
    assert "armed to cycle its output" in home.notice("report")


async def test_a_stopping_host_that_refuses_a_second_order_comes_back(home_with):
    home = await home_with()
    home.closes_after, home.unit.charge = 20, 15
    reloaded = asyncio.Event()

    async def stop_and_hang(call, told=home._told):  # noqa: SLF001
        await told(call)
        home.obeys = HomeAssistantError("The host is stopping already")
        await reloaded.wait()

    home.hass.services.async_register("host", "halt", stop_and_hang)
    home.unit.set_mains(False)
    await home.until("told", within=30)
    await home.hass.config_entries.async_reload(home.ups.entry.entry_id)
    reloaded.set()
    await home.until("off", within=40)
    assert home.story == ["told", "told", "closed", "off"]
    assert home.unit.commands == ["S02R0003"]
    await home.comes_back()


async def test_time_on_battery_adds_up_over_brief_returns(home_with):
    home = await home_with(protect_after=seconds(100))
    await home.ups.set_mains(False, then_wait=80)
    await home.ups.set_mains(True, then_wait=30)
    home.unit.set_mains(False)
    await home.until("told", within=26)


async def test_mains_that_returns_during_the_owners_actions_cancels(home_with):
    home = await home_with(**SOON, protect_before=wait(5))
    events = home.ups.record_events()
    home.unit.set_mains(False)
    await home.until("begin", within=25)
    await home.ups.set_mains(True, then_wait=30)
    assert (home.story, home.unit.commands) == (["begin", "end"], [])
    assert events[-1]["event_type"] == "shutdown_cancelled"
    assert events[-1]["reason"] == "power_restored"
    assert "start again whatever they stopped" in home.notice("cancelled")
    assert home.protection == ("ready", None)


@pytest.mark.parametrize("actions", [wait(1000), [{"stop": "no", "error": True}]])
async def test_actions_that_hang_or_fail_do_not_hold_the_shutdown(home_with, actions):
    home = await home_with(
        **SOON, protect_before=actions, protect_before_limit=seconds(10)
    )
    home.unit.set_mains(False)
    await home.until("told", within=35)


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
@pytest.mark.parametrize("down_for", [12, 25])
async def test_arming_outlasts_a_link_that_is_down_just_then(
    home_with, model, down_for
):
    home = await home_with(model, **SOON)
    await home.ups.set_mains(False, then_wait=19)
    home.ups.server.silent = True
    await asyncio.sleep(down_for)
    home.ups.server.silent = False
    await until(lambda: "told" in home.story, within=20, step=0.5)
    await home.comes_back()


async def test_without_a_host_action_the_ups_is_never_armed(home_with):
    home = await home_with(**SOON)
    home.hass.services.async_remove("host", "halt")
    await asyncio.sleep(1)
    assert home.protection == ("not_ready", "no_host_action")
    assert "no_host_action" in home.ups.repairs
    await home.ups.set_mains(False, then_wait=90)
    assert (home.story, home.unit.commands) == ([], [])
    assert home.protection == ("not_ready", "no_host_action")


@pytest.mark.parametrize(
    ("model", "obeys"), [("megatec", False), ("apc-smt", HomeAssistantError("no"))]
)
async def test_a_host_that_does_not_stop_keeps_its_power(home_with, model, obeys):
    home = await home_with(model, **SOON, status_interval=5)
    home.obeys = obeys
    await give_up(home)
    assert home.protection == ("not_ready", "host_not_stopped")
    await asyncio.sleep(560)
    assert set(home.story) == {"told"}


async def test_a_host_that_stops_late_still_comes_back(home_with):
    home = await home_with(**SOON)
    home.closes_after = 90
    home.unit.set_mains(False)
    await home.until("closed", within=130)
    await home.comes_back()


@pytest.mark.parametrize("obeys", [False, HomeAssistantError("no")])
async def test_turning_protection_off_lets_the_owner_stop_home_assistant(
    home_with, obeys
):
    home = await home_with(**SOON)
    home.obeys = obeys
    await home.ups.set_mains(False, then_wait=60)
    assert home.unit.shutdown_active
    await home.ups.set_options(protect=False)
    await asyncio.sleep(10)
    home.unit.commands.clear()
    await home.stop()
    assert (home.unit.shutdown_active, home.unit.commands) == (False, [])


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "newave"])
async def test_a_restart_does_not_revive_a_shutdown_that_was_given_up(home_with, model):
    home = await home_with(model, **SOON, status_interval=5)
    home.obeys = False
    await give_up(home)
    home.unit.commands.clear()
    await home.restart(gap=180)
    await asyncio.sleep(60)
    assert (home.story, home.unit.commands) == (["told"], [])
    assert home.protection == ("not_ready", "host_not_stopped")
    assert "host_not_stopped" in home.ups.repairs


async def test_postponing_does_not_defeat_a_later_shutdown(home_with):
    home = await home_with("xcp-minimal", **SOON, status_interval=5)
    home.obeys = False
    await home.ups.set_mains(False, then_wait=30)
    home.unit.set_mains(True)
    # This looks like the host's stop, so the unit is armed.
    await home.restart()
    await until(lambda: "postponing" in home.ups.repairs, within=450, step=5)
    await home.restart(gap=400)
    assert set(home.story) == {"told"}
    home.obeys = True
    home.unit.set_mains(False)
    await home.until("told", within=40)
    await home.comes_back(within=700)


async def test_an_old_outage_does_not_make_a_dip_a_shutdown(home_with):
    home = await home_with(protect_after=seconds(90))
    await home.ups.set_mains(False, then_wait=60)
    await home.stop()
    home.unit.set_mains(True)
    await asyncio.sleep(3600)
    home.unit.set_mains(False)
    await home.start()
    await asyncio.sleep(40)
    assert (home.story, home.protection[0]) == ([], "watching")


@pytest.mark.parametrize("hours", [3, -1])
@pytest.mark.parametrize("restart", [False, True])
async def test_a_step_of_the_clock_moves_no_shutdown(
    home_with, freezer, hours, restart
):
    home = await home_with(protect_after=seconds(60))
    await home.ups.set_mains(False, then_wait=20)
    start = home.now - 20
    if restart:
        await home.stop()
    freezer.move_to(dt_util.utcnow() + timedelta(hours=hours))
    if restart:
        await home.start()
    await home.until("told", within=50)
    assert home.times["told"] - start == pytest.approx(62, abs=3)


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
async def test_a_self_test_stops_nothing(home_with, model):
    home = await home_with(model, protect_after=seconds(1), protect_charge=99)
    await home.ups.act("button.start_test", "press")
    await asyncio.sleep(40)
    assert (home.story, home.protection) == ([], ("ready", None))


async def test_a_deep_test_that_ends_low_stops_nothing(home_with):
    home = await home_with()
    home.unit.full_runtime = 60
    home.unit.start_test(1000)
    await asyncio.sleep(90)
    assert home.unit.charge < 21
    assert home.story == []


async def test_a_ups_for_other_machines_is_cycled_and_stops_no_host(home_with):
    home = await home_with(**SOON, powers_host=False, protect_before=wait(1))
    home._powering.cancel()  # noqa: SLF001
    home.unit.set_mains(False)
    await until(lambda: not home.unit.output_on, within=90, step=1)
    await home.ups.set_mains(True, then_wait=200)
    assert home.unit.output_on
    assert (home.story, home.protection) == (["begin", "end"], ("ready", None))
    assert "machines on this UPS were shut down" in home.notice("report")


@pytest.mark.parametrize("how", ["reload", "crash"])
@pytest.mark.parametrize("after", [20.5, 21, 21.5, 22, 24])
async def test_a_break_while_it_arms_changes_nothing(home_with, how, after):
    home = await home_with("apc-smt", **SOON)
    home.closes_after = 15
    await home.ups.set_mains(False, then_wait=after)
    if how == "reload":
        await home.ups.reload()
    else:
        await home.crash()
        await home.start()
    await home.until("closed", within=30)
    await home.comes_back()
