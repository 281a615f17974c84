"""Tests, the beeper and the outlets."""

import asyncio

import pytest

from simulator.snmp import Deviation
from tests.clock import until
from upswire.errors import PowerControlDisabledError, RefusedError, ValueKeptError
from upswire.protocols.snmp.errors import ReadOnlyError

from .conftest import RFC, make

TESTABLE = ["rfc1628", "apc", "eaton", "cyberpower", "netagent"]


@pytest.mark.parametrize("name", TESTABLE)
async def test_a_test_of_a_worn_battery_fails(watch, name):
    station = await watch(make(name, replace_battery=True))
    assert await station.ups.send("start_test") is None
    assert station.values["test_result"] == "in_progress"
    await until(lambda: station.values["test_result"] == "failed", 15, step=0.5)


@pytest.mark.parametrize("name", ["rfc1628", "apc", "cyberpower"])
async def test_a_deep_test_can_be_cancelled_and_does_not_pass(attach, name):
    station = await attach(name)
    await station.ups.send("start_deep_test")
    assert (station.unit.testing, station.unit.deep_test) == (True, True)
    await station.ups.send("cancel_test")
    assert (station.unit.testing, station.status) == (False, "online")
    assert station.values["test_result"] in ("aborted", None)


@pytest.mark.parametrize("busy", ["outage", "test"])
async def test_no_test_is_ordered_during_an_outage_or_another_test(attach, busy):
    station = await attach(make("rfc1628", mains=busy != "outage"))
    station.unit.start_test()
    with pytest.raises(RefusedError):
        await station.ups.send("start_test")
    assert station.unit.commands == []


async def test_our_test_is_no_outage_before_the_card_shows_it(watch):
    late = {f"{RFC}.7.3.0": 6, f"{RFC}.6.1.0": 0}
    station = await watch(
        make("rfc1628", Deviation.TEST_READS_ON_BATTERY, overrides=late)
    )
    asyncio.get_running_loop().call_later(4, station.unit.overrides.clear)
    await station.ups.send("start_test")
    assert {each.status for each in station.seen} == {"testing"}


async def test_a_write_whose_answer_is_lost_is_read_back_and_not_repeated(attach):
    station = await attach()
    station.unit.lose_write_answers = 1
    await station.ups.send("start_test")
    assert station.unit.commands == ["upsTestId=4"]


async def test_muting_leaves_a_beeper_that_is_off_alone(attach):
    station = await attach()
    await station.ups.send("mute")
    assert (station.unit.beeper, (await station.after())["beeper"]) == ("muted", True)
    await station.ups.set("beeper", False)
    await station.ups.send("mute")
    assert (station.unit.beeper, station.values["beeper"]) == ("disabled", False)


@pytest.mark.parametrize("name", ["apc", "eaton", "cyberpower"])
async def test_an_outlet_is_switched_alone(attach, name):
    station = await attach(name)
    for on in (False, True):
        await station.ups.set("outlet_2", on)
        assert [each.on for each in station.unit.outlets[:2]] == [True, on]
        assert [station.values[f"outlet_{n}"] for n in (1, 2)] == [True, on]


async def test_outlets_have_their_names_and_need_power_control(attach):
    ups = (await attach("apc", power=False)).ups
    assert ups.capabilities.outlets[3] == "Group 3"
    with pytest.raises(PowerControlDisabledError):
        await ups.set("outlet_3", False)


async def test_a_write_that_is_acknowledged_and_ignored_is_no_success(attach):
    station = await attach(make("eaton", obeys=False))
    with pytest.raises(ValueKeptError):
        await station.ups.set("outlet_1", False)


@pytest.mark.parametrize("version", ["1", "2c"])
async def test_a_read_only_community_is_named_as_the_cause(attach, version):
    station = await attach(write_community=None, snmp_version=version)
    with pytest.raises(ReadOnlyError):
        await station.ups.send("start_test")
