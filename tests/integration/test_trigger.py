"""Triggers, in automations."""

import asyncio

import probatio
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import area_registry as ar, device_registry as dr, trigger
from homeassistant.setup import async_setup_component

MINUTE = {"for": "00:01:00"}


@pytest.fixture
async def arm(hass):
    """Make an automation of one trigger, and return the calls that it makes."""

    async def create(key, ups, options=None, target=None):
        details = "{{ dict(trigger.items() | rejectattr(0, 'in', ['for', 'below'])) }}"
        config = {
            "triggers": {
                "trigger": f"ups_direct.{key}",
                "target": target or {"device_id": ups.device_id},
                "options": options or {},
            },
            "actions": {"action": "test.fired", "data": details},
        }
        assert await async_setup_component(hass, "automation", {"automation": config})
        return async_mock_service(hass, "test", "fired")

    yield create
    await hass.services.async_call(
        "automation", "turn_off", {"entity_id": "all"}, blocking=True
    )


async def test_power_lost_fires_for_its_own_ups_only(install, arm):
    other, ups = await install("megatec", name="Other"), await install("apc-smt")
    fired = await arm("power_lost", ups)
    await other.set_mains(False)
    assert fired == []
    await ups.set_mains(False, then_wait=60)
    (call,) = fired
    assert call.data["device_id"] == ups.device_id
    assert (call.data["battery_charge"], call.data["battery_runtime"]) == (100, 1800)


async def test_an_area_targets_the_upses_in_it(hass, ups, arm):
    area = ar.async_get(hass).async_create("Basement")
    dr.async_get(hass).async_update_device(ups.device_id, area_id=area.id)
    fired = await arm("power_lost", ups, target={"area_id": area.id})
    await ups.set_mains(False)
    assert len(fired) == 1


async def test_power_lost_for_a_time_ignores_shorter_outages(install, ups, arm):
    other = await install("megatec", name="Other")
    fired = await arm("power_lost", ups, MINUTE)
    other.unit.set_mains(False)
    await ups.set_mains(False, then_wait=50)
    await ups.set_mains(True)
    await ups.set_mains(False, then_wait=55)
    assert fired == []
    await asyncio.sleep(200)
    assert len(fired) == 1


@pytest.mark.parametrize("restart_at", [10, 40, 70])
async def test_power_lost_for_a_time_fires_once_across_a_restart(ups, arm, restart_at):
    fired = await arm("power_lost", ups, MINUTE)
    await ups.set_mains(False, then_wait=restart_at)
    async with ups.restarting():
        await asyncio.sleep(30)
    await asyncio.sleep(60)
    assert len(fired) == 1


async def test_power_lost_for_a_time_counts_on_without_a_link(ups, arm):
    fired = await arm("power_lost", ups, MINUTE)
    await ups.set_mains(False)
    await ups.server.unplug()
    await asyncio.sleep(60)
    assert len(fired) == 1


async def test_disabling_the_ups_stops_the_count(hass, ups, arm):
    fired = await arm("power_lost", ups, MINUTE)
    await ups.set_mains(False)
    await hass.config_entries.async_set_disabled_by(
        ups.entry.entry_id, ConfigEntryDisabler.USER
    )
    await asyncio.sleep(90)
    assert fired == []


async def test_saving_an_automation_does_not_set_it_off(ups, arm):
    await ups.set_mains(False, then_wait=90)
    fired = await arm("power_lost", ups, MINUTE)
    await asyncio.sleep(90)
    assert fired == []


async def test_an_outage_that_began_before_start_up_fires(ups, arm):
    fired = await arm("power_lost", ups)
    async with ups.restarting():
        ups.unit.set_mains(False)
    assert len(fired) == 1


async def test_power_restored_tells_how_long_it_was_out(ups, arm):
    fired = await arm("power_restored", ups)
    await ups.set_mains(False, then_wait=40)
    await ups.set_mains(True)
    assert [call.data["duration"] for call in fired] == [pytest.approx(40, abs=1)]


async def test_battery_low_needs_an_outage(ups, arm):
    fired = await arm("battery_low", ups)
    ups.unit.charge = 15
    await asyncio.sleep(10)
    assert fired == []
    await ups.set_mains(False)
    assert len(fired) == 1


async def test_runtime_low_fires_once_an_outage_and_never_on_mains(install, arm):
    ups = await install("apc-smt")
    fired = await arm("runtime_low", ups, {"below": {"minutes": 15}})
    ups.unit.charge = 40
    await asyncio.sleep(30)
    assert fired == []
    ups.unit.set_mains(False)
    for charge in (40, 80, 40):
        ups.unit.charge = charge
        await asyncio.sleep(30)
    assert len(fired) == 1
    await ups.set_mains(True)
    await ups.set_mains(False)
    assert len(fired) == 2


async def test_an_unknown_runtime_is_not_a_low_one(ups, arm):
    fired = await arm("runtime_low", ups, {"below": {"minutes": 15}})
    await ups.set_mains(False, then_wait=30)
    assert fired == []


async def test_alarm_raised_names_the_alarm(ups, arm):
    fired = await arm("alarm_raised", ups)
    ups.unit.failed = True
    await asyncio.sleep(3)
    assert [call.data["alarm"] for call in fired] == ["ups_failed"]


async def test_link_lost_for_a_time_ignores_a_link_that_heals(ups, arm):
    fired = await arm("link_lost", ups, MINUTE)
    await ups.set_mains(False)
    for silent, seconds in ((True, 50), (False, 60), (True, 60)):
        ups.server.silent = silent
        await asyncio.sleep(seconds)
    assert fired == []
    await asyncio.sleep(100)
    assert len(fired) == 1


@pytest.mark.parametrize(
    ("key", "options", "cause"),
    [("runtime_low", {}, "below"), ("power_lost", {"for": "soon"}, "HH:MM")],
)
async def test_bad_options_are_named(hass, ups, key, options, cause):
    config = {
        "platform": f"ups_direct.{key}",
        "target": {"device_id": ups.device_id},
        "options": options,
    }
    with pytest.raises(probatio.Invalid, match=cause):
        await trigger.async_validate_trigger_config(hass, [config])
