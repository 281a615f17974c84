"""When a unit says that its whole output is about to go, and when it only seems to."""

import asyncio

import pytest

from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets
from tests.clock import until
from upswire.model.arming import Countdown

from .rig import answering


@pytest.mark.parametrize(
    ("block", "alarms", "status", "mains", "failing"),
    [
        ("50 d3", [55], "online", True, True),
        ("f0 1b", [168, 206], "on_battery", False, True),
        ("f0 bb", [56], "testing", True, True),
        ("f0 9b", [], "testing", True, False),
        ("40 53", [168], "on_battery", False, False),
        ("e0 53", [168], "on_battery", False, False),
        ("50 d3", [56, 168], "online", True, True),
        ("50 d3", [56], "online", True, False),
        ("10 20", [56, 168], "off", False, False),
    ],
)
async def test_status_and_alarms_together(
    attach, block, alarms, status, mains, failing
):
    rig = await attach(unit_with_outlets())
    answering(rig.unit, {0x33: block})
    for number in alarms:
        rig.unit.set_alarm(number)
    values = await rig.after()
    assert rig.ups.snapshot.status == status
    assert (values["mains"], values["power_failing"]) == (mains, failing)


async def test_an_outage_that_only_the_alarm_shows_begins_and_ends_with_a_poll(attach):
    rig = await attach(unit_with_outlets())
    answering(rig.unit, {0x33: "40 53"})
    for level in (0, 8, 0):
        rig.unit.set_alarm(168, level)
        await rig.ups.read_status()
        assert rig.values["on_battery"] is bool(level)


async def test_a_test_that_drains_the_battery_is_not_healthy(attach):
    rig = await attach(unit_with_outlets(), tick=1)
    await rig.ups.send("start_timed_test", duration=200)
    await rig.after(100)
    assert (rig.ups.snapshot.status, rig.values["power_failing"]) == ("testing", False)
    rig.unit.charge = 5
    await rig.ups.read_status()
    assert (rig.values["battery_low"], rig.values["power_failing"]) == (True, True)


async def test_a_battery_that_keeps_the_load_with_no_sign_of_a_test_is_in_earnest(
    attach,
):
    rig = await attach(unit_with_outlets(), tick=1)
    answering(rig.unit, {0x33: "f0 9b"})
    statuses = rig.record(lambda snapshot: snapshot.status)
    async with rig.monitored():
        assert await until(lambda: rig.values["on_battery"], 62, step=1) > 58
        await asyncio.sleep(20)
    assert statuses == ["online", "testing", "on_battery"]


@pytest.mark.parametrize("make", [unit_9355, unit_with_outlets])
@pytest.mark.parametrize(
    ("seconds", "failing"), [(45, True), (300, True), (400, False)]
)
async def test_the_units_own_countdown_shows_in_the_second_status_poll(
    attach, make, seconds, failing
):
    unit = make()
    unit.alarm_map.remove(55)
    rig = await attach(unit)
    for switch in unit.switches:
        unit.cycle(switch, seconds + 1)
    await rig.ups.read_status()
    assert not rig.values["power_failing"]
    unit.advance(1)
    await rig.ups.read_status()
    assert rig.ups.snapshot.countdown == Countdown(seconds, returns=True)
    assert rig.values["power_failing"] is failing


async def test_the_output_goes_with_the_last_live_outlet(attach):
    rig = await attach(unit_with_outlets())
    await rig.ups.send("outlet_1_shutdown_and_return", delay=45)
    await rig.ups.send("outlet_2_turn_off_after", delay=100)
    assert (rig.ups.snapshot.countdown, rig.values["power_failing"]) == (None, False)
    await rig.ups.set("outlet_3", False)
    assert rig.ups.snapshot.countdown.seconds > 95
    assert rig.values["power_failing"]


async def test_a_schedule_counts_down_by_the_units_clock(attach):
    unit = unit_with_outlets()
    unit.alarm_map.remove(55)
    rig = await attach(unit, tick=10)
    await rig.ups.send("turn_off_at", time="2026-01-01T12:10")
    assert not (await rig.after(280))["power_failing"]
    assert (await rig.after(25))["power_failing"]


async def test_a_countdown_that_the_owner_began_counts_where_no_status_shows_it(attach):
    rig = await attach(unit_minimal())
    await rig.ups.send("shutdown_and_return", delay=60)
    assert rig.values["power_failing"]


async def test_arming_excuses_no_alarm_that_was_there_before(attach):
    rig = await attach(unit_9355())
    rig.unit.set_alarm(206)
    await rig.after()
    await rig.ups.arm(30)
    assert (await rig.after())["power_failing"]


async def test_the_runtime_from_before_the_transfer_is_stale(attach):
    rig = await attach(unit_9355())
    rig.unit.set_mains(False)
    await rig.ups.read_status()
    assert "battery_runtime" in rig.ups.snapshot.stale
    await rig.ups.read_measurements()
    assert not rig.ups.snapshot.stale


async def test_a_new_connection_forgets_no_alarm_meanwhile(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.set_alarm(55)
    await rig.after()
    failing = rig.record(lambda snapshot: snapshot.values["power_failing"])
    await rig.ups.connect()
    await rig.after()
    assert failing == [True]
