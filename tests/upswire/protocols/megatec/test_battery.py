import asyncio

import pytest

from simulator.megatec import MegatecUnit
from upswire import Config, Host, create_driver
from upswire.errors import InvalidValueError

ONE_POINT = {"calibration_runtime": 10, "calibration_load": 50}
TWO_POINTS = ONE_POINT | {"calibration_runtime_2": 40, "calibration_load_2": 20}


def with_battery(volts, rated):
    line = f"(230.0 230.0 230.0 020 50.0 {volts} 30.0 00000000\r"
    rating = f"#230.0 010 {rated} 50.0\r" if rated else "F\r"
    return MegatecUnit(replies={b"Q1": line.encode(), b"F": rating.encode()})


@pytest.mark.parametrize(
    ("volts", "rated", "pack", "charge"),
    [
        ("1.95", "48.00", 46.8, 57),
        ("1.85", "72.00", 66.6, 29),
        ("2.25", "192.0", 216.0, 100),
        ("2.51", "036.0", 45.18, 100),
        ("2.27", None, None, 100),
        ("2.27", "02.00", None, 100),
        ("2.25", "272.0", 270.0, 100),
        ("2.25", "27.40", 27.0, 100),
        ("2.25", "11.50", 13.5, 100),
        ("2.25", "100.0", None, 100),
        ("23.4", "23.50", 23.4, 57),
        ("23.4", "00.00", 23.4, 57),
        ("23.4", "12.00", 23.4, 57),
    ],
)
async def test_pack_voltage_and_charge_need_no_settings(
    bench, volts, rated, pack, charge
):
    values = (await bench.attach(with_battery(volts, rated))).values
    assert (values.get("battery_voltage"), values["battery_charge"]) == (pack, charge)
    assert values.get("cell_voltage") == (float(volts) if volts[1] == "." else None)


async def test_the_owner_can_give_the_cells(bench):
    station = await bench.attach(with_battery("2.25", "24.00"), battery_cells=36)
    assert station.values["battery_voltage"] == 81.0


async def test_cells_miscounted_in_a_flat_pack_are_counted_again(bench):
    station = await bench.attach(with_battery("15.0", "24.00"))
    station.unit.replies.clear()
    await station.after()
    station.unit.charge = 30
    station.unit.set_mains(False)
    assert (await station.after(100))["battery_charge"] < 35


@pytest.mark.parametrize(("cells", "volts"), [(24, "41.6"), (36, "63.0")])
@pytest.mark.parametrize("bits", ["11001001", "10001001", "01001001"])
async def test_a_flat_pack_is_not_taken_for_a_full_smaller_one(
    bench, cells, volts, bits
):
    station = await bench.attach(MegatecUnit(cells=cells, replies={b"F": b"NAK\r"}))
    line = f"(000.0 000.0 228.1 060 50.0 {volts} 25.0 {bits}\r"
    station.unit.replies[b"Q1"] = line.encode()
    await station.ups.close()
    charges = []
    for memory in ({}, {"battery_cells": "junk"}, station.ups.host.memory):
        async with create_driver(station.ups.config, Host(memory=memory)) as ups:
            charges.append((await ups.read()).values["battery_charge"])
    assert charges[:2] == [None, None]
    assert charges[2] < 20


@pytest.mark.parametrize("bits", ["11001001", "01001101"])
async def test_a_battery_that_is_called_low_has_a_fifth_at_most(bench, bits):
    station = await bench.attach(**ONE_POINT)
    line = f"(000.0 000.0 228.1 050 50.0 22.6 25.0 {bits}\r"
    station.unit.replies[b"Q1"] = line.encode()
    values = await station.after()
    assert (values["battery_charge"], values["battery_runtime"]) == (20, 120)


async def test_a_rating_that_is_blank_at_first_is_asked_again(bench):
    unit = MegatecUnit(online=True, replies={b"F": b"#   .   .    .     . \r"})
    station = await bench.attach(unit)
    assert "battery_voltage" not in station.values
    unit.replies.clear()
    assert (await station.after(10))["battery_voltage"] == 27.24


async def test_charge_falls_steadily_and_returns_slowly(bench):
    station = await bench.watch()
    assert "battery_charge" in station.ups.snapshot.estimated
    station.unit.set_mains(False)
    for load in (30, 80, 10, 30):
        station.unit.load = load
        await asyncio.sleep(300)
    charges = [each.values["battery_charge"] for each in station.seen]
    assert charges == sorted(charges, reverse=True)
    assert charges[-1] == pytest.approx(station.unit.charge, abs=10)

    station.unit.set_mains(True)
    await asyncio.sleep(300)
    assert 0 < station.values["battery_charge"] - charges[-1] <= 3


async def test_there_is_no_runtime_without_a_calibration(bench):
    assert "battery_runtime" not in (await bench.attach()).ups.capabilities.readings


@pytest.mark.parametrize(
    ("options", "load", "seconds"),
    [
        (ONE_POINT, 50, 600),
        (ONE_POINT, 25, 1200),
        (ONE_POINT, 100, 244),
        (ONE_POINT, 1, 3000),
        (ONE_POINT, 0, 600),
        (TWO_POINTS, 50, 600),
        (TWO_POINTS, 20, 2400),
    ],
)
async def test_runtime_follows_the_calibration(bench, options, load, seconds):
    unit = MegatecUnit()
    unit.load = load
    station = await bench.attach(unit, **options)
    assert station.values["battery_runtime"] == seconds
    assert "battery_runtime" in station.ups.snapshot.estimated


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"calibration_runtime": 10}, "calibration_load is needed"),
        (TWO_POINTS | {"calibration_load_2": 50}, "loads must differ"),
        (TWO_POINTS | {"calibration_runtime_2": 5}, "heavier must run shorter"),
    ],
)
def test_a_calibration_that_makes_no_sense_is_refused(tmp_path, options, said):
    with pytest.raises(InvalidValueError, match=said):
        create_driver(Config(str(tmp_path / "port"), "megatec", options=options))


async def test_a_qs_unit_gives_its_own_charge_and_runtime(bench):
    station = await bench.attach(MegatecUnit(dialect="QS"))
    station.unit.set_mains(False)
    station.unit.full_runtime = 500
    station.unit.recharge_time = 1
    values = await station.after(100)
    assert values["battery_charge"] == 80
    assert values["battery_runtime"] == pytest.approx(400, abs=3)
    assert "battery_charge" not in station.ups.snapshot.estimated


async def test_figures_that_a_qs_unit_stops_giving_do_not_stay(bench):
    station = await bench.attach(MegatecUnit(dialect="QS"))
    station.unit.replies[b"QI"] = b""
    station.unit.set_mains(False)
    runtimes = [(await station.after())["battery_runtime"] for _ in range(2)]
    assert (runtimes, "battery_runtime" in station.ups.snapshot.stale) == (
        [1800] * 2,
        1,
    )
    assert (await station.after())["battery_runtime"] is None
    assert station.values["output_current"] is None
    assert "battery_charge" in station.ups.snapshot.estimated

    station.unit.replies.clear()
    assert (await station.after())["battery_runtime"] > 1700


@pytest.mark.parametrize("refusal", [None, b""])
async def test_a_qs_unit_without_qi_is_soon_left_alone(bench, refusal):
    unit = MegatecUnit(dialect="QS", has_qi=False, refusal=refusal)
    station = await bench.watch(unit, protocol="megatec")
    await asyncio.sleep(100)
    assert unit.requests.count(b"QI") == 3
    assert station.values["battery_charge"] == 100
