"""What the owner is told on mains: the form, the repairs and the rehearsal."""

import asyncio

import probatio
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.setup import async_setup_component
from tests.clock import until
from tests.integration.common import open_form, submit

from .home import HALT, seconds, wait


async def test_protection_is_off_until_it_is_asked_for(ups):
    assert ups.state("sensor.protection") == "off"
    assert ups.state("sensor.shutdown_at") == "unknown"
    ups.unit.charge = 10
    await ups.set_mains(False, then_wait=10)
    assert ups.get("binary_sensor.shutdown_due").attributes["reason"] == "power_failing"
    assert (ups.unit.commands, ups.repairs) == ([], {})


async def test_on_home_assistant_os_one_switch_at_set_up_is_all(hass, ups, serve):
    shutdowns = async_mock_service(hass, "hassio", "host_shutdown")
    await hass.config_entries.async_remove(ups.entry.entry_id)
    form = await open_form(hass, "serial")
    confirm = await submit(hass, form, {"device": ups.server.address})
    ups.entry = (await submit(hass, confirm, {"protect": True}))["result"]
    await asyncio.sleep(2)
    assert ups.state("sensor.protection") == "ready"
    ups.unit.charge = 10
    await ups.set_mains(False, then_wait=10)
    assert len(shutdowns) == 1


async def test_a_limit_can_be_saved_before_the_hosts_action_is_chosen(hass, ups):
    hass.config_entries.async_update_entry(ups.entry, options={"protect": True})
    await ups.reload()
    await ups.set_options(protect_charge=40)
    assert ups.entry.options["protect_charge"] == 40
    assert "no_host_action" in ups.repairs


@pytest.mark.parametrize(
    ("options", "error", "said"),
    [
        ({"protect_delay": seconds(0)}, "invalid_value", "less than 5 s"),
        ({"protect_delay": {"minutes": 15}}, "invalid_value", "at most 600 s"),
        ({"protect_host_action": []}, "no_host_action", ""),
        ({"protect_host_action": [{"action": "a.b"}]}, "unknown_action", "a.b"),
        ({"protect_host_action": [{"delay": 5}]}, "no_host_action", ""),
        (
            {"protect_host_action": [{"action": "button.press"}]},
            "invalid_action",
            "button.press: at least one of",
        ),
        (
            {"protect_before": [{"action": "button.press", "data": {"hard": True}}]},
            "invalid_action",
            "hard",
        ),
        ({"protect_host_action": [{"acton": "a.b"}]}, "invalid_action", ""),
        (
            {"protect_before": [{"if": [], "then": [{"action": "deep.down"}]}]},
            "unknown_action",
            "deep.down",
        ),
        (
            {
                "protect_before": [
                    {"action": "host.end", "target": {"entity_id": "a.b"}}
                ]
            },
            "unknown_action",
            "a.b",
        ),
        (
            {"protect_before": [{"domain": "no", "device_id": "no", "type": "no"}]},
            "invalid_action",
            "no",
        ),
        (
            {"protect_before": wait(1), "protect_before_limit": seconds(0)},
            "invalid_value",
            "no action could run",
        ),
    ],
)
async def test_a_plan_that_cannot_work_is_refused(home_with, options, error, said):
    home = await home_with()
    before = dict(home.ups.entry.options)
    form = await home.ups.set_options(**options)
    assert list(form["errors"].values()) == [error]
    assert said in " ".join(form["description_placeholders"].values())
    assert home.ups.entry.options == before


async def test_another_form_keeps_protection(home_with):
    home = await home_with()
    await home.ups.unload()
    await home.ups.set_options(protect_charge=20)
    await home.ups.set_options(status_interval=2)
    assert home.ups.entry.options["protect"] is True
    assert home.ups.entry.options["protect_host_action"] == HALT


async def test_a_dead_link_on_mains_is_a_repair_and_stops_nothing(home_with):
    home = await home_with()
    await home.ups.server.unplug()
    await asyncio.sleep(20)
    assert (home.protection, home.ups.repairs) == (("not_ready", "no_link"), {})
    await asyncio.sleep(100)
    assert "Cannot connect" in home.ups.repairs["no_link"]["cause"]
    assert "Cannot connect" in await home.rehearse()
    await home.ups.server.plug()
    await until(lambda: not home.ups.repairs, within=10)
    assert (home.story, home.protection) == ([], ("ready", None))


@pytest.mark.parametrize(
    ("model", "options", "problem"),
    [
        ("newave", {}, "cannot_arm"),
        ("xcp-9355", {"protect_delay": seconds(10)}, "delay_too_short"),
        ("apc-smt", {"protect_runtime": seconds(60)}, "runtime_too_short"),
        ("xcp-minimal", {}, "arming_unseen"),
    ],
)
async def test_a_limit_is_shown_beforehand(home_with, model, options, problem):
    home = await home_with(model, **options)
    assert home.protection == ("limited", problem)
    assert list(home.ups.repairs) == [problem]


async def test_an_action_that_goes_missing_is_a_repair(home_with):
    home = await home_with(protect_before=wait(1))
    home.hass.services.async_remove("host", "begin")
    await asyncio.sleep(40)
    assert home.ups.repairs["missing_action"]["missing"] == "host.begin"


async def test_an_outage_teaches_that_the_battery_is_too_weak(home_with):
    home = await home_with()
    home.unit.full_runtime = 50
    home.unit.set_mains(False)
    await home.until("off", within=60)
    await home.comes_back()
    await asyncio.sleep(100)
    assert home.ups.repairs["battery_weak"]["planned"] == "3 minutes"
    await home.protect(protect=False)
    await home.protect()
    assert home.protection == ("ready", None)


async def test_deleting_a_protected_ups_leaves_one_notification(
    hass, home_with, hass_storage
):
    home = await home_with("newave")
    await home.rehearse()
    await hass.config_entries.async_remove(home.ups.entry.entry_id)
    (notice,) = home.notices()
    assert "UPS was deleted, and with it the shutdown" in notice
    assert home.ups.repairs == {}
    assert not [key for key in hass_storage if home.ups.entry.entry_id in key]


async def test_a_disabled_ups_keeps_no_repair(hass, home_with):
    home = await home_with("newave")
    assert home.ups.repairs
    await hass.config_entries.async_set_disabled_by(
        home.ups.entry.entry_id, ConfigEntryDisabler.USER
    )
    assert home.ups.repairs == {}


async def test_a_runtime_limit_cannot_be_emptied_but_can_be_zero(hass, home_with):
    home = await home_with("apc-smt", protect_runtime=seconds(0), protect_charge=10)
    assert home.protection == ("ready", None)
    assert "Runtime is under" not in await home.rehearse()
    fields = (await home.ups.open_options("limits"))["data_schema"].schema
    assert "protect_runtime" in [k for k in fields if isinstance(k, probatio.Required)]


@pytest.mark.parametrize(("full", "limit"), [(240, 300), (1800, 2700)])
async def test_a_runtime_limit_that_every_cut_would_pass_is_a_repair(
    home_with, full, limit
):
    home = await home_with("apc-smt", protect_runtime=seconds(limit))
    home.unit.full_runtime = full
    await asyncio.sleep(100)
    assert home.protection == ("limited", "every_cut_stops")
    assert home.ups.repairs["every_cut_stops"]["runtime"] == f"{full // 60} minutes"


async def test_the_trigger_fires_once_also_if_shutdown_is_due_already(hass, ups):
    fired = async_mock_service(hass, "test", "fired")
    ups.unit.charge = 15
    await ups.set_mains(False)
    automation = {
        "triggers": {
            "trigger": "ups_direct.shutdown_due",
            "target": {"device_id": ups.device_id},
        },
        "actions": {"action": "test.fired", "data": {"why": "{{ trigger.reason }}"}},
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    await asyncio.sleep(5)
    await ups.reload()
    await asyncio.sleep(5)
    assert [call.data["why"] for call in fired] == ["power_failing"]
    await ups.set_mains(True)
    await ups.set_mains(False, then_wait=10)
    assert len(fired) == 2
