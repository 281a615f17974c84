import asyncio
from collections import Counter
from datetime import datetime

import pytest

from simulator.xcp import Ack, unit_9355, unit_minimal, unit_with_outlets
from tests.clock import until
from upswire import Alarm, Level, Rank
from upswire.protocols.xcp import XcpDriver

from .rig import altered, answering, picked

MODELS = [unit_9355, unit_with_outlets, unit_minimal]
FLAGS = ("mains", "on_battery", "battery_low")


def state(rig):
    return (rig.ups.snapshot.status, *map(rig.values.get, FLAGS))


def with_meters(unit, meters):
    unit.meter_map = dict.fromkeys(meters, 0x51)
    unit.meters |= meters
    return unit


@pytest.mark.parametrize("printed_counts", [False, True])
async def test_a_three_phase_9355(attach, printed_counts):
    rig = await attach(unit_9355(printed_counts=printed_counts))
    rig.unit.set_alarm(262, 12)
    identity = rig.ups.identity
    assert (identity.manufacturer, identity.model) == ("Eaton", "Powerware 9355")
    assert (identity.serial_number, identity.firmware) == ("SIM9355000", "3.17")
    expected = {
        "input_voltage_l2": 231.0,
        "output_voltage_l3": 229.5,
        "power": 4050.0,
        "power_l2": 1485.0,
        "load": 33.2,
        "load_l3": 27.2,
        "battery_runtime": 1800,
        "topology": "online",
        "charger_state": "resting",
        "power_strategy": "standard",
        "battery_breaker_closed": True,
        "input_breaker_closed": "absent",
        "input_voltage": "absent",
        "rated_input_frequency": "absent",
    }
    assert picked(await rig.after(), expected) == expected
    assert rig.values["clock"].isoformat(timespec="minutes") == "2026-01-01T12:00"
    assert rig.ups.snapshot.alarms == {"too_few_power_modules": Level.CRITICAL}
    assert "exit_xcp" in rig.ups.capabilities.commands


async def test_the_9355_shows_little_at_first(attach):
    has = (await attach(unit_9355())).ups.capabilities
    assert {key for key, each in has.readings.items() if each.rank is Rank.MAIN} == {
        *("mains", "on_battery", "battery_low", "alarm", "load", "power"),
        *("battery_charge", "battery_runtime", "power_failing"),
        *("input_voltage_l1", "input_voltage_l2", "input_voltage_l3"),
    }
    assert Counter(each.rank for each in has.readings.values())[Rank.SECONDARY] <= 16
    assert {each.rank for each in has.alarms.values()} == {Rank.RARE}


@pytest.mark.parametrize("entry_size", [6, 8])
async def test_a_unit_with_outlets_strings_and_statistics(attach, entry_size):
    unit = unit_with_outlets(outlet_entry_size=entry_size)
    unit.outlets[2].on, unit.outlets[3].failed, unit.outlets[3].auto_on = False, True, 7
    unit.statistics[36], unit.clock_format = 12, "julian"
    rig = await attach(unit)
    expected = {
        "load": 30,
        "input_voltage": 230.0,
        "outlet_1": True,
        "outlet_2": False,
        "outlet_3_failed": True,
        "outlet_3_auto_off_delay": -1,
        "outlet_3_auto_on_delay": 7,
        "battery_string_2_health": 100,
        "battery_string_2_voltage": 47.8,
        "battery_string_3_state": "removed",
        "battery_string_3_health": "absent",
        "utility_failures": 12,
        "lowest_utility_voltage": 221.0,
        "totals_counted_since": datetime.fromisoformat("2026-01-01T12:00"),
        "nominal_battery_voltage": 48,
        "site_wiring_check": True,
    }
    assert picked(rig.values, expected) == expected


@pytest.mark.parametrize("make", MODELS)
async def test_reading_changes_nothing_and_every_feature_is_known(attach, make):
    rig = await attach(make())
    async with rig.monitored():
        await asyncio.sleep(30)
    await rig.ups.close()
    has, known = rig.ups.capabilities, {each.family for each in XcpDriver.features}
    features = {**has.readings, **has.settings, **has.commands}
    assert {each.family for each in features.values()} <= known | {"alarm"}
    assert rig.values.keys() == has.readings.keys() | has.settings.keys()
    assert rig.unit.commands == []


@pytest.mark.parametrize("make", MODELS)
async def test_an_outage_to_the_end_and_back_raises_no_alarm(attach, make):
    rig = await attach(make(), tick=1)
    rig.unit.full_runtime, rig.unit.recharge_time = 60, 60
    states, alarms = rig.record(lambda _: state(rig)), rig.record(lambda s: s.alarms)
    async with rig.monitored():
        rig.unit.set_mains(False)
        await asyncio.sleep(70)
        rig.unit.set_mains(True)
        await asyncio.sleep(60)
    assert states[1:3] == [
        ("on_battery", False, True, False),
        ("on_battery", False, True, True),
    ]
    assert states[3][:3] == ("off", False, False)
    assert states[-1] == ("online", True, False, False)
    assert (alarms, rig.ups.snapshot.dips) == ([{}], 0)


async def test_an_outage_shows_on_a_unit_that_vouches_for_no_bit(attach):
    rig = await attach(altered(unit_with_outlets(), status_mask=0))
    assert state(rig) == ("online", True, False, False)
    rig.unit.set_mains(False)
    await rig.ups.read_status()
    assert state(rig) == ("on_battery", False, True, False)
    rig.unit.forced_status, rig.unit.charge = 0xE0, 10
    await rig.ups.read_status()
    assert (*state(rig), rig.values["overload"]) == (
        "on_battery",
        False,
        True,
        True,
        True,
    )
    rig.unit.forced_status, rig.unit.output_on = None, False
    await rig.ups.read_status()
    assert state(rig)[:3] == ("off", False, False)


@pytest.mark.parametrize(
    ("block", "status", "detail"),
    [
        ("11 80", "off", "module_failure"),
        ("20 90", "off", "output_breaker_open"),
        ("43 d2", "online", "supporting_load"),
        ("51 82", "eco", "high_efficiency"),
        ("61 02", "boost", "double_boost"),
        ("63 82", "buck", "buck"),
        ("64 86", "bypass", "maintenance_bypass"),
        ("80 96", "bypass", "syncing_to_bypass"),
        ("90 90", "off", "inverter_starting"),
        ("e0 d2", "online", "output_overload"),
        ("f0 9a", "testing", "on_battery"),
        ("a5 82", None, None),
    ],
)
async def test_each_overall_status_with_mains(attach, block, status, detail):
    rig = await attach(answering(unit_with_outlets(), {0x33: block}))
    assert state(rig) == (status, True, False, False)
    assert rig.values["operating_state"] == detail


@pytest.mark.parametrize("mask", [0xFF, 0x00])
async def test_a_battery_test_is_not_an_outage(attach, mask):
    rig = await attach(altered(unit_with_outlets(), status_mask=mask))
    states = rig.record(lambda _: state(rig))
    results = rig.record(lambda snapshot: snapshot.values["test_result"])
    async with rig.monitored():
        for rig.unit.battery_test_fails in (False, True):
            await rig.ups.send("start_timed_test", duration=5)
            await asyncio.sleep(20)
    assert [each[0] for each in states] == ["online", "testing"] * 2 + ["online"]
    assert {each[1:] for each in states} == {(True, False, False)}
    assert results == ["not_run", "in_progress", "passed", "in_progress", "failed"]
    assert rig.values["replace_battery"]


async def test_an_outage_during_a_test_is_an_outage(attach):
    rig = await attach(unit_with_outlets())
    await rig.ups.send("start_test")
    rig.unit.set_mains(False)
    await rig.ups.read_status()
    assert state(rig) == ("on_battery", False, True, False)


async def test_a_test_that_ends_at_once_still_passes_through_in_progress(attach):
    rig = await attach(unit_9355())
    results = rig.record(lambda snapshot: snapshot.values["test_result"])
    await rig.ups.send("start_test")
    await rig.after(4)
    assert results == ["passed", "in_progress", "passed"]


async def test_an_outage_between_two_polls_is_a_dip_and_one_that_was_seen_is_not(
    attach,
):
    rig = await attach(unit_minimal())
    async with rig.monitored():
        for seconds in (0, 3):
            rig.unit.set_mains(False)
            await asyncio.sleep(seconds)
            rig.unit.set_mains(True)
            await asyncio.sleep(25)
            assert rig.ups.snapshot.dips == 1
        rig.unit.restart()
        await until(lambda: rig.values["line_events"] == 0, 11)
    assert rig.ups.snapshot.dips == 1


async def test_every_alarm_number_has_a_feature_and_an_unknown_one_is_reported(attach):
    unit = unit_with_outlets()
    unit.alarm_map = {*range(324), 400}
    rig = await attach(unit)
    has = rig.ups.capabilities
    conditions = [key for key in has.readings if key.startswith("condition_")]
    assert len(has.alarms) + len(conditions) == 325
    for number, level in ((400, 8), (193, 12), (19, 6), (150, 4)):
        unit.set_alarm(number, level)
    assert (await rig.after())["condition_battery_charging"]
    assert rig.ups.snapshot.alarms == {
        "building_alarm_1": Level.NOTICE,
        "fan_failure": Level.CRITICAL,
        "unknown_400": Level.WARNING,
    }
    assert has.name(has.alarms["unknown_400"]) == "Unknown alarm 400"
    known = {each.family for each in XcpDriver.features if isinstance(each, Alarm)}
    assert {each.family for each in has.alarms.values()} == known


async def test_a_missing_bypass_is_an_alarm_only_while_there_is_mains(attach):
    rig = await attach(unit_9355())
    rig.unit.set_alarm(105)
    assert (await rig.after())["alarm"]
    rig.unit.set_mains(False)
    assert not (await rig.after())["alarm"]


@pytest.mark.parametrize("make", [unit_9355, unit_with_outlets])
async def test_every_meter_has_a_reading_of_its_own(attach, make):
    numbers = {*range(1, 130)} - {26, 27, 73, 74, 129}
    unit = with_meters(make(), {number: 1000.0 + number for number in numbers})
    unit.meter_map |= {26: 0x42, 27: 0x42, 74: 0xE1, 129: 0xF0}
    unit.meters |= {26: 0.95, 27: 1.5, 129: 2}
    unit.clock_format = "bcd"
    rig = await attach(unit)
    assert {*rig.values.values()} >= {1000.0 + number for number in numbers}
    expected = {
        "output_power_factor": 0.95,
        "input_power_factor": None,
        "running_time": 7200,
    }
    assert picked(rig.values, expected) == expected
    assert rig.values["clock_time"].startswith("12:00")


@pytest.mark.parametrize(
    ("meters", "load"),
    [
        ({48: 59, 66: 0.7, 69: 1.3}, 59),
        ({24: 600, 72: 3000, 66: 5, 69: 10}, 20),
        ({24: 1200, 72: 3000, 66: 5, 69: 10}, 50),
        ({24: 1200, 22: 1620}, 60),
        ({66: 5, 69: 0}, None),
    ],
)
async def test_load_is_whatever_limits_the_unit(attach, meters, load):
    rig = await attach(with_meters(unit_with_outlets(), meters))
    assert rig.values["load"] == load
    assert ("load" in rig.ups.snapshot.estimated) == (48 not in meters)
    rig.unit.output_on = False
    assert (await rig.after())["load"] == 0


async def test_output_is_taken_from_the_inverter_or_the_bypass(attach):
    rig = await attach(with_meters(unit_with_outlets(), {60: 229, 54: 235, 4: 236}))
    assert (rig.values["output_voltage"], rig.values["input_voltage"]) == (229, 236)
    assert "output_voltage" in rig.ups.snapshot.estimated
    rig.unit.bypass = True
    assert (await rig.after())["output_voltage"] == 235
    rig.unit.output_on = False
    assert (await rig.after())["output_voltage"] == 0


async def test_power_is_summed_from_the_phases(attach):
    rig = await attach(with_meters(unit_9355(), {83: 100, 84: 200, 85: 300}))
    assert rig.values["power"] == 600


async def test_meters_that_are_all_zero_or_cut_off_are_unknown(attach):
    rig = await attach(unit_9355())
    for block in ("00" * 172, "0000803f"):
        answering(rig.unit, {0x34: block})
        assert (await rig.after())["battery_charge"] is None


@pytest.mark.parametrize("trouble", ["refused", "silent", "cut off"])
async def test_a_listed_block_that_does_not_come_is_left_out(serve, trouble):
    rig = await serve(unit_with_outlets())
    if trouble == "refused":
        rig.unit.refusals[0x41] = Ack.NOT_IMPLEMENTED
    elif trouble == "silent":
        rig.lose(0x41, times=100)
    else:
        answering(rig.unit, {0x41: "03 06 01"})
    async with XcpDriver(rig.config()) as ups:
        assert (await ups.read()).values["load"] == 30
        assert ups.capabilities.outlets == {}


async def test_a_block_that_stops_coming_turns_unknown_the_third_time(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.set_mains(False)
    await rig.after()
    rig.unit.unanswered.add(0x34)
    charges = [(await rig.after())["battery_charge"] for _ in range(3)]
    assert [each is None for each in charges] == [False, False, True]
    assert rig.values["on_battery"]


async def test_a_moment_on_battery_with_mains_is_no_test_and_gets_no_verdict(attach):
    rig = await attach(unit_9355())
    results = rig.record(lambda snapshot: snapshot.values["test_result"])
    async with rig.monitored():
        for block, seconds in (("f0 db", 2.5), ("50 d3", 15)):
            answering(rig.unit, {0x33: block})
            await asyncio.sleep(seconds)
    assert results == ["passed"]


async def test_alarms_do_not_wait_for_a_long_measurement_interval(attach):
    rig = await attach(answering(unit_with_outlets(), {0x33: "50 d3"}))
    async with rig.monitored(measurement_interval=600):
        await asyncio.sleep(3)
        rig.unit.set_alarm(206)
        await until(lambda: rig.values["power_failing"], 13, step=0.1)


async def test_a_lone_outlet_is_not_an_outlet(attach):
    assert (await attach(unit_with_outlets(outlets=1))).ups.capabilities.outlets == {}


async def test_a_unit_without_meters_or_alarms_still_has_a_status(attach):
    unit = unit_minimal()
    unit.meter_map, unit.alarm_map = {}, set()
    rig = await attach(unit)
    unit.set_mains(False)
    assert (await rig.after())["on_battery"]
    assert {"34", "35"}.isdisjoint(rig.heard)
