"""Each odd status here is one that NUT's library of device dumps shows."""

import asyncio

import pytest

from simulator.nut import NutUnit
from tests.clock import until
from upswire import Status
from upswire.errors import StaleDataError

from .rig import dump, ever, follow, notices

GOOD, GONE = {"input_voltage": 230}, {"input_voltage": 0}
TESTING = {"ups_test_result": "In progress"}
INTERACTIVE = {"ups_type": "offline / line interactive", **GOOD}


@pytest.mark.parametrize(
    ("words", "variables", "status"),
    [
        ("HB OL", {}, "online"),
        ("OL HE", {}, "eco"),
        ("OB", GOOD, "on_battery"),
        ("OL OB", GOOD, "online"),
        ("OL OB", GONE, "on_battery"),
        ("OL OB", {}, "on_battery"),
        ("OL DISCHRG OB", {f"input_L{n}-N_voltage": 229 for n in "123"}, "online"),
        ("OL DISCHRG", GOOD, "online"),
        ("OL DISCHRG", {}, "online"),
        ("OL DISCHRG", GONE, "on_battery"),
        ("OL DISCHRG", {"input_voltage": 150, "input_transfer_low": 170}, "on_battery"),
        ("OL DISCHRG", {**GOOD, "input_transfer_low": -96}, "online"),
        ("OL DISCHRG", TESTING, "testing"),
        ("OL CAL", {}, "testing"),
        ("OB CAL", {}, "testing"),
        ("OB CAL", GONE, "on_battery"),
        ("OB CAL LB", GOOD, "on_battery"),
        ("OB DISCHRG", {**TESTING, **GOOD}, "testing"),
        ("OB DISCHRG", TESTING, "on_battery"),
        ("OL CHRG TRIM OFF", {"output_voltage": "0.0"}, "off"),
        ("OL CHRG OFF", {"output_voltage": 231}, "online"),
        ("OL OFF", {"ups_load": 67}, "online"),
        ("OFF", {**GOOD, "output_voltage": 234}, "online"),
        ("OB OFF OB", {}, "on_battery"),
        ("OB OFF", {"output_voltage": 0}, "off"),
        ("OL BYPASS", {"ups_type": "online"}, "bypass"),
        ("OL BYPASS", {**INTERACTIVE, "output_voltage": 250}, "boost"),
        ("OL BYPASS", {**INTERACTIVE, "output_voltage": 230}, "online"),
        ("OL CHRG LB", {}, "online"),
        ("TRIM", {}, "buck"),
        ("BOOST BYPASS", {}, "boost"),
    ],
)
async def test_an_odd_status_is_neither_a_false_outage_nor_a_missed_one(
    bench, words, variables, status
):
    station = await bench.attach(dump(words, **variables), "nut")
    on_battery = status == "on_battery"
    assert (station.status, station.values["on_battery"]) == (status, on_battery)
    assert station.values["power_failing"] == (on_battery and "LB" in words)


async def test_a_power_strip_has_outlets_and_no_status(bench):
    strip = dump("", device_type="pdu", outlet_1_status="On", outlet_1_desc="A1")
    station = await follow(bench, strip)
    await asyncio.sleep(15)
    assert (station.status, station.news) == (None, [])
    assert dict(station.values) == {"alarm": False, "outlet_1": True}
    assert station.ups.capabilities.outlets == {1: "A1"}


@pytest.mark.parametrize(
    ("name", "text", "key", "value"),
    [
        ("battery_charge", "089.0", "battery_charge", 89),
        ("battery_charge", "255", "battery_charge", None),
        ("battery_runtime", "01406", "battery_runtime", 1406),
        ("battery_runtime", "0", "battery_runtime", None),
        ("battery_runtime", "65535", "battery_runtime", None),
        ("battery_runtime", "3932100", "battery_runtime", None),
        ("ups_temperature", "255", "temperature", None),
        ("ups_load", "nan", "load", None),
        ("output_realpower", "204.00", "power", 204),
        ("input_L1_current", "1.5", "input_current_l1", None),
    ],
)
async def test_a_stand_in_for_a_number_is_no_reading(bench, name, text, key, value):
    station = await bench.attach(dump("OL", **{name: text}), "nut")
    assert station.values.get(key) == value
    assert (key in station.ups.capabilities.readings) == (value is not None)


async def test_a_stand_in_for_a_serial_number_is_none(bench):
    unit = dump("OL", device_serial="Unknown", ups_serial="000000", ups_mfr="APC")
    identity = (await bench.attach(unit, "nut")).ups.identity
    assert (identity.serial_number, identity.manufacturer) == (None, "APC")


async def test_a_variable_that_comes_late_becomes_a_reading(bench):
    station = await follow(bench, dump("OL"))
    station.unit.overrides["battery.charge"] = "80"
    await until(lambda: station.values.get("battery_charge") == 80, within=11)


async def test_a_charge_that_keeps_falling_beside_online_is_an_outage(bench):
    station = await follow(bench, dump("OL DISCHRG", battery_charge=100))
    for charge, status in ((99, "online"), (98, "online"), (97, "on_battery")):
        station.unit.overrides["battery.charge"] = str(charge)
        await asyncio.sleep(3)
        assert station.status == status


@pytest.mark.parametrize(
    ("word", "key", "value"),
    [
        ("LB", "battery_low", True),
        ("RB", "replace_battery", True),
        ("OFF", "status", Status.OFF),
    ],
)
async def test_a_warning_on_mains_has_to_last(bench, word, key, value):
    station = await follow(bench, dump("OL", output_voltage=0))

    def shown():
        return [{**s.values, "status": s.status}[key] for s in station.seen]

    for words, seconds in ((f"OL {word}", 2), ("OL", 6)):
        station.unit.overrides["ups.status"] = words
        await asyncio.sleep(seconds)
    assert value not in shown()
    station.unit.overrides["ups.status"] = f"OL {word}"
    await until(lambda: value in shown(), within=7)


async def test_alarms_are_shown_in_the_servers_words(bench):
    station = await follow(bench)
    station.unit.alarm = "Battery bad! Fan <b>2</b> failed!"
    await until(lambda: station.values["alarm"], within=0.3)
    has = station.ups.capabilities.alarms
    names = [has[key].name for key in station.ups.snapshot.alarms]
    assert names == ["Battery bad", "Fan <b>2</b> failed"]
    station.unit.alarm = ""
    await until(lambda: not station.ups.snapshot.alarms, within=0.3)


async def test_a_runtime_that_the_server_has_not_read_again_stays_stale(bench):
    station = await follow(bench, dump("OL", battery_runtime=600))
    station.unit.overrides["ups.status"] = "OB"
    await asyncio.sleep(4)
    assert station.ups.snapshot.stale == {"battery_runtime"}
    station.unit.overrides["battery.runtime"] = "400"
    await until(lambda: not station.ups.snapshot.stale, within=1.5)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda unit: setattr(unit, "linked", False),
        lambda unit: setattr(unit, "driver_connected", False),
        lambda unit: unit.overrides.update({"ups.status": "WAIT"}),
        lambda unit: unit.overrides.update({"ups.status": ""}),
    ],
)
async def test_stale_data_is_a_lost_link_that_heals(bench, spoil):
    station = await follow(bench)
    spoil(station.unit)
    await until(lambda: station.news, within=9, step=0.5)
    assert isinstance(station.news[0], StaleDataError)
    station.unit.linked = station.unit.driver_connected = True
    station.unit.overrides.clear()
    await until(lambda: station.news[-1] is None, within=1)
    assert ever(station, "on_battery") <= {False}


async def test_a_forced_shutdown_is_failing_power_even_on_mains(bench):
    station = await follow(bench)
    station.unit.forced_shutdown = True
    await until(lambda: station.values["power_failing"], within=0.3)
    assert (station.values["on_battery"], notices(station)) == (False, [])


async def test_a_forced_shutdown_during_a_short_loss_of_the_link_counts(bench):
    station = await follow(bench)
    station.server.silent = station.unit.forced_shutdown = True
    await until(lambda: station.news, within=9, step=0.5)
    station.server.silent = False
    await until(lambda: station.values["power_failing"], within=7, step=0.1)


async def test_a_forced_shutdown_that_is_found_on_battery_counts(bench):
    station = await bench.attach(dump("FSD OB"), "nut")
    assert (station.values["power_failing"], notices(station)) == (True, [])


async def test_a_forced_shutdown_that_was_left_over_on_mains_stops_nothing(bench):
    unit = NutUnit()
    unit.forced_shutdown = True
    station = await follow(bench, unit)
    assert notices(station) == ["forced_shutdown_left_over"]
    for mains in (False, True):
        unit.set_mains(mains)
        await asyncio.sleep(3)
    assert ever(station, "power_failing") == {False}

    station.server.restart()
    await until(lambda: not notices(station), within=2)
    unit.forced_shutdown = True
    await until(lambda: station.values["power_failing"], within=0.3)


async def test_a_units_stuck_flag_hides_no_order_of_the_primary(bench):
    station = await follow(bench, dump("ALARM OL FSD"))
    assert station.values["power_failing"] is False
    station.unit.forced_shutdown = True
    await until(lambda: station.values["power_failing"], within=0.3)
