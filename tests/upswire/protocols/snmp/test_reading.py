"""Each MIB reads right, and so does each way in which real cards deviate."""

import asyncio

import pytest

from simulator.snmp import Deviation
from upswire import Host, Identity

from .conftest import APC, RFC, XUPS, make

ONE_PHASE = ["rfc1628", "apc", "apc-old", "eaton", "cyberpower", "mge", "netagent"]
PLAIN = {
    "battery_charge": 100,
    "battery_runtime": 1800,
    "battery_voltage": 54,
    "input_voltage": 231,
    "output_voltage": 230,
    "load": 30,
}
FINE = {
    **PLAIN,
    "input_frequency": 49.9,
    "output_frequency": 50,
    "output_current": 2,
    "power": 300,
}


def some(station, wanted):
    return {key: station.values.get(key) for key in wanted}


def phased(station):
    return {key for key in station.values if key[-3:] in ("_l1", "_l2", "_l3")}


@pytest.mark.parametrize("version", ["1", "2c"])
@pytest.mark.parametrize("name", [*ONE_PHASE, "eppc"])
async def test_each_mib_gives_the_same_readings(attach, name, version):
    station = await attach(name, snmp_version=version)
    wanted = PLAIN if name == "eppc" else FINE
    assert (station.status, some(station, wanted)) == ("online", wanted)
    assert (station.ups.identity.model, phased(station)) == ("Rack 1500", set())


async def test_the_finer_of_two_objects_is_taken(attach):
    card = make("eaton", overrides={f"{RFC}.2.5.0": 543}, full_runtime=1830)
    values = (await attach(card)).values
    assert (values["battery_voltage"], values["battery_runtime"]) == (54.3, 1830)


async def test_only_what_exists_is_polled(attach):
    station = await attach("eppc", snmp_version="1")
    station.unit.requests.clear()
    await station.ups.read_status()
    assert len(station.unit.requests) == 1


@pytest.mark.parametrize(
    ("name", "deviations"),
    [
        ("rfc1628-three-phase", []),
        ("rfc1628-three-phase", [Deviation.NO_PHASE_COUNT]),
        ("rfc1628-three-phase", [Deviation.ROWS_END_IN_ZERO]),
        ("rfc1628-three-phase", [Deviation.WALK_STANDS_STILL]),
        ("apc-three-phase", []),
        ("apc-three-phase", [Deviation.LONG_PHASE_ROWS]),
    ],
)
async def test_three_phases_have_a_reading_each_and_totals(attach, name, deviations):
    station = await attach(make(name, *deviations))
    wanted = {f"input_voltage_l{n}": 230 + n for n in (1, 2, 3)}
    wanted |= {"power_l2": 2700, "power": 8100, "load": 30, "input_voltage": None}
    assert some(station, wanted) == wanted


async def test_voltages_between_lines_are_named_so(attach):
    volts = {f"{RFC}.4.4.1.2.{n}": 399 + n for n in (1, 2, 3)}
    station = await attach(make("rfc1628-three-phase", overrides=volts))
    wanted = {"output_voltage_l3_l1": 402, "output_voltage_l3": None}
    assert some(station, wanted) == wanted


async def test_a_start_in_an_outage_keeps_the_phases_that_were_seen(bench):
    rows = {f"{RFC}.4.4.1.2.{n}": None for n in (2, 3)}
    card = make("rfc1628-three-phase", Deviation.NO_PHASE_COUNT, overrides=rows)
    station = await bench.attach(card, "snmp")
    before = set(station.values)
    assert {"input_voltage_l3", "output_voltage"} <= before
    card.set_mains(False)
    await bench.connect(station, host=Host(memory=dict(station.ups.host.memory)))
    assert {key for key in before if "bypass" not in key} == set(station.values)


@pytest.mark.parametrize(
    "deviations",
    [
        [Deviation.GAUGES],
        [Deviation.VOLTS_IN_TENTHS],
        [Deviation.HERTZ_IN_HUNDREDTHS],
        [Deviation.LOAD_IN_TENTHS],
        [Deviation.PHANTOM_COPIES],
        [Deviation.PHANTOM_ZEROS, Deviation.NO_PHASE_COUNT],
        [Deviation.PHANTOM_NULLS, Deviation.NO_PHASE_COUNT],
        [Deviation.ROWS_END_IN_ZERO],
        [Deviation.ONE_OID_AT_A_TIME],
        [Deviation.BROKEN_BULK],
        [Deviation.ENDLESS_WALK],
    ],
    ids=lambda deviations: deviations[0].name,
)
async def test_a_deviation_changes_no_reading(attach, deviations):
    station = await attach(make("rfc1628", *deviations))
    assert (some(station, FINE), phased(station)) == (FINE, set())


async def test_whole_amperes_and_hertz_are_recognized(attach):
    station = await attach(make("rfc1628", Deviation.WHOLE_AMPERES_AND_HERTZ))
    wanted = {"output_current": 2, "output_frequency": 50}
    assert some(station, wanted) == wanted


async def test_kilowatts_are_an_estimate_in_watts(attach):
    station = await attach(make("rfc1628-three-phase", Deviation.KILOWATTS))
    assert station.values["power"] == pytest.approx(8100, abs=1000)
    assert "power" in station.ups.snapshot.estimated


@pytest.mark.parametrize("deviation", [Deviation.PLACEHOLDERS, Deviation.ZERO_READINGS])
async def test_a_placeholder_is_no_reading(attach, deviation):
    station = await attach()
    station.unit.deviations.add(deviation)
    keys = ["battery_temperature", "input_frequency", "power"]
    assert [(await station.after())[key] for key in keys] == [None] * 3

    # A card that never had them gets no entities, but its power is estimated.
    station = await attach(make("rfc1628", deviation))
    assert station.values.keys() & keys == {"power"}
    assert (station.values["power"], station.ups.snapshot.estimated) == (300, {"power"})


async def test_an_idle_phase_with_negative_watts_counts_as_none(attach):
    card = make("rfc1628-three-phase", overrides={f"{RFC}.4.4.1.4.1": -26})
    assert (await attach(card)).values["power"] == 5400


async def test_a_runtime_that_comes_only_in_an_outage_is_read(attach):
    station = await attach(make("rfc1628", overrides={f"{RFC}.2.3.0": 65535}))
    assert station.values["battery_runtime"] is None
    station.unit.overrides.clear()
    assert (await station.after())["battery_runtime"] == 1800


async def test_a_runtime_that_was_never_above_zero_counts_only_when_low(attach):
    station = await attach(make("rfc1628", Deviation.ZERO_RUNTIME))
    station.unit.set_mains(False)
    assert (await station.after())["battery_runtime"] is None
    station.unit.charge = 10
    assert (await station.after())["battery_runtime"] == 0


async def test_a_runtime_that_falls_to_zero_counts_for_that_outage_only(attach):
    station = await attach()
    card = station.unit
    card.deviations.add(Deviation.ZERO_RUNTIME)
    runtimes = []
    for mains in (False, True, False):
        card.set_mains(mains)
        runtimes.append((await station.after())["battery_runtime"])
    assert runtimes == [0, None, None]


async def test_a_voltage_per_cell_is_not_taken_for_the_pack(attach):
    station = await attach(make("netagent", overrides={f"{RFC}.2.5.0": None}))
    wanted = {"cell_voltage": 2.2, "battery_voltage": None}
    assert some(station, wanted) == wanted


async def test_energy_passes_through_what_elsewhere_means_unknown(attach):
    card = make("apc", overrides={f"{APC}.4.3.6.0": 65535})
    assert (await attach(card)).values["energy"] == 655.35


async def test_an_old_eaton_has_its_serial_number_in_its_name(attach):
    name = {f"{XUPS}.1.6.0": None, f"{RFC}.1.5.0": "ID: G123-45 , Msg: 9PX"}
    identity = (await attach(make("eaton", overrides=name))).ups.identity
    assert identity == Identity("EATON", "Rack 1500", "G123-45", "1.4.2")


async def test_an_abb_card_has_its_model_under_its_own_number(attach):
    model = {f"{RFC}.1.2.0": None, "1.3.6.1.4.1.53973.1.1.1.1.1.2.0": "PowerScale"}
    station = await attach(make("rfc1628", overrides=model))
    assert station.ups.identity.model == "PowerScale"


async def test_a_long_text_is_cut_and_junk_is_no_text(attach):
    texts = {f"{RFC}.1.2.0": "x" * 1000, f"{RFC}.1.1.0": b"\x1b[2J\xff"}
    identity = (await attach(make("rfc1628", overrides=texts))).ups.identity
    assert (identity.model, identity.manufacturer) == ("x" * 128, None)


@pytest.mark.parametrize("name", ["apc", "eaton"])
async def test_polling_changes_nothing(watch, name):
    station = await watch(name)
    await asyncio.sleep(70)
    assert (station.unit.commands, len(station.unit.writes)) == ([], 1)
