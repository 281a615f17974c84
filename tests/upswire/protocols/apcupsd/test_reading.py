import asyncio
from datetime import datetime

import pytest

from simulator.apcupsd import ApcupsdUnit
from simulator.server.sessions import Mishap
from tests.clock import until
from upswire import errors

SELF_TEST = {"LASTXFER": "Automatic or explicit self test"}
GOOD, GONE = {"LINEV": "227.5 Volts"}, {"LINEV": "007.1 Volts"}


def dump(status, **fields):
    named = {"APC": "001,001,0001", "STATUS": status, **fields, "END APC": "now"}
    return ApcupsdUnit(f"{name:9}: {value}" for name, value in named.items())


@pytest.fixture
async def station(bench):
    return await bench.watch(ApcupsdUnit(), "apcupsd")


async def test_old_units_and_padding_are_read(bench):
    unit = dump(
        "ONBATT ",
        MODEL="Back-UPS CS 500 ",
        STATFLAG="0x10 Status Flag",
        LOADPCT=" 47.0 Percent Load Capacity",
        TIMELEFT=" 14.8 Minutes",
        ITEMP="29.2 C Internal",
        NOMBATTV=" 12.0",
        OUTPUTV="N/A",
    )
    station = await bench.attach(unit, "apcupsd")
    numbers = {k: v for k, v in station.values.items() if not isinstance(v, bool)}
    assert numbers == {
        "load": 47,
        "battery_runtime": 888,
        "temperature": 29.2,
        "rated_battery_voltage": 12,
    }
    assert station.ups.identity.model == "Back-UPS CS 500"
    assert (station.status, station.values["alarm"]) == ("on_battery", False)


@pytest.mark.parametrize(
    ("words", "fields", "status", "failing"),
    [
        ("ONLINE", SELF_TEST, "online", False),
        ("BOOST ONLINE", {}, "boost", False),
        ("ONLINE LOWBATT", {}, "online", False),
        ("ONBATT", GOOD, "on_battery", False),
        ("ONBATT", SELF_TEST | GOOD, "testing", False),
        ("ONBATT", SELF_TEST | GONE, "on_battery", False),
        ("ONBATT", SELF_TEST, "on_battery", False),
        ("ONBATT", SELF_TEST | GOOD | {"TONBATT": "41 Seconds"}, "on_battery", False),
        ("ONBATT LOWBATT", SELF_TEST | GOOD, "on_battery", True),
        ("ONBATT", {"SELFTEST": "IP"}, "testing", False),
        ("CAL ONBATT", GOOD, "testing", False),
        ("CAL ONBATT", GONE, "on_battery", False),
        ("SHUTTING DOWN", {}, "on_battery", True),
        ("SHUTTING DOWN", {"STATFLAG": "0x05000310"}, "on_battery", True),
        ("SHUTTING DOWN", {"STATFLAG": "0x05000208"}, "online", False),
        ("ONBATT SLAVE", {"STATFLAG": "0x05800410"}, "on_battery", True),
    ],
)
async def test_a_test_is_no_outage_and_an_outage_no_test(
    bench, words, fields, status, failing
):
    station = await bench.attach(dump(words, **fields), "apcupsd")
    assert (station.status, station.values["power_failing"]) == (status, failing)


async def test_an_old_self_test_hides_an_outage_for_40_seconds_at_most(bench):
    station = await bench.watch(dump("ONBATT", **SELF_TEST, **GOOD), "apcupsd")
    assert await until(lambda: station.values["on_battery"], 41, step=0.5) > 39


async def test_a_test_at_the_unit_gets_its_verdict(station):
    station.unit.start_test()
    await until(lambda: station.values["test_result"] == "passed", within=11, step=0.1)
    assert {str(each.status) for each in station.seen} == {"testing", "online"}


@pytest.mark.parametrize(
    ("words", "flags"), [("COMMLOST", "0x05000100"), ("", "0x07000000 Status Flag")]
)
async def test_a_server_without_its_unit_is_a_lost_link(bench, words, flags):
    with pytest.raises(errors.StaleDataError):
        await bench.attach(dump(words, STATFLAG=flags), "apcupsd")


async def test_the_servers_own_shutdown_is_failing_power(station):
    station.unit.set_mains(False)
    station.unit.shutting_down = True
    await until(lambda: station.values["power_failing"], within=0.3)
    assert station.values["battery_low"] is False


async def test_a_missing_battery_is_an_alarm(station):
    station.unit.overrides["STATFLAG"] = "0x01000008"
    await until(lambda: "battery_disconnected" in station.ups.snapshot.alarms, 0.3)


async def test_a_transfer_between_two_polls_is_a_dip_unless_it_was_a_test(station):
    for fields in ({"NUMXFERS": 1}, {"NUMXFERS": 3}, {"NUMXFERS": 4, **SELF_TEST}):
        station.unit.overrides |= fields
        await asyncio.sleep(1)
    assert station.ups.snapshot.dips == 2


async def test_the_log_is_the_history(station):
    station.unit.events = ["2026-01-02 03:04:05 +0100  Power failure.", "odd\x1b"]
    first, second = await station.ups.history()
    assert first.time == datetime.fromisoformat("2026-01-02 03:04:05")
    assert (first.name, second.time, second.name) == ("Power failure.", None, "odd")


async def test_the_connection_is_kept_and_made_again_after_a_silence(bench):
    station = await bench.attach(ApcupsdUnit(), "apcupsd")
    await station.after(10)
    assert station.server.connections == 1
    assert (await station.after(20))["mains"]
    assert station.server.connections == 2


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (Mishap.HANG, "no whole reply came within 7.5 s"),
        (Mishap.CLOSE_MID_LIST, "it hung up"),
        (Mishap.FLOOD, "longer than 256 KiB"),
        (Mishap.ENDLESS_LINE, "longer than 1024 bytes"),
    ],
)
async def test_a_broken_server_is_a_lost_link_with_its_cause(station, mishap, cause):
    station.server.mishap = mishap
    await until(lambda: station.news, within=9, step=0.5)
    assert cause in str(station.news[0])
    station.server.mishap = None
    await until(lambda: station.news[-1] is None, within=9, step=0.1)


async def test_a_reply_that_is_no_status_is_named(bench):
    with pytest.raises(errors.ServerFailedError, match="no whole status"):
        await bench.attach(ApcupsdUnit(["Invalid command"]), "apcupsd")
