"""NUT's `apc_modbus` and our driver, in turn on the same simulated unit."""

from contextlib import asynccontextmanager
from dataclasses import dataclass, replace

import pytest

from simulator.apc import smt, srt
from simulator.server import serve_pty, serve_tcp
import upswire

NUMBERS = {
    "battery.charge": "battery_charge",
    "battery.runtime": "battery_runtime",
    "battery.temperature": "battery_temperature",
    "battery.voltage": "battery_voltage",
    "input.transfer.high": "high_transfer_voltage",
    "input.transfer.low": "low_transfer_voltage",
    "input.voltage": "input_voltage",
    "outlet.group.1.delay.reboot": "outlet_1_stay_off",
    "outlet.group.1.delay.shutdown": "outlet_1_off_delay",
    "outlet.group.1.delay.start": "outlet_1_on_delay",
    "output.current": "output_current",
    "output.frequency": "output_frequency",
    "output.voltage": "output_voltage",
    "ups.delay.shutdown": "outlet_0_off_delay",
    "ups.efficiency": "efficiency",
    "ups.load": "load",
    "ups.power": "apparent_power",
    "ups.power.nominal": "rated_apparent_power",
    "ups.realpower": "power",
    "ups.realpower.nominal": "rated_power",
}
TEXTS = {
    "battery.date": "battery_installation_date",
    "battery.date.maintenance": "battery_replacement_date",
    "ups.id": "ups_name",
    "ups.mfr.date": "manufacture_date",
}


@dataclass
class Bench:
    unit: object
    config: upswire.Config
    nut_arguments: tuple

    async def read(self):
        """Return our driver, once it has read the unit and let go of it."""
        async with upswire.create_driver(self.config) as ups:
            await ups.read()
        return ups


@asynccontextmanager
async def served(model, framing):
    unit = model(framing)
    # The gap between frames cannot be measured in real time on a busy machine.
    unit.strict = False
    tcp = framing == "tcp"
    async with serve_tcp(unit, paced=False) if tcp else serve_pty(unit) as server:
        options = {"framing": framing}
        yield Bench(
            unit,
            upswire.Config(server.address, "apc_modbus", options=options),
            (
                "apc_modbus",
                server.address.removeprefix("socket://"),
                {"porttype": "tcp" if tcp else "serial"},
            ),
        )


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
@pytest.mark.parametrize("model", [smt, srt])
async def test_identity_readings_and_outlets_agree(nut, model, framing):
    async with served(model, framing) as bench:
        group = bench.unit.groups[1]
        group.on, group.delays.off, group.delays.on = False, 90, 15
        theirs, ups = await nut.read(*bench.nut_arguments), await bench.read()
    ours = ups.snapshot.values
    assert (theirs["ups.status"], ups.snapshot.status) == ("OL", "online")
    assert {key: ours[key] for key in NUMBERS.values()} == pytest.approx(
        {key: float(theirs[name]) for name, key in NUMBERS.items()}, rel=0.002
    )
    assert {name: str(ours[key]) for name, key in TEXTS.items()} == {
        name: theirs[name] for name in TEXTS
    }
    watt_hours = float(theirs["experimental.output.energy"])
    assert ours["energy"] == pytest.approx(watt_hours / 1000, abs=0.05)
    assert ups.identity.serial_number == theirs["ups.serial"]
    assert ups.identity.firmware == theirs["ups.firmware"]
    assert ups.identity.model.startswith(" ".join(theirs["ups.model"].split()))
    assert len(ups.capabilities.outlets) == int(theirs["outlet.group.count"])
    for number, name in ups.capabilities.outlets.items():
        assert name == theirs[f"outlet.group.{number}.name"]
        on = theirs[f"outlet.group.{number}.status"] == "on"
        assert ours[f"outlet_{number}"] is on


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
@pytest.mark.parametrize(("charge", "low"), [(100, False), (15, True)])
async def test_an_outage_and_a_low_battery_agree(nut, framing, charge, low):
    async with served(smt, framing) as bench:
        bench.unit.charge = charge
        bench.unit.set_mains(False)
        theirs, ups = await nut.read(*bench.nut_arguments), await bench.read()
    flags, ours = theirs["ups.status"].split(), ups.snapshot.values
    assert "OB" in flags
    assert ours["on_battery"] is True
    assert ("LB" in flags) is ours["battery_low"] is low


async def test_nut_takes_an_ordered_shutdown_for_a_low_battery(nut):
    async with served(srt, "tcp") as bench:
        bench.unit.outlets.signal_shutdown()
        bench.unit.set_mains(False)
        theirs, ups = await nut.read(*bench.nut_arguments), await bench.read()
    ours = ups.snapshot.values
    assert "LB" in theirs["ups.status"].split()
    assert (ours["battery_low"], ours["shutdown_pending"]) == (False, True)


async def test_nut_shows_a_calibration_as_on_battery(nut):
    async with served(srt, "tcp") as bench:
        bench.unit.start_test(bench.unit.calibration)
        theirs, ups = await nut.read(*bench.nut_arguments), await bench.read()
    assert "OB" in theirs["ups.status"].split()
    assert ups.snapshot.status == "testing"
    assert ups.snapshot.values["on_battery"] is False


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_both_send_the_same_command_to_turn_a_group_off(nut, framing):
    async with served(smt, framing) as bench:
        unit = bench.unit
        unit.link.sources |= {0}  # NUT names no source
        async with nut.run(*bench.nut_arguments) as driver:
            await driver.command("outlet.group.1.load.off")
        unit.groups[1].on = True
        config = replace(bench.config, allow_power_control=True)
        async with upswire.create_driver(config) as ups:
            await ups.set("outlet_1", False)
    assert unit.commands == ["off sog0", "off sog0"]
