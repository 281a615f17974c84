"""The event entity, the outage record and repair issues."""

import asyncio
from copy import deepcopy
from datetime import timedelta

import pytest

from custom_components.ups_direct.const import DOMAIN
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
from simulator.megatec import MegatecUnit

from ..common import ONE_OF_EACH, types_of


@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_an_outage_is_told_alike_on_every_protocol(install, model):
    ups = await install(model)
    events = ups.record_events()
    assert ups.state("sensor.outage_count") == "0"
    assert ups.state("sensor.last_outage") == "unknown"

    start = dt_util.utcnow()
    await ups.set_mains(False, then_wait=60)
    assert ups.state("sensor.status") == "on_battery"
    assert ups.state("sensor.last_outage_duration") == "unknown"
    ups.unit.charge = 15
    await asyncio.sleep(60)
    lowest = float(ups.state("sensor.battery_charge"))
    ups.unit.charge = 50
    await ups.set_mains(True, then_wait=30)

    assert types_of(events) == ["power_lost", "battery_low", "power_restored"]
    assert events[2]["duration"] == pytest.approx(120, abs=2)
    assert events[2]["lowest_charge"] == pytest.approx(lowest, abs=1)
    assert ups.state("sensor.outage_count") == "1"
    assert ups.state("sensor.last_outage_duration") == str(events[2]["duration"])
    began = dt_util.parse_datetime(ups.state("sensor.last_outage"))
    assert abs(began - start) < timedelta(seconds=2)


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
async def test_an_outage_between_two_polls_is_a_dip(install, model):
    ups = await install(model)
    events = ups.record_events()
    # It leaves a Smart-UPS a transfer cause that a dip will change.
    await ups.act("button.start_test", "press")
    await asyncio.sleep(120)
    events.clear()
    ups.unit.set_mains(False)
    ups.unit.advance(0.01)
    await ups.set_mains(True, then_wait=30)
    assert types_of(events) == ["power_dip"]
    assert ups.state("sensor.outage_count") == "0"


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "xcp-outlets", "apc-smt"])
async def test_a_self_test_is_no_outage_and_each_result_is_told(install, model):
    ups = await install(model)
    events = ups.record_events()
    for _ in range(2):
        await ups.act("button.start_test", "press")
        await asyncio.sleep(120)
    assert types_of(events) == ["test_passed", "test_passed"]
    assert ups.state("sensor.test_result") == "passed"


async def test_alarms_are_told_by_key_and_name(ups):
    events = ups.record_events()
    for failed in (True, False):
        ups.unit.failed = failed
        await asyncio.sleep(3)
        assert ups.get("binary_sensor.alarm").attributes["alarms"] == (
            ["ups_failed"] if failed else []
        )
    assert types_of(events) == ["alarm_raised", "alarm_cleared"]
    assert (events[0]["alarm"], events[0]["level"]) == ("ups_failed", "critical")
    assert events[0]["name"] == events[1]["name"] == "UPS failed"


async def interrupt(ups, how, meanwhile=lambda: None):
    if how == "restart":
        async with ups.restarting():
            meanwhile()
            await asyncio.sleep(60)
    elif how == "reload":
        await ups.unload()
        meanwhile()
        await ups.reload()
    else:
        await ups.server.unplug()
        meanwhile()
        await asyncio.sleep(60)
        await ups.server.plug()
    await asyncio.sleep(15)


INTERRUPTIONS = pytest.mark.parametrize("how", ["restart", "reload", "lost link"])


@INTERRUPTIONS
@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_an_interruption_neither_invents_nor_repeats(install, model, how):
    ups = await install(model)
    events = ups.record_events()
    await interrupt(ups, how)
    assert events == []

    ups.unit.charge = 19
    await ups.set_mains(False, then_wait=15)
    began = ups.state("sensor.last_outage")
    await interrupt(ups, how)
    await ups.set_mains(True, then_wait=15)
    assert types_of(events) == ["power_lost", "battery_low", "power_restored"]
    assert ups.state("sensor.last_outage") == began
    assert ups.state("sensor.outage_count") == "1"


@INTERRUPTIONS
async def test_what_changed_during_an_interruption_is_told_after_it(ups, how):
    events = ups.record_events()
    await interrupt(ups, how, lambda: ups.unit.set_mains(False))
    assert types_of(events) == ["power_lost"]
    await interrupt(ups, how, lambda: ups.unit.set_mains(True))
    assert types_of(events) == ["power_lost", "power_restored"]


async def test_a_battery_that_recovered_during_a_restart_can_run_low_again(ups):
    events = ups.record_events()
    ups.unit.charge = 19
    await ups.set_mains(False)
    async with ups.restarting():
        ups.unit.charge = 22
    await asyncio.sleep(60)
    assert types_of(events) == ["power_lost", "battery_low", "battery_low"]


async def test_adding_a_ups_during_an_outage_reports_it(install):
    unit = MegatecUnit()
    unit.set_mains(False)
    ups = await install(unit)
    assert ups.get("event.event").attributes["event_type"] == "power_lost"


async def test_an_outage_is_on_disk_before_the_power_can_go(ups, hass_storage):
    await ups.set_mains(False)
    on_disk, events = deepcopy(hass_storage), ups.record_events()
    async with ups.restarting():
        hass_storage.update(on_disk)
        await asyncio.sleep(100)
        ups.unit.set_mains(True)
    assert types_of(events) == ["power_restored"]
    assert ups.state("sensor.outage_count") == "1"


async def test_a_lost_link_keeps_that_the_unit_was_on_battery(ups):
    await ups.set_mains(False)
    await ups.server.unplug()
    await asyncio.sleep(10)
    assert ups.state("binary_sensor.on_battery") == "unavailable"
    assert ups.get("binary_sensor.connected").attributes["outage"] is True
    assert ups.state("sensor.outage_count") == "1"


def open_issues(hass):
    issues = ir.async_get(hass).issues
    return [issue.translation_key for (d, _), issue in issues.items() if d == DOMAIN]


async def test_a_worn_battery_raises_an_issue_that_clears_itself(hass, install):
    ups = await install("apc-smt", name="<b>Rack</b>")
    ups.unit.battery_errors = 1 << 2
    await asyncio.sleep(15)
    assert open_issues(hass) == ["replace_battery"]
    issue = ir.async_get(hass).async_get_issue(
        DOMAIN, f"replace_battery_{ups.entry.entry_id}"
    )
    assert "<" not in issue.translation_placeholders["name"]
    ups.unit.battery_errors = 0
    await asyncio.sleep(15)
    assert open_issues(hass) == []


async def fail_a_test(ups):
    await ups.act("button.start_test", "press")
    ups.unit.charge = 10
    await asyncio.sleep(15)
    ups.unit.charge = 100
    await asyncio.sleep(5)


async def test_a_failed_test_raises_an_issue_until_one_passes(hass, ups):
    events = ups.record_events()
    await fail_a_test(ups)
    assert types_of(events) == ["test_failed"]
    await interrupt(ups, "restart")
    assert open_issues(hass) == ["test_failed"]
    await ups.act("button.start_test", "press")
    await asyncio.sleep(15)
    assert open_issues(hass) == []


async def test_removing_a_ups_removes_its_issues_and_record(hass, ups, hass_storage):
    await fail_a_test(ups)
    assert f"{DOMAIN}.{ups.entry.entry_id}" in hass_storage
    await hass.config_entries.async_remove(ups.entry.entry_id)
    assert open_issues(hass) == []
    assert f"{DOMAIN}.{ups.entry.entry_id}" not in hass_storage
