import asyncio
import math

import pytest

from simulator.faults import Fault
from simulator.unit import Reply
from simulator.usb_hid import (
    BackUps,
    BackUpsBx,
    CyberPower,
    Eaton,
    Result,
    TrippLite,
    generic,
    no_return,
)
from simulator.usb_hid.forms import CONVERTER, INPUT, status
from simulator.usb_hid.layout import Field, Group
from tests.clock import until
from upswire import Identity, Level

from .units import bare


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (BackUps, {"input_voltage": 232, "rated_power": 900, "sensitivity": "medium"}),
        (BackUpsBx, {"battery_voltage": 27.24, "low_transfer_voltage": 170}),
        (CyberPower, {"output_voltage": 232, "rated_apparent_power": 1500}),
        (Eaton, {"output_frequency": 50, "rated_apparent_power": 1500}),
        (TrippLite, {"input_voltage": 121.4, "battery_temperature": 26.85}),
        (lambda: TrippLite(0x3016), {"input_voltage": 121.4, "input_frequency": 60}),
        (generic, {"input_voltage": 232, "test_result": "not_run", "beeper": True}),
        (no_return, {"input_frequency": 50, "shutdown_pending": False}),
    ],
)
async def test_a_unit_is_found_and_read_with_nothing_written(attach, make, expected):
    station = await attach(unit := make())
    expected = {"battery_charge": 100, "load": unit.load, "mains": True, **expected}
    assert {key: station.values.get(key) for key in expected} == expected
    assert (station.ups.protocol, station.status) == ("usb_hid", "online")
    assert unit.writes == []


async def test_apc_has_its_firmware_version_in_its_name(attach):
    assert (await attach(BackUps())).ups.identity == Identity(
        "American Power Conversion", "Back-UPS XS 1400U", "4B2100P00001", "926.T2 .I"
    )


@pytest.mark.parametrize("make", [BackUps, BackUpsBx, CyberPower, Eaton, TrippLite])
async def test_a_pushed_outage_shows_with_no_poll(attach, make):
    station = await attach(make())
    station.unit.set_mains(False)
    await until(lambda: station.status == "on_battery", within=0.1, step=0.002)
    station.unit.charge = 50
    await until(lambda: 45 < station.values["battery_charge"] <= 50, within=6)


@pytest.mark.parametrize("how", ["push_odd", "read_odd"])
@pytest.mark.parametrize(
    "odd",
    [
        {"mains": 0, "discharging": 1, "battery_low": 1},
        {"imminent": 1},
        {"charge": 1, "runtime": 1},
        {"shutdown": 5},
    ],
    ids=lambda odd: next(iter(odd)),
)
async def test_a_single_false_report_changes_nothing(attach, how, odd):
    station = await attach(Eaton(), poll=True)
    getattr(station.unit, how)(**odd)
    await station.after(2)
    assert station.seen == []


@pytest.mark.parametrize(
    ("how", "can_be_asked"),
    [("push_odd", True), ("read_odd", True), ("push_odd", False)],
)
async def test_a_single_false_charge_on_battery_is_never_shown(
    attach, how, can_be_asked
):
    unit = Eaton()
    if not can_be_asked:
        unit.stalls = {unit.report_of("charge")}
    station = await attach(unit, poll=True)
    unit.set_mains(False)
    await station.after(2)
    charges = []
    station.ups.subscribe(lambda: charges.append(station.values["battery_charge"]))
    getattr(unit, how)(charge=1)
    await asyncio.sleep(20)
    assert 1 not in charges
    assert charges[-1] == pytest.approx(unit.charge, abs=3)


async def test_a_warning_on_mains_must_last(attach):
    station = await attach(unit := BackUpsBx(), poll=True)
    unit.glitch(2, battery_low=1, replace_battery=1, imminent=1, discharging=1)
    await asyncio.sleep(4)
    assert station.seen == []
    unit.flags["replace_battery"] = True
    await until(lambda: station.values["replace_battery"], within=7, step=0.5)


async def test_discharging_beside_mains_is_no_outage_until_the_voltage_goes(attach):
    station = await attach(unit := CyberPower())
    unit.overrides = {"mains": 1, "discharging": 1}
    assert (await station.after(1))["mains"]
    unit.read_odd(input_voltage=0)
    assert (await station.after(1))["mains"]
    unit.set_mains(False)
    assert (await station.after(1))["on_battery"]
    unit.set_mains(True)
    assert (await station.after(1))["mains"]


@pytest.mark.parametrize("both", [True, False], ids=["both flags", "no flag"])
async def test_a_falling_charge_settles_ambiguous_flags(attach, both):
    station = await attach(unit := bare())
    unit.overrides = {"mains": both, "discharging": both}
    for charge, mains in ((100, True), (99, True), (98, True), (97, False)):
        unit.overrides["charge"] = charge
        assert (await station.after(30))["mains"] is mains


async def test_a_charge_that_creeps_down_on_mains_is_no_outage(attach):
    station = await attach(unit := bare())
    for charge in range(100, 94, -1):
        unit.overrides = {"discharging": 1, "charge": charge}
        assert (await station.after(601))["mains"]


async def test_no_flag_at_all_is_an_outage_only_when_it_lasts(attach):
    station = await attach(unit := BackUps())
    unit.overrides = {"mains": 0}
    assert [(await station.after(s))["mains"] for s in (1, 120, 40)] == [
        True,
        True,
        False,
    ]


async def test_an_outage_in_a_test_is_an_outage(attach):
    station = await attach(unit := CyberPower())
    unit.overrides["test"] = Result.IN_PROGRESS
    unit.set_mains(False)
    assert (await station.after(1))["on_battery"]


async def test_only_on_an_eaton_does_good_mean_the_output(attach):
    eaton, other = await attach(Eaton()), await attach(generic())
    for station in (eaton, other):
        station.unit.overrides["good"] = 0
        station.unit.set_mains(False)
        assert (await station.after(1))["mains"] is False
    assert (eaton.status, other.status) == ("off", "on_battery")


@pytest.mark.parametrize(
    ("index", "usage", "shown"),
    [(1, 0x6E, "boost"), (1, 0x6F, "buck"), (2, 0x6D, "bypass"), (5, 0x6D, "eco")],
)
async def test_the_way_that_the_power_takes(attach, index, usage, shown):
    used = Group(INPUT, status(Field(3, 0x84_00 | usage, 1)), kind=0x80 + index)
    assert (await attach(bare(Group(CONVERTER, used)))).status == shown


async def test_alarms(attach):
    station = await attach(unit := generic())
    unit.flags |= {"overheated": True, "battery_present": False}
    assert (await station.after())["alarm"]
    assert station.ups.snapshot.alarms == {
        "overtemperature": Level.WARNING,
        "battery_disconnected": Level.CRITICAL,
    }


async def test_a_charge_in_other_units_is_made_a_percentage(attach):
    unit = bare(summary=[Field(3, 0x85_2C, 0), Field(3, 0x85_67, 200)])
    assert (await attach(unit)).values["battery_charge"] == 50


async def test_a_short_stalled_or_long_report_costs_only_its_own_values(attach):
    station = await attach(unit := generic())
    unit.lengths = {unit.report_of("charge"): 2, unit.report_of("load"): 8}
    unit.stalls = {unit.report_of("battery_voltage")}
    values = await station.after()
    unknown = {key for key, value in values.items() if value is None}
    assert unknown == {"battery_runtime", "battery_voltage"}


async def test_another_report_stands_in_for_one_that_stalls(attach):
    station = await attach(unit := BackUps())
    unit.stalls, unit.pushes = {0x16, 0x0C}, False
    unit.set_mains(False)
    unit.charge = 80
    values = await station.after()
    assert (values["on_battery"], values["battery_charge"]) == (True, 80)


async def test_a_report_that_hangs_is_asked_for_less_and_less(attach):
    station = await attach(unit := generic(), poll=True)
    control, hanging = unit.control, unit.report_of("test")

    def hang(setup, data):
        reply = control(setup, data)
        return Reply(b"", math.inf) if setup.value % 256 == hanging else reply

    unit.control = hang
    unit.requests.clear()
    await asyncio.sleep(40)
    assert unit.requests.count(bytes([hanging])) == 3
    assert (station.news, station.values["test_result"]) == ([], None)


async def test_a_unit_that_only_pushes_is_believed_at_its_second_report(bench):
    unit = bare()
    unit.stalls = set(unit.features)
    station = await bench.serve(unit, "usb")
    asyncio.get_running_loop().call_later(1, lambda: unit.push_odd(mains=1, charge=90))
    await bench.connect(station)
    assert (station.status, station.values["battery_charge"]) == ("online", 90)
    for shown in ("online", "on_battery"):
        unit.push_odd(mains=0, discharging=1)
        await station.after(1)
        assert station.status == shown


@pytest.mark.parametrize("odd", [{"charge": 1}, {"battery_low": 1}])
@pytest.mark.parametrize("polled", [True, False])
async def test_a_single_false_push_of_what_cannot_be_asked_changes_nothing(
    bench, odd, polled
):
    unit = bare(summary=[Field(3, 0x84_69, "imminent", access="i")])
    unit.stalls = {2, 3} if polled else {1, 2, 3}
    station = await bench.serve(unit, "usb")
    if not polled:
        true = {"mains": 1, "charge": 100, "imminent": 0}
        asyncio.get_running_loop().call_later(1, lambda: unit.push_odd(**true))
    bench.monitor(await bench.connect(station))
    unit.push_odd(**odd, imminent=1)
    await asyncio.sleep(20)
    assert station.seen == []


async def test_a_charge_that_is_only_pushed_is_followed_as_it_plunges(attach):
    unit = bare()
    unit.stalls = {unit.report_of("charge")}
    station = await attach(unit)
    for charge in (100, 80, 60, 40):
        unit.push_odd(charge=charge)
        await station.after(1)
    assert station.values["battery_charge"] == 60


async def test_a_lost_reply_does_not_confirm_a_false_report(attach):
    station = await attach(unit := generic())
    unit.set_mains(False)
    await station.after(1)
    charges = []
    station.ups.subscribe(lambda: charges.append(station.values["battery_charge"]))
    unit.push_odd(charge=1)
    station.server.faults.force(Fault.LOST)
    await asyncio.sleep(6)
    assert all(charge > 90 for charge in charges)
    assert station.server.faults.injected == {Fault.LOST: 1}


async def test_other_pushed_meters_wait_for_the_next_poll(attach):
    station = await attach(unit := CyberPower())
    before = station.values["power"]
    unit.load = 60
    unit.set_mains(False)
    await asyncio.sleep(3)
    assert (station.status, station.values["power"]) == ("on_battery", before)
    assert (await station.after())["power"] == 2 * before


@pytest.mark.parametrize("odd", [{"low_transfer": 250}, {"charge": 97}])
async def test_a_false_report_does_not_settle_ambiguous_flags(attach, odd):
    unit = CyberPower()
    unit.overrides["discharging"] = 1
    station = await attach(unit)
    unit.read_odd(**odd)
    for _ in range(2):
        assert (await station.after(1))["mains"]


async def test_a_full_battery_on_mains_is_not_failing_under_a_heavy_load(attach):
    station = await attach(unit := BackUpsBx(), poll=True)
    unit.overrides = {"discharging": 1, "time_expired": 1}
    assert (await station.after(30))["power_failing"] is False
    unit.overrides["charge"] = 98
    await until(lambda: station.values["power_failing"], within=8, step=0.5)


@pytest.mark.parametrize("name", ["load", "rated_va", "beeper", "outlet1_on"])
async def test_what_a_unit_was_late_to_give_is_declared_when_it_comes(attach, name):
    late, prompt = Eaton(), await attach(Eaton())
    late.stalls = {late.report_of(name)}
    station = await attach(late, poll=True)
    assert station.values != prompt.values
    await asyncio.sleep(30)
    late.stalls.clear()
    await asyncio.sleep(41)
    assert station.values == prompt.values


async def test_what_a_unit_never_gives_is_soon_left_alone(attach):
    unit = generic()
    unit.stalls = {report := unit.report_of("battery_voltage")}
    await attach(unit, poll=True)
    await asyncio.sleep(140)
    unit.requests.clear()
    await asyncio.sleep(30)
    assert bytes([report]) not in unit.requests
