import asyncio
from contextlib import suppress
from itertools import groupby
from random import Random

import pytest

from simulator.faults import Fault, Faults
from simulator.megatec import MegatecUnit
from tests.clock import until
from upswire import Identity, create_driver
from upswire.errors import BadAnswerError, DifferentUnitError, RefusedError, UpsError

STEADY = {
    "battery_low": False,
    "alarm": False,
    "shutdown_pending": False,
    "test_result": None,
    "load": 30,
    "temperature": 31.5,
    "rated_battery_voltage": 24,
}
OTHERS = {
    "model": {"model": "Other"},
    "maker": {"maker": "Other"},
    "version only": {"maker": "", "model": ""},
    "per cell": {"online": True},
}


@pytest.mark.parametrize(
    ("link", "dialect", "polls"),
    [("serial", "Q1", 10_000), ("tcp", "QS", 2_000), ("hid", "Q1", 2_000)],
)
async def test_damaged_replies_cause_nothing_false(bench, link, dialect, polls):
    """Every 100 polls, mains fails for longer than a reply can be late."""
    station = await bench.watch(MegatecUnit(dialect=dialect), link)
    unit, chance = station.unit, Random(1)
    unit.recharge_time = 60
    station.server.faults = Faults(seed=1, rate=0.05)
    turns = polls // 100
    for _ in range(turns):
        await asyncio.sleep(65 + chance.random())
        assert {each.status for each in station.seen} <= {"online"}
        unit.set_mains(False)
        await asyncio.sleep(6)
        unit.set_mains(True)
        await asyncio.sleep(10)
        statuses = [key for key, _ in groupby(each.status for each in station.seen)]
        assert statuses[-2:] == ["on_battery", "online"]
        assert statuses.count("on_battery") == 1
        for each in station.seen:
            assert STEADY.items() <= each.values.items()
            assert each.values["input_voltage"] in (229.4, 0)
        station.seen.clear()
        wanted, sent = not unit.beeper, len(unit.commands)
        with suppress(UpsError):  # a run of damage may stop it, but never doubles it
            await station.ups.set("beeper", wanted)
            assert unit.beeper is wanted
        assert unit.commands[sent:] in ([], ["Q"])
    assert len(unit.commands) >= 0.95 * turns
    assert station.news == []
    assert station.ups.snapshot.dips == 0
    assert station.server.faults.injected.keys() == set(Fault)


async def test_lines_that_never_agree_are_no_reading(bench):
    station = await bench.attach()
    unit = station.unit

    def flicker(_request):
        unit.failed, unit.beeper = True, not unit.beeper

    unit.record = flicker
    with pytest.raises(BadAnswerError, match="no two status lines"):
        await station.ups.read_status()
    assert station.values["alarm"] is False


@pytest.mark.parametrize("link", ["serial", "hid"])
async def test_an_endless_stream_is_a_lost_link_and_no_reading(bench, link):
    station = await bench.watch(link=link)
    station.server.silent = True
    station.server.start_junk()
    await until(lambda: station.news, within=10)
    await asyncio.sleep(60)
    station.server.stop_junk()
    station.server.silent = False
    await until(lambda: station.news[1:] == [None], within=5)
    assert station.seen == []


async def test_a_unit_that_restarts_is_not_missed(bench):
    station = await bench.watch()
    station.server.silent = True
    await asyncio.sleep(3)
    station.unit.restart()
    station.server.silent = False
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=3)
    assert station.news == []


async def test_usb_is_found_again_under_another_node_number(bench, hidraw):
    station = await bench.watch(link="hid")
    hidraw.detach(0)
    await station.server.unplug()
    await until(lambda: station.news, within=10)
    assert station.news[0].key == "usb_not_found"

    await station.server.plug()
    hidraw.attach(station.server, number=7)
    await until(lambda: station.news[1:] == [None], within=5)


@pytest.mark.parametrize("other", OTHERS)
async def test_a_swap_that_costs_no_poll_is_noticed_before_a_command(bench, other):
    station = await bench.attach()
    station.server.unit = MegatecUnit(**OTHERS[other])
    with pytest.raises(DifferentUnitError):
        await station.ups.send("shutdown", delay=0)
    with pytest.raises(DifferentUnitError):
        await station.ups.set("beeper", False)
    with pytest.raises(DifferentUnitError):
        await station.ups.read()
    assert station.unit.commands == []


@pytest.mark.parametrize("other", [{"cells": 6}, {"nominal_current": 3}])
async def test_units_without_a_name_are_told_apart_by_their_ratings(bench, other):
    nameless = {b"I": b"NAK\r"}
    station = await bench.attach(MegatecUnit(replies=nameless))
    station.server.unit = MegatecUnit(replies=nameless, **other)
    with pytest.raises(DifferentUnitError):
        await station.ups.send("shutdown", delay=0)


@pytest.mark.parametrize("gap", [1.5, 20])
async def test_another_units_outage_is_not_taken_for_ours(bench, gap):
    station = await bench.watch()
    ours, other = station.unit, MegatecUnit(model="Other")
    other.set_mains(False)
    station.server.silent = True
    await asyncio.sleep(gap)
    station.server.unit, station.server.silent = other, False
    await asyncio.sleep(20)
    with pytest.raises(DifferentUnitError):
        await station.ups.send("start_test")
    assert (len(station.news), station.seen, other.commands) == (1, [], [])

    station.server.unit = ours
    await until(lambda: station.news[1:] == [None], within=5)


@pytest.mark.parametrize("answer", [b"", b"NAK\r", b"#" + b" " * 37 + b"\r"])
async def test_a_unit_that_stops_giving_its_name_is_watched_but_not_told(bench, answer):
    station = await bench.watch()
    station.unit.replies[b"I"] = answer
    await station.server.unplug()
    await station.server.plug()
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=6)
    with pytest.raises(RefusedError, match="may be another one"):
        await station.ups.send("shutdown", delay=0)
    assert (station.unit.commands, station.news) == ([], [])


async def test_new_firmware_or_another_voltage_setting_is_the_same_unit(bench):
    station = await bench.attach()
    station.server.unit = MegatecUnit(
        version="V2.0", nominal_voltage=240, nominal_current=5
    )
    await station.ups.send("start_test")
    assert station.ups.identity.firmware == "V2.0"
    assert (await station.after())["rated_voltage"] == 240


async def test_a_name_from_an_earlier_run_is_held_to_unless_not_asked(bench):
    config = (await bench.attach()).ups.config
    strict = create_driver(config)
    trusting = create_driver(config.with_options(skip_identity=True))
    strict.identity = trusting.identity = Identity("Simulated", "Other")
    with pytest.raises(DifferentUnitError):
        await strict.connect()
    async with trusting:
        await trusting.send("start_test")
