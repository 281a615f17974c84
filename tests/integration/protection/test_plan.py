"""What the owner is told on mains: the form, the repairs and the rehearsal."""

import asyncio

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.ups_direct.const import DOMAIN
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from tests.clock import until
from tests.integration.common import open_form, submit

from .home import HALT, seconds, wait


async def rehearse(home):
    await home.ups.act("button.rehearse", "press")
    return home.notice("rehearsal")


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


@pytest.mark.parametrize(
    ("options", "error", "said"),
    [
        ({"protect_delay": seconds(0)}, "invalid_value", "less than 5 s"),
        ({"protect_delay": {"minutes": 15}}, "invalid_value", "at most 600 s"),
        ({"protect_host_action": []}, "no_host_action", ""),
        ({"protect_host_action": [{"action": "a.b"}]}, "unknown_action", "a.b"),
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


async def test_a_form_sent_without_the_section_keeps_protection(hass, home_with):
    home = await home_with()
    await home.ups.unload()
    flows = hass.config_entries.options
    form = await flows.async_init(home.ups.entry.entry_id)
    await flows.async_configure(form["flow_id"], {"status_interval": 2})
    assert home.ups.entry.options["protect"] is True
    assert home.ups.entry.options["protect_host_action"] == HALT


async def test_a_dead_link_on_mains_is_a_repair_and_stops_nothing(home_with):
    home = await home_with()
    await home.ups.server.unplug()
    await asyncio.sleep(20)
    assert (home.protection, home.ups.repairs) == (("not_ready", "no_link"), {})
    await asyncio.sleep(100)
    assert "Cannot connect" in home.ups.repairs["no_link"]["cause"]
    assert "Cannot connect" in await rehearse(home)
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


async def test_deleting_a_protected_ups_is_not_silent(hass, home_with):
    home = await home_with()
    await hass.config_entries.async_remove(home.ups.entry.entry_id)
    assert list(home.ups.repairs) == ["protection_removed"]
    await home_with()
    assert not [key for domain, key in ir.async_get(hass).issues if domain == DOMAIN]


async def test_the_rehearsal_tells_the_plan_and_sends_no_command(home_with):
    home = await home_with("apc-smt")
    home.unit.full_runtime = 840
    assert (await rehearse(home)).startswith(
        "At today's load the battery lasts about 14 minutes. The host is told to stop "
        "after 9 minutes. The output goes 2 minutes later, and returns with mains."
    )
    assert (home.story, home.unit.commands) == ([], [])


async def test_the_rehearsal_says_what_is_guessed_off_or_in_the_way(home_with):
    home = await home_with(
        protect=False, protect_before=wait(1), answers={"name": "*a*"}
    )
    home.hass.services.async_remove("host", "halt")
    told = await rehearse(home)
    for words in ("Protection is off", "cautious guess", "up to 60 seconds", "no way"):
        assert words in told
    assert "*a*" not in told


async def test_only_an_administrator_can_rehearse(home_with, hass_admin_user):
    home = await home_with()
    hass_admin_user.groups = []
    hass_admin_user.mock_policy({"entities": True})
    with pytest.raises(Unauthorized):
        await home.ups.act(
            "button.rehearse", "press", context=Context(user_id=hass_admin_user.id)
        )


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file.update(data="junk"),
        lambda file: file.update(data={"content": [], "check": 0}),
        lambda file: file["data"]["content"]["unit"]["battery"].update(spent=1e6),
        lambda file: file.update(version=99),
    ],
)
async def test_a_damaged_store_stops_no_host(home_with, hass_storage, damage):
    home = await home_with(protect_after=seconds(60))
    await home.ups.unload()
    damage(hass_storage[f"{DOMAIN}.{home.ups.entry.entry_id}.protection"])
    home.unit.set_mains(False)
    await home.start()
    await asyncio.sleep(30)
    assert (home.story, home.protection[0]) == ([], "watching")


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
