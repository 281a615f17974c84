"""What the values of a status line mean, with the quirks of real units."""

import asyncio

import pytest

from simulator.megatec import MegatecUnit
from tests.clock import until
from upswire import Rank


def saying(line):
    return MegatecUnit(replies={b"Q1": f"({line}\r".encode()})


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("248.8 000.0 211.8 020 50.0 27.0 30.0 00101000", "buck"),
        ("201.2 000.0 231.8 020 50.0 27.0 30.0 00101000", "boost"),
        ("241.1 000.0 241.2 020 50.0 2.27 30.0 00100000", "bypass"),
        ("230.0 000.0 230.0 020 50.0 27.0 30.0 00101000", "online"),
        ("000.0 000.0 230.0 020 50.0 27.0 30.0 00101000", "online"),
        ("201.2 000.0 231.8 020 50.0 27.0 30.0 00001000", "online"),
        ("006.4 000.0 230.0 020 50.0 25.0 30.0 10101000", "on_battery"),
        ("227.4 000.0 230.0 020 50.0 25.0 30.0 10001000", "on_battery"),
        ("227.4 000.0 230.0 020 50.0 25.0 30.0 10001100", "testing"),
        ("000.0 000.0 230.0 020 00.0 25.0 30.0 10001100", "on_battery"),
        ("227.4 000.0 000.0 000 50.0 25.0 30.0 00001000", "off"),
        ("000.0 000.0 000.0 020 00.0 25.0 30.0 10001000", "on_battery"),
        ("000.0 000.0 ---.- 000 00.0 25.0 30.0 10001000", "on_battery"),
    ],
)
async def test_the_status_follows_from_flags_and_voltages(bench, line, status):
    station = await bench.attach(saying(line))
    assert station.status == status
    assert station.values["on_battery"] is (status == "on_battery")
    assert station.values["mains"] is (status != "on_battery")


async def test_an_outage_runs_through_low_battery_and_off_to_mains(bench):
    station = await bench.watch()
    station.unit.charge = 22
    station.unit.set_mains(False)
    await until(lambda: station.status == "off", within=600, step=1)
    station.unit.set_mains(True)
    await until(lambda: station.status == "online", within=15)
    flags = ("mains", "on_battery", "battery_low")
    states = [(each.status, *map(each.values.get, flags)) for each in station.seen]
    assert list(dict.fromkeys(states)) == [
        ("on_battery", False, True, False),
        ("on_battery", False, True, True),
        ("off", False, False, True),
        ("off", True, False, True),
        ("online", True, False, True),
    ]
    assert not any(each.alarms for each in station.seen)


@pytest.mark.parametrize("link", ["serial", "hid"])
async def test_an_outage_shows_within_1_4_s_whenever_it_begins(bench, link):
    station = await bench.watch(link=link)
    for step in range(110):
        await asyncio.sleep(3 + step / 10)
        station.unit.set_mains(False)
        await until(lambda: station.values["on_battery"], within=1.4)
        station.unit.set_mains(True)
        await until(lambda: station.values["mains"], within=3)


async def test_a_status_poll_is_one_exchange_and_publishes_nothing_that_drifts(bench):
    station = await bench.attach()
    before = station.ups.snapshot
    station.unit.requests.clear()
    station.unit.input_voltage = 233.3
    await station.ups.read_status()
    assert station.unit.requests == [b"Q1"]
    assert station.ups.snapshot is before


@pytest.mark.parametrize("read", ["read_status", "read_measurements"])
@pytest.mark.parametrize(
    "damaged",
    [
        b"(229.4 229.4 229.4 030 50.0 27.2 31.5 11011111\r",
        b"(029.4 229.4 929.4 830 10.0 07.2 91.5 00001001\r",
    ],
)
async def test_one_wrong_line_changes_nothing(bench, read, damaged):
    station = await bench.attach()
    before = station.ups.snapshot
    station.unit.replies[b"Q1"] = damaged
    asyncio.get_running_loop().call_later(0.1, station.unit.replies.clear)
    await getattr(station.ups, read)()
    await station.ups.read()
    assert station.ups.snapshot is before


async def test_what_a_unit_lacks_is_not_declared(bench):
    station = await bench.attach(
        saying("230.0 000.0 230.0 000 00.0 00.0 00.0 00001000")
    )
    absent = {"temperature", "input_frequency", "battery_voltage", "battery_charge"}
    assert absent.isdisjoint(station.ups.capabilities.readings)
    assert station.values["load"] == 0


async def test_a_value_that_goes_missing_is_unknown(bench):
    station = await bench.attach(MegatecUnit(temperature=None))
    station.unit.temperature = 30.5
    assert (await station.after())["temperature"] == 30.5
    station.unit.temperature = None
    assert (await station.after())["temperature"] is None


@pytest.mark.parametrize(
    ("degrees", "rank"), [(25.0, Rank.RARE), (29.0, Rank.RARE), (25.1, Rank.SECONDARY)]
)
async def test_a_filler_temperature_is_off_by_default(bench, degrees, rank):
    station = await bench.attach(MegatecUnit(temperature=degrees))
    assert station.ups.capabilities.readings["temperature"].rank is rank


async def test_stuck_shutdown_and_failure_bits_mean_nothing(bench):
    station = await bench.attach(MegatecUnit(stuck_bits={1: True, 4: True}))
    assert station.values["shutdown_pending"] is None
    assert station.values["alarm"] is False


async def test_the_same_bits_count_once_they_have_been_clear(bench):
    station = await bench.attach()
    station.unit.stuck_bits = {1: True, 4: True}
    values = await station.after()
    assert values["shutdown_pending"] is values["alarm"] is True


async def test_power_is_estimated_from_the_ratings(bench):
    station = await bench.attach()
    assert station.values["rated_apparent_power"] == 1380
    assert station.values["power"] == 248
    assert {"power", "rated_apparent_power"} <= station.ups.snapshot.estimated


async def test_a_dip_between_polls_is_counted_once(bench):
    station = await bench.watch()
    for count, volts in enumerate((140.0, 0.0), 1):
        await asyncio.sleep(5)
        station.unit.dip(volts)
        await asyncio.sleep(5)
        assert station.ups.snapshot.dips == count
        assert station.values["last_dip_voltage"] == volts
    assert {each.status for each in station.seen} == {"online"}


async def test_every_short_outage_is_either_an_outage_or_a_dip(bench):
    station = await bench.watch()
    for step in range(1, 101):
        await asyncio.sleep(8.03)
        dips = station.ups.snapshot.dips
        station.seen.clear()
        station.unit.set_mains(False)
        await asyncio.sleep(step / 50)
        station.unit.set_mains(True)
        await asyncio.sleep(3)
        shown = any(each.values["on_battery"] for each in station.seen)
        assert shown + station.ups.snapshot.dips - dips == 1, step
    assert shown


@pytest.mark.parametrize("volts", [0.0, 140.0, 174.7])
@pytest.mark.parametrize("from_the_start", [True, False])
async def test_a_fault_voltage_that_stays_is_no_dip(bench, volts, from_the_start):
    fixed = volts if from_the_start else None
    station = await bench.watch(MegatecUnit(fixed_fault_voltage=fixed))
    await asyncio.sleep(10)
    station.unit.fixed_fault_voltage = volts
    await asyncio.sleep(10)
    assert station.ups.snapshot.dips == 0


@pytest.mark.parametrize("volts", [29.4, 129.4])
async def test_one_damaged_character_is_no_dip(bench, volts):
    station = await bench.watch()
    await asyncio.sleep(5)
    station.unit.dip(volts)
    await asyncio.sleep(5)
    assert station.ups.snapshot.dips == 0


async def test_a_reply_that_comes_byte_by_byte_wakes_the_program_a_few_times(
    bench, monkeypatch
):
    station = await bench.attach(link="serial", protocol="megatec")
    monkeypatch.setattr(
        station.server, "_pieces", lambda data: [bytes([b]) for b in data]
    )
    received = []
    station.ups.host.wire.on_traffic = received.append
    await station.ups.read_status()
    assert received.count(True) == 1
    assert received.count(False) <= 3
