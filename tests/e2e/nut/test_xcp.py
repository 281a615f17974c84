"""NUT's bcmxcp and our driver, each with a simulated unit of the same make."""

import asyncio
from contextlib import asynccontextmanager

from simulator.server import serve_pty
from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets
import upswire

OPTIONS = {"baud_rate": 9600}
COMMON = {
    "ambient.temperature": "temperature",
    "ambient.temperature.high": "high_temperature_limit",
    "battery.charge": "battery_charge",
    "battery.charge.low": "low_battery_voltage",
    "battery.current": "battery_current",
    "battery.packs": "battery_strings",
    "battery.runtime": "battery_runtime",
    "battery.voltage": "battery_voltage",
    "battery.voltage.low": "battery_cutoff_voltage",
    "input.frequency": "input_frequency",
    "input.transfer.boost.high": "bypass_or_boost_low_limit",
    "input.transfer.delay": "restart_delay",
    "input.transfer.high": "highest_supported_input_voltage",
    "input.transfer.low": "lowest_supported_input_voltage",
    "input.transfer.trim.low": "bypass_or_buck_high_limit",
    "output.frequency": "output_frequency",
    "output.powerfactor": "output_power_factor",
    "output.voltage.nominal": "rated_voltage",
    "ups.power": "apparent_power",
    "ups.power.nominal": "rated_apparent_power",
}
ONE_PHASE = {
    "battery.temperature": "battery_temperature",
    "input.current": "input_current",
    "input.realpower": "input_power",
    "input.voltage": "input_voltage",
    "output.current": "output_current",
    "output.voltage": "output_voltage",
    "ups.load": "load",
    "ups.realpower": "power",
}
THREE_PHASES = {
    name.format(phase): f"{key}_l{phase}"
    for phase in (1, 2, 3)
    for name, key in {
        "input.L{}-N.voltage": "input_voltage",
        "input.L{}.current": "input_current",
        "input.bypass.L{}-N.voltage": "bypass_voltage",
        "output.L{}-N.voltage": "output_voltage",
        "output.L{}.current": "output_current",
        "ups.L{}-N.realpower": "power",
    }.items()
}
ORDERS = [
    [
        ("shutdown.stayoff", "turn_off", {}),
        ("load.on", "turn_on", {}),
        ("shutdown.return", "shutdown_and_return", {"delay": 120}),
    ],
    [
        ("outlet.2.load.off", "outlet_2", False),
        ("outlet.2.load.on", "outlet_2", True),
        ("outlet.3.shutdown.return", "outlet_3_shutdown_and_return", {"delay": 120}),
    ],
    [
        ("beeper.mute", "mute", {}),
        ("beeper.disable", "horn", "disabled"),
        ("test.battery.start", "start_test", {}),
    ],
    [
        ("test.system.start", "start_system_test", {}),
        ("bypass.start", "enter_bypass", {}),
        ("battery.runtime.low 3", "low_battery_time", 180),
    ],
    [
        ("test.panel.start", "panel_test", {}),
        ("outlet.1.delay.shutdown 300", "outlet_1_auto_off_delay", 300),
        ("outlet.1.delay.start 5", "outlet_1_auto_on_delay", 5),
    ],
]


@asynccontextmanager
async def ours(unit):
    async with serve_pty(unit) as server:
        config = upswire.Config(server.address, "xcp", 9600, allow_power_control=True)
        async with upswire.create_driver(config) as ups:
            await ups.read()
            yield ups


async def both(nut, unit):
    """Return NUT's variables and our values."""
    async with ours(unit) as ups:
        values = {**ups.snapshot.values, "serial": ups.identity.serial_number}
    async with serve_pty(unit) as server:
        return await nut.read("bcmxcp", server.address, OPTIONS), values


def assert_same(theirs, values, names):
    assert {name: float(theirs[name]) for name in names} == {
        name: values[key] for name, key in names.items()
    }


async def test_nut_reads_three_units_as_we_do(nut):
    large, outlets, small = unit_9355(), unit_with_outlets(), unit_minimal()
    outlets.outlets[2].on = False
    outlets.set_alarm(193)
    small.set_mains(False)
    small.charge = 10
    results = await asyncio.gather(*(both(nut, u) for u in (large, outlets, small)))

    theirs, values = results[0]
    assert_same(theirs, values, COMMON | THREE_PHASES)
    assert (theirs["ups.status"], values["mains"]) == ("OL", True)
    assert theirs["ups.serial"].strip() == values["serial"]
    assert theirs["ups.beeper.status"] == values["horn"]
    # NUT goes by apparent power alone, and misses that one phase is nearer its limit.
    assert (float(theirs["ups.load"]), values["load"]) == (30, values["load_l2"])
    # NUT takes the binary date of the 9355's document for BCD.
    assert theirs["ups.date"] != f"{values['clock']:%d/%m/%Y}" == "01/01/2026"

    theirs, values = results[1]
    assert_same(theirs, values, COMMON | ONE_PHASE)
    assert theirs["ups.date"] == f"{values['clock']:%d/%m/%Y}"
    assert theirs["battery.charger.status"] == values["charger_state"]
    assert (theirs["ups.alarm"], values["alarm"]) == ("FAN_FAIL", True)
    assert (theirs["outlet.2.status"], values["outlet_2"]) == ("off/open", False)
    # NUT reads a delay of -1, which means never, as unsigned.
    assert theirs["outlet.1.delay.shutdown"] == "65535"
    assert values["outlet_1_auto_off_delay"] == -1

    theirs, values = results[2]
    assert {"OB", "LB"} <= {*theirs["ups.status"].split()}
    assert (values["on_battery"], values["battery_low"]) == (True, True)
    assert int(theirs["input.quality"]) == values["line_events"] == 1
    # NUT reads the horn from beyond the end of the short limits block.
    assert "ups.beeper.status" in theirs
    assert "horn" not in values


async def test_nuts_commands_have_the_same_effect_as_ours(nut):
    async def compare(orders):
        their_unit, our_unit = unit_with_outlets(), unit_with_outlets()
        # NUT wrongly takes this for the delay of an outlet's shutdown, and so is
        # refused while it is at its default of -1.
        their_unit.outlets[3].auto_off = 120
        async with (
            serve_pty(their_unit) as server,
            nut.run("bcmxcp", server.address, OPTIONS) as driver,
        ):
            for name, *_ in orders:
                words = name.split()
                await (driver.set if len(words) == 2 else driver.command)(*words)
        async with ours(our_unit) as ups:
            for _, key, value in orders:
                if key in ups.capabilities.settings:
                    await ups.set(key, value)
                else:
                    await ups.send(key, **value)
        assert len(our_unit.commands) == len(orders)
        assert their_unit.commands == our_unit.commands

    # NUT takes seconds over each command, so several drivers share them.
    await asyncio.gather(*map(compare, ORDERS))
