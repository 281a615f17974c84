"""The integration's own actions."""

import asyncio
from datetime import timedelta
from functools import partial
import re

import probatio
import pytest

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.setup.forms import POWER_CONTROL
from custom_components.ups_direct.upswire import DRIVERS, Command
from homeassistant.core import Context
from homeassistant.exceptions import (
    HomeAssistantError,
    ServiceValidationError,
    Unauthorized,
)
from homeassistant.util import dt as dt_util
from simulator.megatec import MegatecUnit
from tests.clock import until


@pytest.mark.parametrize(
    ("action", "data", "sent"),
    [
        ("shutdown", {"delay": "00:00:13"}, "S.3"),
        ("shutdown_and_return", {"delay": 60.5}, "S02R0003"),
        ("shutdown_and_restore", {"delay": 60, "duration": {"hours": 1}}, "S01R0060"),
        ("start_timed_test", {"duration": {"seconds": 90}}, "T02"),
    ],
)
async def test_times_are_rounded_up_and_sent_once(install, action, data, sent):
    ups = await install("megatec", power=True)
    await ups.call(action, **data)
    await asyncio.sleep(5)
    assert ups.unit.commands == [sent]


@pytest.mark.parametrize(
    ("power", "action", "data", "cause"),
    [
        (False, "shutdown", {"delay": 60}, "needs the option to allow power control"),
        (True, "shutdown_and_return", {"delay": 601}, "at most 600 s"),
        (True, "turn_on_after", {"delay": 1}, "does not support “Turn on after a"),
        (True, "shutdown_and_return", {"delay": 60, "outlet": 1}, "does not support"),
    ],
)
async def test_what_cannot_be_done_is_said_and_nothing_is_sent(
    install, power, action, data, cause
):
    ups = await install("megatec", power=power)
    with pytest.raises(ServiceValidationError, match=cause):
        await ups.call(action, **data)
    assert ups.unit.commands == []


async def test_a_refusal_reaches_the_caller(install):
    ups = await install(MegatecUnit(replies={b"S01": b"S01\r"}), power=True)
    with pytest.raises(HomeAssistantError, match="The UPS refused “Shut down"):
        await ups.call("shutdown", delay=60)


async def test_a_command_is_not_kept_for_a_link_that_is_down(install):
    ups = await install("megatec", power=True)
    await ups.server.unplug()
    await asyncio.sleep(10)
    with pytest.raises(HomeAssistantError, match="Nothing answers"):
        await ups.call("shutdown", delay=60)
    await ups.server.plug()
    await asyncio.sleep(10)
    assert ups.unit.commands == []


async def test_a_ups_that_is_not_set_up_is_named(ups):
    await ups.unload()
    with pytest.raises(ServiceValidationError, match="not loaded"):
        await ups.call("start_timed_test", duration=60)


async def test_a_command_goes_to_one_ups_only(hass, install):
    upses = [await install("megatec", power=True) for _ in range(2)]
    with pytest.raises(probatio.Invalid):
        await upses[0].call(
            "shutdown", delay=60, device_id=[u.device_id for u in upses]
        )
    await hass.services.async_call(
        DOMAIN,
        "shutdown",
        {"delay": 60},
        target={"device_id": [upses[1].device_id]},
        blocking=True,
    )
    assert [ups.unit.commands for ups in upses] == [[], ["S01"]]


@pytest.fixture
async def guest(hass, hass_admin_user):
    """Return the context of a user who is no administrator."""
    await hass.auth.async_update_user(hass_admin_user, group_ids=["system-users"])
    return Context(user_id=hass_admin_user.id)


async def test_only_administrators_reach_the_power(install, guest):
    ups = await install("apc-smt", power=True)
    with pytest.raises(Unauthorized):
        await ups.call("shed_load", switches=[], context=guest)
    with pytest.raises(Unauthorized):
        await ups.call("shutdown_and_return", delay=60, context=guest)
    with pytest.raises(Unauthorized):
        await ups.act("switch.outlet_1", "turn_off", context=guest)
    with pytest.raises(Unauthorized):
        await ups.act("button.outlet_1_reboot", "press", context=guest)
    assert ups.unit.commands == []
    await ups.act("button.start_test", "press", context=guest)
    assert ups.unit.commands == ["battery_test"]


@pytest.mark.parametrize(
    ("model", "deep"),
    [("megatec", "start_deep_test"), ("xcp-9355", "start_commissioning_test")],
)
async def test_only_administrators_run_the_battery_down(install, guest, model, deep):
    ups = await install(model)
    await ups.enable(f"button.{deep}")
    with pytest.raises(Unauthorized):
        await ups.act(f"button.{deep}", "press", context=guest)
    with pytest.raises(Unauthorized):
        await ups.call("start_timed_test", duration=61, context=guest)
    assert ups.unit.commands == []
    await ups.call("start_timed_test", duration=60, context=guest)
    assert len(ups.unit.commands) == 1


async def test_an_administrator_may_start_a_long_test(ups, hass_admin_user):
    context = Context(user_id=hass_admin_user.id)
    await ups.call("start_timed_test", duration={"minutes": 99}, context=context)
    assert ups.unit.commands == ["T99"]


def test_every_protocol_says_which_of_its_tests_drain_the_battery():
    for_anyone = {
        feature.key
        for driver in DRIVERS.values()
        for feature in driver.features
        if isinstance(feature, Command)
        and re.fullmatch(r"start_.*(test|calibration)", feature.key)
        and not (feature.power or feature.drains)
    }
    assert for_anyone == {"start_test", "start_system_test"}


async def test_an_action_on_all_switches_reaches_outlets_as_the_option_says(
    hass, install
):
    ups = await install("apc-smt", power=True)
    turn_off = partial(hass.services.async_call, "switch", "turn_off", blocking=True)
    await turn_off({"device_id": ups.device_id})
    assert ups.unit.commands == []
    await turn_off({"entity_id": "all"})
    await until(lambda: ups.state("switch.outlet_1") == "off", within=10)
    assert "`entity_id: all`" in POWER_CONTROL.description


async def test_one_xcp_outlet_goes_off_after_its_delay(install):
    ups = await install("xcp-outlets", power=True)
    await ups.call("turn_off_after", delay=30, outlet=2)
    waited = await until(lambda: ups.state("switch.outlet_2") == "off", 45, step=0.5)
    assert waited > 25
    assert ups.state("switch.outlet_1") == "on"


async def test_xcp_times_are_in_home_assistants_time_zone(hass, install):
    await hass.config.async_set_time_zone("Asia/Tokyo")
    ups = await install("xcp-outlets", power=True)
    await ups.act("button.set_clock", "press")
    in_utc = dt_util.utcnow().replace(second=0, microsecond=0) + timedelta(minutes=4)
    await ups.call("turn_off_at", time=in_utc.isoformat())
    await until(lambda: not ups.unit.output_on, within=250, step=1)
    assert abs(dt_util.utcnow() - in_utc) < timedelta(seconds=5)


@pytest.mark.parametrize("model", ["xcp-outlets", "newave"])
async def test_the_units_own_history_is_returned(install, model):
    ups = await install(model)
    before = (await ups.call("get_history", response=True))["entries"]
    await ups.set_mains(False)
    await ups.set_mains(True)
    after = (await ups.call("get_history", response=True))["entries"]
    assert len(after) > len(before)
    assert {"time", "alarm", "name"} <= after[-1].keys()


async def test_a_unit_without_a_history_says_so(ups):
    with pytest.raises(ServiceValidationError, match="Get event history"):
        await ups.call("get_history", response=True)


async def test_a_newave_unit_is_unlocked_by_the_owners_answer(install):
    ups = await install("newave", power=True)
    await ups.enable("button.turn_eco_mode_on")
    with pytest.raises(HomeAssistantError, match="locked"):
        await ups.act("button.turn_eco_mode_on", "press")
    challenge = (await ups.call("get_challenge", response=True))["challenge"]
    await ups.call("unlock", answer=challenge)
    await ups.act("button.turn_eco_mode_on", "press")
    assert ups.state("sensor.status") == "eco"
