"""Each blueprint, today's and the copies that owners hold, against a simulated unit."""

import asyncio
from datetime import datetime
from pathlib import Path
import shutil

import pytest
from pytest_homeassistant_custom_component.common import (
    async_get_persistent_notifications,
    async_mock_service,
)

from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from homeassistant.util.yaml import load_yaml_dict
from simulator.megatec import MegatecUnit
from tests.clock import until

RELEASED = Path(__file__).parent / "releases/1.0.0/blueprints"
SWITCHES = ["input_boolean.printer", "input_boolean.lamp", "input_boolean.heater"]
CAN_RETURN = ["megatec", "xcp-9355", "xcp-outlets", "apc-smt", "apc-srt"]


@pytest.fixture
async def use(hass):
    """Make an automation of a blueprint: as installed, or a copy from `1.0.0`."""

    async def create(name, folder="ups_direct", **inputs):
        blueprint = {"path": f"{folder}/{name}.yaml", "input": inputs}
        config = {"automation": {"alias": "Ours", "use_blueprint": blueprint}}
        assert await async_setup_component(hass, "automation", config)
        await hass.async_block_till_done()
        assert hass.states.get("automation.ours").state == "on"

    shutil.copytree(RELEASED, hass.config.path("blueprints/automation/1.0.0"))
    for domain in ("homeassistant", "persistent_notification"):
        assert await async_setup_component(hass, domain, {})
    yield create
    await hass.services.async_call(
        "automation", "turn_off", {"entity_id": "all"}, blocking=True
    )


@pytest.fixture(params=["ups_direct", "1.0.0"])
def folder(request):
    return request.param


def notices(hass):
    shown = async_get_persistent_notifications(hass).values()
    return [(each["title"], each["message"]) for each in shown]


async def test_an_outage_and_its_end_are_notified(hass, install, use, folder):
    ups = await install("apc-smt")
    await use("outage_notification", folder, ups=[ups.device_id])
    await ups.set_mains(False, then_wait=190)
    await ups.set_mains(True)
    assert notices(hass) == [
        ("UPS: power lost", "Mains has failed. Battery at 100 %. Runtime 30 min."),
        (
            "UPS: power restored",
            "Mains is back after 3 min. Battery at 90 %. Runtime 26 min.",
        ),
    ]


async def test_a_notice_says_at_most_of_an_end_that_nobody_saw(hass, ups, use):
    await use("outage_notification", ups=[ups.device_id])
    await ups.set_mains(False)
    await ups.unload()
    await ups.set_mains(True)
    await ups.reload()
    await asyncio.sleep(3)
    assert notices(hass)[-1][1].startswith("Mains is back after at most ")


async def test_a_notice_leaves_out_an_unknown_runtime(hass, ups, use, folder):
    sent = async_mock_service(hass, "notify", "send_message")
    more = async_mock_service(hass, "test", "more")
    await use(
        "outage_notification",
        folder,
        ups=[ups.device_id],
        recipients=["notify.phone"],
        more_actions=[{"action": "test.more", "data": {"said": "{{ message }}"}}],
    )
    await ups.set_mains(False)
    assert sent[0].data["entity_id"] == ["notify.phone"]
    charge = "100" if folder == "1.0.0" else "about 100"
    assert sent[0].data["message"] == f"Mains has failed. Battery at {charge} %."
    assert more[0].data["said"] == sent[0].data["message"]
    assert notices(hass) == []


@pytest.fixture
async def switches(hass):
    """Return the states of two switches that are on and one that is off."""
    config = {
        "input_boolean": {
            "printer": {"initial": True},
            "lamp": {"initial": False},
            "heater": {"initial": True},
        },
        "input_text": {"memory": {}},
    }
    for domain in ("input_boolean", "input_text", "scene"):
        assert await async_setup_component(hass, domain, config)
    return lambda: [hass.states.get(each).state for each in SWITCHES]


async def switch(hass, action, entity_id):
    await hass.services.async_call(
        "input_boolean", action, {"entity_id": entity_id}, blocking=True
    )


@pytest.mark.parametrize("inputs", [{}, {"memory": "input_text.memory"}])
async def test_only_what_was_on_is_restored(hass, ups, use, switches, folder, inputs):
    await use("shed_load", folder, ups=ups.device_id, switches=SWITCHES, **inputs)
    await ups.set_mains(False, then_wait=115)
    assert switches() == ["on", "off", "on"]
    await asyncio.sleep(10)
    assert switches() == ["off", "off", "off"]
    await ups.set_mains(True)
    assert switches() == ["on", "off", "on"]

    # What was shed last time is forgotten.
    await switch(hass, "turn_off", SWITCHES[0])
    await ups.set_mains(False)
    await ups.set_mains(True)
    assert switches() == ["off", "off", "on"]


async def test_shed_load_is_restored_after_a_restart(hass, ups, use, switches, folder):
    await use(
        "shed_load",
        folder,
        ups=ups.device_id,
        switches=SWITCHES,
        memory="input_text.memory",
    )
    await ups.set_mains(False, then_wait=125)
    async with ups.restarting():
        ups.unit.set_mains(True)
        hass.states.async_set(SWITCHES[0], "unavailable")
    await asyncio.sleep(60)
    hass.states.async_set(SWITCHES[0], "off")
    await asyncio.sleep(1)
    assert switches() == ["on", "off", "on"]


async def test_many_switches_come_back_with_no_helper_though_the_ups_is_late(
    hass, ups, use
):
    config = {f"load_{n}": {"initial": n != 7} for n in range(40)}
    assert await async_setup_component(hass, "input_boolean", {"input_boolean": config})
    many = [f"input_boolean.{name}" for name in config]

    def off():
        return [each for each in many if hass.states.is_state(each, "off")]

    await use("shed_load", ups=ups.device_id, switches=many, after={"seconds": 5})
    await ups.set_mains(False, then_wait=10)
    assert off() == many
    async with ups.restarting():
        await ups.server.unplug()
        ups.unit.set_mains(True)
    await asyncio.sleep(20)
    assert off() == many
    await ups.server.plug()
    await until(lambda: off() == ["input_boolean.load_7"], within=60, step=0.5)


@pytest.fixture
def host(hass):
    """Return the calls to shut the host down."""
    return async_mock_service(hass, "hassio", "host_shutdown")


@pytest.mark.parametrize("model", CAN_RETURN)
@pytest.mark.parametrize("mains_returns_early", [False, True])
async def test_the_host_goes_down_and_comes_back(
    hass, install, use, host, model, mains_returns_early
):
    ups = await install(model, power=True)
    seen = []
    hass.services.async_register(
        "test", "own", lambda _: seen.append((list(ups.unit.commands), len(host)))
    )
    await use(
        "safe_shutdown",
        "1.0.0",
        ups=ups.device_id,
        time_on_battery={"minutes": 1},
        before=[{"action": "test.own"}],
    )
    await ups.set_mains(False, then_wait=55)
    assert (seen, ups.unit.commands, host) == ([], [], [])
    await until(lambda: host, within=20, step=0.1)
    assert seen == [([], 0)]
    assert ups.unit.commands

    await ups.unload()
    ups.unit.set_mains(mains_returns_early)
    assert await until(lambda: not ups.unit.output_on, within=200, step=0.5) > 115
    ups.unit.set_mains(True)
    await until(lambda: ups.unit.output_on, within=300, step=1)
    assert len(host) == 1


async def test_a_second_reason_does_not_start_the_countdown_again(install, use, host):
    ups = await install("apc-smt", power=True)
    await use(
        "safe_shutdown",
        "1.0.0",
        ups=ups.device_id,
        runtime_below={"minutes": 7},
        time_on_battery={"minutes": 1},
    )
    await ups.set_mains(False)
    ups.unit.charge = 22
    await until(lambda: host, within=20, step=0.1)
    sent = list(ups.unit.commands)
    await asyncio.sleep(90)
    assert (len(host), ups.unit.commands) == (1, sent)


async def test_a_low_battery_starts_the_shutdown(install, use, host):
    ups = await install("apc-smt", power=True)
    await use("safe_shutdown", "1.0.0", ups=ups.device_id, runtime_below={"seconds": 1})
    await ups.set_mains(False)
    ups.unit.charge = 15
    await until(lambda: host, within=10)
    assert ups.unit.commands


async def test_a_low_megatec_battery_never_cuts_the_host_off_early(install, use, host):
    ups = await install("megatec", power=True)
    await use("safe_shutdown", "1.0.0", ups=ups.device_id)
    await ups.set_mains(False)
    ups.unit.charge = 19
    await until(lambda: host, within=10)
    await asyncio.sleep(115)
    assert ups.unit.output_on


async def test_a_self_test_starts_no_shutdown(install, use, host):
    ups = await install("megatec", power=True)
    await use(
        "safe_shutdown", "1.0.0", ups=ups.device_id, time_on_battery={"seconds": 5}
    )
    ups.unit.stuck_bits = {6: True}
    ups.unit.start_test(600)
    await asyncio.sleep(60)
    assert ups.state("binary_sensor.battery_low") == "on"
    assert (host, ups.unit.commands) == ([], [])


@pytest.mark.parametrize("mains", [False, True])
async def test_a_lost_link_shuts_down_only_on_battery(install, use, host, mains):
    ups = await install("megatec", power=True)
    await use("safe_shutdown", "1.0.0", ups=ups.device_id)
    await ups.set_mains(mains)
    await ups.server.unplug()
    await asyncio.sleep(30)
    assert host == []
    await asyncio.sleep(30)
    assert len(host) == (not mains)


@pytest.mark.parametrize(
    ("unit", "power", "cause"),
    [
        ("megatec", False, "needs the option to allow power control"),
        ("newave", True, "does not support “Shut down and return”"),
        (MegatecUnit(ignores_shutdown=True), True, "it did not take effect"),
    ],
)
async def test_the_host_shuts_down_though_the_ups_will_not(
    install, use, host, caplog, unit, power, cause
):
    ups = await install(unit, power=power)
    await use(
        "safe_shutdown", "1.0.0", ups=ups.device_id, time_on_battery={"seconds": 5}
    )
    ups.unit.set_mains(False)
    await until(lambda: host, within=30, step=0.1)
    assert cause in caplog.text


@pytest.mark.parametrize(
    "own", [{"action": "test.fail"}, {"action": "test.gone"}, {"delay": "01:00:00"}]
)
async def test_own_actions_that_fail_or_hang_stop_nothing(
    hass, install, use, host, own
):
    def fail(call):
        raise HomeAssistantError

    hass.services.async_register("test", "fail", fail)
    ups = await install("megatec", power=True)
    await use(
        "safe_shutdown",
        "1.0.0",
        ups=ups.device_id,
        time_on_battery={"seconds": 5},
        before=[own],
    )
    ups.unit.set_mains(False)
    await until(lambda: host, within=75, step=0.1)
    assert ups.unit.commands == ["S02R0003"]


@pytest.mark.parametrize(("charge", "shutdowns"), [(15, 1), (60, 0)])
async def test_starting_on_a_battery_known_to_be_low_shuts_down(
    hass, install, use, host, charge, shutdowns
):
    ups = await install("apc-smt", power=True)
    ups.unit.charge = 15
    await ups.set_mains(False)
    await use("safe_shutdown", "1.0.0", ups=ups.device_id, runtime_below={"seconds": 1})
    async with ups.restarting():
        ups.unit.charge = charge
    await asyncio.sleep(10)
    assert len(host) == shutdowns


@pytest.fixture
def monthly(use, freezer, folder):
    """Schedule the test for ten seconds from now, or for that time on another day."""

    async def schedule(ups, day=5):
        freezer.move_to(datetime(2030, 3, 5, 9, 59, 50, tzinfo=dt_util.now().tzinfo))
        button = ups.entity_id("button.start_test")
        await use("monthly_test", folder, test_button=button, day=day)

    return schedule


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
async def test_a_passed_test_is_not_reported(hass, install, monthly, model):
    ups = await install(model)
    await monthly(ups)
    await until(lambda: ups.unit.commands, within=15, step=0.1)
    await asyncio.sleep(120)
    assert hass.states.get("automation.ours").attributes["current"] == 0
    assert (len(ups.unit.commands), notices(hass)) == (1, [])


async def test_a_failed_test_is_reported(hass, ups, monthly):
    await monthly(ups)
    await until(lambda: ups.state("sensor.status") == "testing", within=15)
    ups.unit.charge = 10
    await asyncio.sleep(30)
    assert [title for title, _ in notices(hass)] == ["UPS: battery test failed"]


async def test_no_test_runs_on_another_day(ups, monthly):
    await monthly(ups, day=6)
    await asyncio.sleep(30)
    assert ups.unit.commands == []


async def test_a_test_that_cannot_run_is_reported(hass, ups, monthly):
    await monthly(ups)
    await ups.set_mains(False, then_wait=920)
    assert [title for title, _ in notices(hass)] == ["UPS: battery test gave no result"]
    assert ups.unit.commands == []


async def run_actions(hass):
    await hass.services.async_call(
        "automation", "trigger", {"entity_id": "automation.ours"}, blocking=True
    )


async def test_run_actions_gives_a_sample_notice(hass, ups, use):
    await use("outage_notification", ups=ups.device_id)
    await run_actions(hass)
    assert notices(hass) == [
        ("UPS: sample notice", "This is how you will hear of an outage.")
    ]


async def test_run_actions_sheds_nothing_before_its_time(hass, ups, use, switches):
    await use("shed_load", ups=ups.device_id, switches=SWITCHES)
    await ups.set_mains(False)
    await run_actions(hass)
    assert switches() == ["on", "off", "on"]


async def test_the_monthly_test_offers_only_battery_tests(hass, install):
    ups = await install("apc-smt", power=True)
    path = hass.config.path("blueprints/automation/ups_direct/monthly_test.yaml")
    inputs = load_yaml_dict(path)["blueprint"]["input"]
    wanted = inputs["test_button"]["selector"]["entity"]["filter"]["device_class"]
    buttons = hass.states.async_all("button")
    offered = [
        b.entity_id for b in buttons if b.attributes.get("device_class") == wanted
    ]
    assert offered == [ups.entity_id("button.start_test")]
