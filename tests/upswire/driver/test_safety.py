"""What holds for every protocol before a command may reach a unit."""

import asyncio

import pytest

from upswire import Config, create_driver
from upswire.errors import (
    DifferentUnitError,
    InvalidValueError,
    NoAnswerError,
    NotSupportedError,
    PowerControlDisabledError,
)

from ..bench import UNITS, cancel


@pytest.mark.parametrize("protocol", UNITS)
async def test_power_control_is_off_until_allowed(bench, protocol):
    station = await bench.attach(UNITS[protocol][0](), protocol=protocol, power=False)
    has = station.ups.capabilities
    station.unit.requests.clear()
    assert has.commands["shutdown_and_return"].power
    for key in (key for key, command in has.commands.items() if command.power):
        with pytest.raises(PowerControlDisabledError, match=key):
            await station.ups.send(key)
    for key in (key for key, setting in has.settings.items() if setting.power):
        with pytest.raises(PowerControlDisabledError, match=key):
            await station.ups.set(key, False)
    assert station.unit.requests == []


@pytest.mark.parametrize("protocol", UNITS)
async def test_watching_and_reconnecting_send_no_command(bench, protocol):
    station = await bench.attach(UNITS[protocol][0](), protocol=protocol)
    polling = bench.monitor(station)
    station.unit.set_mains(False)
    await asyncio.sleep(15)
    await station.server.unplug()
    await station.server.plug()
    await asyncio.sleep(15)
    await cancel(polling)
    await station.ups.close()
    assert station.values["on_battery"]
    assert station.unit.commands == []


@pytest.mark.parametrize("protocol", UNITS)
@pytest.mark.parametrize("gap", [0, 20])
async def test_no_command_reaches_another_unit_on_the_port(bench, protocol, gap):
    ours, other = (make() for make in UNITS[protocol])
    station = await bench.watch(ours, protocol=protocol)
    station.server.silent = True
    await asyncio.sleep(gap)
    station.server.unit, station.server.silent = other, False
    await asyncio.sleep(gap)
    with pytest.raises(DifferentUnitError):
        await station.ups.send("shutdown_and_return", delay=60)
    assert other.commands == []


async def test_a_command_is_not_kept_for_when_a_dead_link_heals(bench):
    station = await bench.watch()
    station.server.silent = True
    await asyncio.sleep(10)
    with pytest.raises(NoAnswerError):
        await station.ups.send("shutdown", delay=0)
    station.server.silent = False
    await asyncio.sleep(30)
    assert (station.news[-1], station.unit.commands) == (None, [])


async def test_a_mistaken_call_sends_nothing(bench):
    station = await bench.attach()
    ups = station.ups
    station.unit.requests.clear()
    for call, error, said in [
        (ups.send("explode"), NotSupportedError, "explode"),
        (ups.set("load", 1), NotSupportedError, "load"),
        (ups.history(), NotSupportedError, "history"),
        (ups.send("shutdown"), InvalidValueError, "delay is needed"),
        (ups.send("shutdown", dely=1), InvalidValueError, "shutdown takes delay"),
        (ups.send("start_test", delay=1), InvalidValueError, "takes no values"),
        (ups.set("beeper", None), InvalidValueError, "beeper is needed"),
    ]:
        with pytest.raises(error, match=said):
            await call
    assert station.unit.requests == []


def test_an_unknown_protocol_lists_the_known(tmp_path):
    with pytest.raises(InvalidValueError, match="megatec"):
        create_driver(Config(str(tmp_path / "port"), "morse"))
