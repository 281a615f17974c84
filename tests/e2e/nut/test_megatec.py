"""NUT's nutdrv_qx and we read the same simulated unit, and tell it the same."""

import pytest

from simulator.megatec import MegatecUnit
from simulator.server import serve_pty
from simulator.voltronic import BinaryQsUnit, QgsUnit
import upswire

NAMES = {
    "input.voltage": "input_voltage",
    "output.voltage": "output_voltage",
    "ups.load": "load",
    "ups.temperature": "temperature",
    "input.voltage.nominal": "rated_voltage",
    "input.current.nominal": "rated_current",
    "input.frequency.nominal": "rated_frequency",
    "battery.voltage.nominal": "rated_battery_voltage",
}
MEGATEC = {"protocol": "megatec"}


async def both_read(nut, unit, options=MEGATEC, names=NAMES):
    async with serve_pty(unit) as server:
        theirs = await nut.read("nutdrv_qx", server.address, options)
        ups = await upswire.connect(upswire.Config(server.address))
        try:
            await ups.read()
        finally:
            await ups.close()
    for name, key in names.items():
        assert float(theirs[name]) == ups.snapshot.values[key], name
    return theirs, ups


@pytest.mark.parametrize(
    ("attributes", "flags", "status"),
    [
        ({}, "OL", "online"),
        ({"input_voltage": 200.0}, "OL BOOST", "boost"),
        ({"input_voltage": 255.0}, "OL TRIM", "buck"),
        ({"mains": False, "charge": 10, "full_runtime": 1e9}, "OB LB", "on_battery"),
    ],
)
async def test_we_agree_on_a_standby_unit(nut, attributes, flags, status):
    unit = MegatecUnit()
    vars(unit).update(attributes)
    theirs, ups = await both_read(nut, unit)
    values = ups.snapshot.values
    assert (theirs["ups.status"], ups.snapshot.status) == (flags, status)
    assert values["battery_low"] is ("LB" in flags)
    assert float(theirs["battery.voltage"]) == values["battery_voltage"]
    assert float(theirs["input.frequency"]) == values["input_frequency"]
    assert (theirs["ups.beeper.status"], values["beeper"]) == ("enabled", True)


async def test_we_agree_on_an_online_unit_but_for_its_name_and_charge(nut):
    theirs, ups = await both_read(nut, MegatecUnit(online=True, cells=36, bypass=True))
    values = ups.snapshot.values
    assert (theirs["ups.status"], ups.snapshot.status) == ("OL BYPASS", "bypass")
    assert float(theirs["battery.voltage"]) == values["cell_voltage"] == 2.27
    assert values["battery_voltage"] == 81.72
    # NUT 2.8.5 is wrong twice. It gives a full battery that is reported per cell a
    # charge of 0, and it does not cut the reply to I at the specification's columns.
    assert (theirs["battery.charge"], values["battery_charge"]) == ("0", 100)
    assert (theirs["device.model"], ups.identity.model) == ("Q1-15", "Q1-1500")


async def test_we_agree_on_a_qs_unit(nut):
    theirs, ups = await both_read(
        nut, MegatecUnit(dialect="QS"), {"protocol": "mustek"}
    )
    # This mode of NUT calls the frequency the input's, though QS gives the output's.
    assert float(theirs["input.frequency"]) == ups.snapshot.values["output_frequency"]


@pytest.mark.parametrize("letter", "PT")
async def test_we_agree_on_a_binary_qs_unit(nut, letter):
    unit = BinaryQsUnit(qs_letter=letter)
    unit.set_mains(letter == "P")
    # NUT publishes no load for these.
    keys = ["input.voltage", "output.voltage", "output.frequency"]
    names = {name: name.replace(".", "_") for name in keys}
    if letter == "T":
        names["output.voltage.nominal"] = "rated_voltage"
        names["battery.voltage.nominal"] = "rated_battery_voltage"
    theirs, ups = await both_read(nut, unit, {"protocol": "voltronic-qs-hex"}, names)
    values = ups.snapshot.values
    assert theirs["ups.status"] == ("OB" if values["on_battery"] else "OL")
    assert values["on_battery"] is (letter == "T")
    volts = float(theirs["battery.voltage"])
    assert volts == pytest.approx(values["battery_voltage"], abs=0.1)


async def test_we_agree_on_a_qgs_unit(nut):
    keys = ["input.voltage", "input.frequency", "output.voltage", "output.current"]
    keys += ["battery.voltage", "battery.charge", "battery.runtime"]
    names = {name: name.replace(".", "_") for name in keys} | {"ups.load": "load"}
    unit, options = QgsUnit(warnings={10}), {"protocol": "voltronic", "pollfreq": 1}
    theirs, ups = await both_read(nut, unit, options, names)
    assert ("OL" in theirs["ups.status"], ups.snapshot.status) == (True, "online")
    assert [*ups.snapshot.alarms] == ["fan_failure"]
    # NUT publishes warnings only from its second full poll.
    async with (
        serve_pty(unit) as server,
        nut.run("nutdrv_qx", server.address, options) as driver,
    ):
        await driver.wait_for("ups.alarm", "(?i)fan")


async def test_we_send_the_same_commands(nut):
    theirs, ours = MegatecUnit(), MegatecUnit()
    options = MEGATEC | {"offdelay": 60, "ondelay": 180}
    pairs = [
        ("test.battery.start.quick", "start_test", {}),
        ("test.battery.stop", "cancel_test", {}),
        ("shutdown.return", "shutdown_and_return", {"delay": 60}),
        ("shutdown.stop", "cancel_shutdown", {}),
    ]
    async with (
        serve_pty(theirs) as first,
        serve_pty(ours) as second,
        nut.run("nutdrv_qx", first.address, options) as driver,
        upswire.create_driver(
            upswire.Config(second.address, "megatec", allow_power_control=True)
        ) as ups,
    ):
        for name, key, values in pairs:
            await driver.command(name)
            await ups.send(key, **values)
    assert theirs.commands == ours.commands == ["T", "CT", "S01R0003", "C"]
