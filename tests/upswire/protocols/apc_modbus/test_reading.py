import pytest

from simulator.apc import smt, srt
from upswire import Identity, Level, Rank
from upswire.protocols.apc_modbus import ApcDriver

from .rig import picked, showing


async def test_a_unit_is_read_without_a_write_or_a_breach_of_timing(attach, framing):
    unit = smt(framing)
    unit.refuse_undefined = framing == "tcp"
    rig = await attach(unit)
    assert rig.ups.identity == Identity(
        "APC", "Smart-UPS 1500 (SMT1500RM2UC)", "AS2042000001", "UPS 15.1"
    )
    expected = {
        "mains": True,
        "green_mode": True,
        "input_voltage": 120,
        "load": 30,
        "power": 300,
        "battery_runtime": 1800,
        "battery_part": "APCRBC133",
        "ups_name": "APC UPS",
        "outlet_0": True,
        "outlet_1_off_countdown": None,
    }
    assert picked(rig.values, expected) == expected
    assert rig.ups.snapshot.status == "online"
    assert rig.ups.capabilities.outlets == {0: "Main Outlets", 1: "Outlet Group 1"}
    assert rig.writes == unit.violations == []


@pytest.mark.parametrize("model", [smt, srt])
async def test_all_that_a_unit_has_is_declared_and_read(attach, model):
    rig = await attach(model())
    has = rig.ups.capabilities
    assert rig.values.keys() == {*has.readings, *has.settings}
    families = {feature.family for feature in ApcDriver.features} | {"alarm"}
    for kind in (has.readings, has.alarms, has.commands, has.settings):
        assert {feature.family for feature in kind.values()} <= families
    main = [each for each in has.readings.values() if each.rank is Rank.MAIN]
    assert len([each for each in main if each.outlet is None]) <= 12


@pytest.mark.parametrize("fill", [0, 0xFFFF])
async def test_what_a_unit_lacks_has_no_reading(attach, fill):
    unit = showing(smt(main_group=False), {135: [fill], 145: [fill] * 2, 154: [fill]})
    unit.fill = fill
    rig = await attach(unit)
    lacking = {"battery_temperature", "energy", "efficiency", "efficiency_status"}
    lacking |= {"bypass_voltage", "output_voltage_l2", "outlet_0", "outlet_2"}
    assert lacking.isdisjoint(rig.values)
    assert "enter_bypass" not in rig.ups.capabilities.commands
    assert rig.values["shutdown_pending"] is False


async def test_unsupported_error_registers_raise_no_alarm(attach):
    rig = await attach(showing(smt(), {18: [0xFFFF] * 9}))
    assert rig.values["alarm"] is rig.values["battery_low"] is False
    assert "test_result" not in rig.values


async def test_two_phases_are_read_apart_and_summed(attach):
    registers = {
        131: [3072, 0x10000 - 3072],
        136: [2560, 5120],
        142: [7680, 7744],
        151: [7680, 7616, 0xFFFF],
    }
    rig = await attach(showing(srt(), registers))
    expected = {
        "battery_voltage": 192,
        "load_l2": 20,
        "load": 30,
        "power": 810,
        "output_voltage_l2": 121,
        "input_voltage_l2": 119,
        "input_voltage": "absent",
        "input_voltage_l3": "absent",
    }
    assert picked(rig.values, expected) == expected
    assert "power" in rig.ups.snapshot.estimated


async def test_an_outage_runs_to_a_low_battery_and_back(attach, framing):
    rig = await attach(smt(framing))
    flags = ("mains", "on_battery", "battery_low", "shutdown_pending", "alarm")

    async def state(seconds):
        values = await rig.after(seconds)
        return rig.ups.snapshot.status, *(flag for flag in flags if values[flag])

    rig.unit.set_mains(False)
    assert await state(1) == ("on_battery", "on_battery")
    assert rig.values["input_voltage"] == 0
    assert rig.values["efficiency_status"] == "on_battery"
    rig.unit.charge = 1
    assert await state(1) == ("on_battery", "on_battery", "battery_low")
    assert await state(30) == ("off", "battery_low")
    rig.unit.set_mains(True)
    assert await state(30) == ("online", "mains")


@pytest.mark.parametrize(
    ("words", "status", "mains", "on_battery"),
    [
        ([0x84, 0x2C4], "on_battery", False, True),
        ([0x84, 0x04], "testing", True, False),
        ([0x244, 0x04], "on_battery", False, True),
        ([0x04], "on_battery", True, False),
        ([0x00], None, None, None),
        ([0x06], None, None, None),
    ],
    ids=["outage in test", "test ends", "outage ends", "good input", "none", "two"],
)
async def test_status_words_in_turn(attach, words, status, mains, on_battery):
    rig = await attach(smt())
    for word in words:
        rig.unit.overrides[1] = word
        await rig.ups.read_status()
    assert rig.ups.snapshot.status == status
    assert (rig.values["mains"], rig.values["on_battery"]) == (mains, on_battery)


async def test_a_test_hides_the_last_result_at_once(attach):
    rig = await attach(showing(smt(), {1: [0x84], 23: [68]}))
    assert rig.values["test_result"] == "in_progress"


async def test_a_new_cause_counts_only_with_a_new_status(attach):
    rig = await attach(smt())
    rig.unit.overrides[2] = 3
    assert (await rig.after())["transfer_cause"] == "acceptable_input"
    rig.unit.overrides.update({1: 0x244, 2: 99})
    assert (await rig.after())["transfer_cause"] is None


@pytest.mark.parametrize(
    ("polls", "dips"),
    [
        # The status word and the cause at each poll. 2 is online, 0x44 an outage.
        ([(2, 10), (2, 10), (2, 8), (2, 8), (2, 8)], 1),
        ([(2, 8), (2, 8), (2, 3), (2, 3), (2, 8), (2, 8)], 1),
        ([(2, 8), (2, 8), (2, 10), (2, 10)], 0),
        # An outage that polls see, with a cause that runs ahead and then lags.
        ([(2, 10), (2, 10), (2, 2), (0x44, 2), (2, 2), (2, 2), (2, 8), (2, 8)], 0),
    ],
)
async def test_a_dip_is_a_lasting_change_of_cause_alone(attach, polls, dips):
    rig = await attach(smt())
    for word, cause in polls:
        rig.unit.overrides.update({1: word, 2: cause})
        await rig.ups.read_status()
    assert rig.ups.snapshot.dips == dips


@pytest.mark.parametrize(("bit", "status"), [(5, "boost"), (6, "buck")])
async def test_regulation_shows_in_the_status(attach, bit, status):
    rig = await attach(smt())
    rig.unit.input_status |= 1 << bit
    assert (await rig.ups.read()).status == status


@pytest.mark.parametrize(
    ("registers", "alarms", "flag"),
    [
        ({19: [1 << 15]}, {"air_filter": Level.NOTICE}, "alarm"),
        ({20: [0, 1]}, {"output_overload": Level.CRITICAL}, "overload"),
        ({20: [1 << 4, 0]}, {"sensor_fault": Level.WARNING}, "alarm"),
        ({20: [1 << 9, 0]}, {"other_fault": Level.WARNING}, "alarm"),
        ({1: [0x22]}, {"other_fault": Level.WARNING}, "alarm"),
        ({22: [4]}, {"battery_needs_replacement": Level.WARNING}, "replace_battery"),
        ({25: [4]}, {}, "replace_battery"),
    ],
)
async def test_error_bits_are_named_alarms(attach, registers, alarms, flag):
    rig = await attach(showing(smt(), registers))
    assert rig.ups.snapshot.alarms == alarms
    assert rig.values[flag] is True


async def test_groups_without_a_name_of_their_own_get_one(attach):
    unit = showing(srt(), {590: [0b10111], 15: [0, 1]})
    unit.groups[0].name = ""
    unit.groups[1].name = unit.groups[2].name = "Rack"
    rig = await attach(unit)
    has = rig.ups.capabilities
    assert has.outlets == {
        0: "Main outlets",
        1: "Rack (1)",
        2: "Rack (2)",
        4: "Outlet group 4",
    }
    assert rig.values["outlet_4"] is True
    assert "outlet_4" not in has.settings


async def test_a_setting_changed_at_the_panel_shows_within_six_polls(attach):
    rig = await attach(smt())
    rig.unit.settings[1027] = 100
    for _ in range(6):
        await rig.ups.read_measurements()
    assert rig.values["low_transfer_voltage"] == 100


async def test_a_status_poll_is_one_request_and_tells_no_news(attach, framing):
    rig = await attach(smt(framing))
    before, requests = rig.ups.snapshot, len(rig.unit.requests)
    rig.unit.load = 55
    await rig.ups.read_status()
    assert rig.ups.snapshot is before
    assert len(rig.unit.requests) == requests + 1
