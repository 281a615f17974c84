"""Outages, tests, alarms, and a card that has lost its UPS."""

import asyncio

import pytest

from simulator.snmp import Deviation
from tests.clock import until
from upswire.protocols.snmp.errors import UpsLostError

from .conftest import APC, RFC, XUPS, make

ALL = ["rfc1628", "apc", "eaton", "cyberpower", "mge", "netagent", "eppc"]
MGE_ALONE = {f"{RFC}.4.1.0": None, f"{RFC}.2.1.0": None, f"{RFC}.6.1.0": None}


def cards():
    return [make(name) for name in ALL] + [make("mge", overrides=MGE_ALONE)]


async def flags(station, *keys):
    values = await station.after()
    return station.status, *(values[key] for key in keys)


@pytest.mark.parametrize("card", cards(), ids=[*ALL, "mge-alone"])
async def test_an_outage_runs_its_course_in_each_mib(attach, card):
    station, keys = await attach(card), ("mains", "battery_low", "power_failing")
    card.set_mains(False)
    assert await flags(station, *keys) == ("on_battery", False, False, False)
    card.charge = 10
    assert await flags(station, *keys) == ("on_battery", False, True, True)
    card.switch_off()
    assert await flags(station, *keys) == ("off", False, True, False)
    card.set_mains(True)
    assert await flags(station, *keys) == ("off", True, True, False)
    card.switch_on()
    for mode in ("bypass", "boost", "buck"):
        card.mode = mode
        assert await flags(station, *keys) == (mode, True, True, False)


@pytest.mark.parametrize("name", ["apc", "eaton", "cyberpower", "eppc"])
async def test_eco_mode_shows_where_the_mib_has_it(attach, name):
    assert (await attach(make(name, mode="eco"))).status == "eco"


@pytest.mark.parametrize("deviation", [Deviation.SOURCE_OTHER, Deviation.SOURCE_NONE])
async def test_the_voltages_decide_where_the_source_is_named_wrongly(attach, deviation):
    station = await attach(make("rfc1628", deviation))
    assert station.status == "online"
    station.unit.set_mains(False)
    assert await flags(station, "on_battery") == ("on_battery", True)


@pytest.mark.parametrize("name", ["rfc1628", "apc", "eaton", "cyberpower", "netagent"])
@pytest.mark.parametrize("deep", [False, True])
async def test_a_test_that_reads_as_on_battery_is_no_outage(attach, name, deep):
    station = await attach(make(name, Deviation.TEST_READS_ON_BATTERY))
    station.unit.start_test(deep=deep)
    assert await flags(station, "mains") == ("testing", True)
    await asyncio.sleep(60 * deep)
    assert await flags(station, "mains") == ("testing", True)


@pytest.mark.parametrize("volts", [0, 150])
async def test_a_test_that_never_ends_hides_no_outage(attach, volts):
    stuck = {f"{RFC}.7.3.0": 5, f"{RFC}.3.3.1.3.1": volts, f"{RFC}.6.1.0": None}
    station = await attach(make("rfc1628", overrides=stuck))
    station.unit.set_mains(False)
    assert await flags(station, "mains") == ("on_battery", False)


async def test_an_old_cause_passes_for_a_test_for_forty_seconds_at_most(watch):
    station = await watch(make("apc-old", overrides={f"{APC}.3.2.5.0": 9}))
    # As on a frequency that is out of range: the input voltage stays good.
    station.unit.overrides[f"{APC}.4.1.1.0"] = 3
    await until(lambda: station.status == "testing", within=2, step=0.5)
    waited = await until(lambda: station.status == "on_battery", within=45, step=0.5)
    assert waited > 35


async def test_one_false_reading_is_no_outage(attach):
    station = await attach()
    card, receive = station.unit, station.unit.receive

    def once(data):
        card.receive, card.overrides = receive, {f"{RFC}.4.1.0": 5}
        replies = receive(data)
        card.overrides = {}
        return replies

    card.receive = once
    await station.ups.read_status()
    assert station.status == "online"


@pytest.mark.parametrize("name", ["rfc1628", "eaton"])
@pytest.mark.parametrize("padding", [[], [Deviation.ALARM_PADDING]])
async def test_an_alarm_that_replaces_another_is_seen(attach, name, padding):
    station = await attach(make(name, *padding, fan_failure=True))
    assert list(station.ups.snapshot.alarms) == ["fan_failure"]
    station.unit.fan_failure, station.unit.replace_battery = False, True
    assert (await station.after())["replace_battery"]
    assert list(station.ups.snapshot.alarms) == ["battery_needs_replacement"]
    station.unit.replace_battery = False
    assert (await station.after())["alarm"] is False


@pytest.mark.parametrize("name", ["apc-old", "cyberpower"])
async def test_a_mib_without_a_table_has_its_alarms_too(attach, name):
    overloaded = {"1.3.6.1.4.1.3808.1.1.1.4.1.1.0": 11} if name == "cyberpower" else {}
    card = make(name, replace_battery=True, load=120, overrides=overloaded)
    station = await attach(card)
    alarms = {"battery_needs_replacement", "output_overload"}
    assert (station.status, set(station.ups.snapshot.alarms)) == ("online", alarms)


async def test_good_news_in_the_table_is_no_alarm(attach):
    name = tuple(map(int, f"{XUPS}.7.6".split(".")))
    notice = {f"{XUPS}.7.1.0": 1, f"{XUPS}.7.2.1.2.12": name}
    assert (await attach(make("eaton", overrides=notice))).values["alarm"] is False


@pytest.mark.parametrize(
    "deviation",
    [Deviation.ALARM_FLOOD, Deviation.ENDLESS_WALK, Deviation.WALK_STANDS_STILL],
)
async def test_a_table_without_end_is_cut_off(attach, deviation):
    station = await attach(make("rfc1628", deviation, fan_failure=True))
    station.unit.requests.clear()
    station.unit.set_mains(False)
    await station.ups.read_status()
    assert station.status == "on_battery"
    assert "fan_failure" in station.ups.snapshot.alarms
    assert len(station.unit.requests) < 80


# EPPC has no object that says so: only rows that vanish can show it.
@pytest.mark.parametrize(
    ("name", "rows"),
    [
        *((name, []) for name in ALL if name != "eppc"),
        *((name, [Deviation.NO_ROWS_WHEN_LOST]) for name in ("rfc1628", "apc", "eppc")),
    ],
)
async def test_a_card_that_has_lost_its_ups_is_a_lost_link(watch, name, rows):
    station = await watch(make(name, *rows))
    station.unit.linked = False
    await until(lambda: station.news, within=12, step=0.5)
    assert isinstance(station.news[0], UpsLostError)
    station.unit.linked = True
    await until(lambda: station.news[-1] is None, within=6, step=0.5)


async def test_the_readings_of_a_card_that_has_just_lost_its_ups_are_dropped(attach):
    station = await attach()
    station.unit.overrides[f"{RFC}.2.4.0"] = 0
    station.unit.linked = False
    with pytest.raises(UpsLostError):
        await station.ups.measure()
    assert station.values["battery_charge"] == 100


@pytest.mark.parametrize("resting", [0, 120])
async def test_a_timer_that_stands_still_is_no_shutdown(watch, resting):
    station = await watch(make("rfc1628", overrides={f"{RFC}.8.2.0": resting}))
    await asyncio.sleep(10)
    assert not any(each.values["power_failing"] for each in station.seen)
    assert station.ups.snapshot.countdown is None


async def test_a_countdown_of_somebody_else_is_failing_power(watch):
    station = await watch()
    station.unit.shut_down_and_return(120)
    await until(lambda: station.values["power_failing"], within=5, step=0.5)
