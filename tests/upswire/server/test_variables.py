import pytest

from simulator.apc import srt
from simulator.megatec import MegatecUnit
from simulator.xcp import unit_9355, unit_with_outlets
from upswire import Alarm, Capabilities, Identity, Level

from .rig import unit


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (
            MegatecUnit,
            {"input.voltage": "input_voltage", "battery.charge": "battery_charge"},
        ),
        (
            srt,
            {
                "ups.power": "apparent_power",
                "ups.realpower": "power",
                "ups.realpower.nominal": "rated_power",
                "battery.runtime": "battery_runtime",
            },
        ),
        (
            unit_9355,
            {
                "input.L1-N.voltage": "input_voltage_l1",
                "output.L2.current": "output_current_l2",
                "output.L3.power.percent": "load_l3",
            },
        ),
        (unit_with_outlets, {"ups.load": "load"}),
    ],
)
async def test_a_unit_is_served_under_nuts_names(bench, rig, make, names):
    station = await bench.attach(make())
    rig.share.update(station.ups)
    await station.ups.close()
    found = await (await rig.connect()).variables()
    assert {name: float(found[name]) for name in names} == {
        name: pytest.approx(station.values[key], abs=0.005)
        for name, key in names.items()
    }
    assert found["ups.model"] == found["device.model"] == station.ups.identity.model
    assert found["ups.status"].startswith("OL")
    assert "ups.alarm" not in found
    for number in station.ups.capabilities.outlets:
        assert found[f"outlet.{number}.status"] == "on"


async def test_numbers_are_plain_decimals_and_unknown_ones_are_left_out(rig):
    rig.share.update(
        unit(
            load=0,
            power=1e6,
            input_voltage=229.40000001,
            input_voltage_l3_l1=400.0,
            battery_current=-1e-7,
            battery_charge=None,
            temperature=float("nan"),
        )
    )
    found = await (await rig.connect()).variables()
    assert {
        name: value
        for name, value in found.items()
        if value[-1].isdigit() and not name.startswith("experimental.")
    } == {
        "battery.current": "0",
        "input.L3-L1.voltage": "400",
        "input.voltage": "229.4",
        "ups.load": "0",
        "ups.realpower": "1000000",
    }
    assert not {"battery.charge", "ups.temperature", "ups.serial"} & found.keys()


async def test_no_test_seems_to_run_during_an_outage(rig):
    client = await rig.connect()
    seen = []
    for status, forced in (
        ("testing", False),
        ("on_battery", False),
        ("testing", True),
    ):
        rig.share.update(unit(status, test_result="in_progress"))
        rig.share.forced = forced
        seen.append((await client.variables())["ups.test.result"])
    assert seen == ["In progress", "Aborted", "Aborted"]


async def test_text_from_a_device_cannot_add_a_line(rig):
    model = 'X#1\\"\nVAR ups ups.status "FSD" é'
    has = Capabilities.of([Alarm("fan", "Fan failed")], outlets={1: "\r\n" * 400})
    alarms = dict.fromkeys(["fan", "code_7"], Level.WARNING)
    rig.share.update(unit(identity=Identity(model=model), has=has, alarms=alarms))
    client = await rig.connect()
    assert await client.ask("GET VAR ups ups.model") == (
        r'VAR ups ups.model "X\#1\\\"?VAR ups ups.status \"FSD\" ?"'
    )
    found = await client.variables()
    assert found["ups.status"] == "OL"
    assert found["ups.alarm"] == "Fan failed, code_7"
    assert found["outlet.1.desc"] == "?" * 200
    assert (await client.ask("GET TYPE ups outlet.1.desc")).endswith("STRING:200")
