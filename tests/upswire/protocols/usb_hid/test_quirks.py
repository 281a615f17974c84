"""Units that depart from the class in more than the scale of a number."""

from dataclasses import replace
from datetime import date

import pytest

from simulator.usb_hid import CyberPower, EcoFlow, GoldenMate, generic
from simulator.usb_hid.forms import BATTERY, INPUT
from simulator.usb_hid.layout import Field, Form, Group
from tests.clock import until
from upswire import Config, Identity, create_driver
from upswire.errors import InvalidValueError

from .units import bare

APC = (0x051D, 2)
DATE = "battery_installation_date"


def sold_as(unit, vendor, product, **strings):
    unit.identity = replace(
        unit.identity, vendor_id=vendor, product_id=product, **strings
    )
    return unit


@pytest.mark.parametrize("ids", [(0x075D, 0x0300), (0x06DA, 0xFFFF)])
async def test_a_goldenmate_has_no_countdown_and_switches_nothing(attach, ids):
    station = await attach(sold_as(GoldenMate(), *ids))
    has = station.ups.capabilities
    assert (has.arming, has.commands) == (None, {})
    assert "shutdown_pending" not in station.values
    assert station.values["power_failing"] is False


@pytest.mark.parametrize("limit", [0, 20])
async def test_an_ecoflow_is_low_before_it_cuts_at_the_owners_limit(attach, limit):
    station = await attach(unit := EcoFlow(), poll=True)
    unit.low_charge, unit.charge = limit, limit + 8
    unit.set_mains(False)
    assert (await station.after(2))["battery_low"] is False
    await until(lambda: station.values["power_failing"], within=600, step=1)
    assert unit.output_on
    assert limit + 4 < unit.charge < limit + 6


async def test_an_ecoflows_runtime_ends_at_its_limit(attach):
    station = await attach(unit := EcoFlow())
    assert station.values["battery_runtime"] is None
    unit.overrides = {"charge": 50, "runtime": 100}
    unit.set_mains(False)
    assert (await station.after(1))["battery_runtime"] == 60 * 60
    assert "battery_runtime" in station.ups.snapshot.estimated


@pytest.mark.parametrize("discharging", [False, True])
async def test_an_ecoflow_at_its_limit_is_empty_and_not_broken(attach, discharging):
    unit = EcoFlow()
    unit.charge, unit.overrides = 20, {"discharging": discharging}
    unit.set_mains(False)
    values = (await attach(unit)).values
    assert [values[key] for key in ("mains", "replace_battery", "alarm")] == [False] * 3
    assert values["battery_low"]


async def test_an_ecoflow_that_uses_its_battery_on_mains_is_not_failing(attach):
    station = await attach(unit := EcoFlow(), poll=True)
    unit.overrides = {"charge": 22, "discharging": 1}
    assert (await station.after(30))["power_failing"] is False


async def test_a_single_false_limit_is_not_a_low_battery(attach):
    station = await attach(unit := EcoFlow())
    unit.set_mains(False)
    await station.after(1)
    unit.read_odd(low_charge=99)
    assert (await station.after(1))["battery_low"] is False


@pytest.mark.parametrize("ids", [(0x06DA, 0xFFFF), (0x05DD, 0x041B)])
async def test_good_means_off_on_some_units_only_with_no_output_voltage(attach, ids):
    station = await attach(unit := sold_as(generic(), *ids))
    unit.overrides["good"] = 0
    await station.after(1)
    assert station.status == "online"
    unit.output_on = False
    await station.after(1)
    assert station.status == "off"


async def test_a_charge_above_100_is_full(attach):
    unit = CyberPower()
    unit.overrides["charge"] = 120
    assert (await attach(unit)).values["battery_charge"] == 100


async def test_cyber_energy_is_read_as_cyberpower(attach):
    station = await attach(sold_as(CyberPower(), 0x0483, 0xA430))
    assert "sensitivity" in station.ups.capabilities.settings


@pytest.mark.parametrize(
    "stored", [Identity(), Identity("CP850PFCLCD", "CRDA103.981", "CPS")]
)
async def test_rotated_strings_are_put_right_and_the_unit_is_still_known(bench, stored):
    unit = CyberPower()
    unit.identity = replace(
        unit.identity, manufacturer="CP850PFCLCD", product="CRDA103.981", serial="CPS"
    )
    ups = create_driver(Config((await bench.serve(unit, "usb")).address, "usb_hid"))
    ups.identity = stored
    async with ups:
        assert ups.identity == Identity("CPS", "CP850PFCLCD", None, "CRDA103.981")


def with_battery_date(usage, bits, raw, access="w"):
    field = Field(3, usage, "date", Form(bits, (0, 2**bits - 1)), access)
    unit = bare(Group(BATTERY, field), ids=APC)
    unit.settings["date"] = raw
    return unit


@pytest.mark.parametrize(
    ("usage", "bits", "raw", "shown", "written"),
    [
        (0x85_85, 16, 0x46E2, date(2015, 7, 2), 0x5D99),
        (0xFF86_16, 24, 0x070304, date(2004, 7, 3), 0x122526),
    ],
    ids=["packed", "decimal"],
)
async def test_the_battery_date_is_read_and_set(
    attach, usage, bits, raw, shown, written
):
    station = await attach(unit := with_battery_date(usage, bits, raw), power=False)
    assert station.values[DATE] == shown
    with pytest.raises(InvalidValueError, match="from 2002 to 2069"):
        await station.ups.set(DATE, "1999-01-01")
    await station.ups.set(DATE, "2026-12-25")
    assert station.values[DATE] == date(2026, 12, 25)
    assert unit.commands == [f"date {written}"]


async def test_a_battery_date_that_cannot_be_written_is_a_reading(attach):
    station = await attach(with_battery_date(0x85_85, 16, 0x46E2, "c"))
    assert DATE in station.ups.capabilities.readings


@pytest.mark.parametrize("raw", [0, 0x2A21, 0x47FF, 0xFFFF, 0x092501, 0x0A0B0C])
async def test_a_placeholder_is_no_battery_date(attach, raw):
    station = await attach(with_battery_date(0xFF86_16, 24, raw))
    assert DATE not in station.values


@pytest.mark.parametrize(
    ("ids", "code", "cause"),
    [(APC, 9, "blackout"), (APC, 13, "self_test"), (APC, 99, None), ((1, 1), 9, "")],
)
async def test_an_apc_tells_why_it_last_went_on_battery(attach, ids, code, cause):
    station = await attach(bare(Group(INPUT, Field(3, 0xFF86_52, code)), ids=ids))
    assert station.values.get("transfer_cause", "") == cause
