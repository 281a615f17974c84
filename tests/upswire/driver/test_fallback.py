"""A Smart-UPS on USB is read as a plain power device while Modbus is silent."""

import asyncio

import pytest

from simulator.usb_hid import CyberPower, SmartUpsUsb
from tests.clock import until
import upswire
from upswire import Config, Host, Recall, errors
from upswire.cli.render import table
from upswire.driver.fallback import StandingInError
from upswire.driver.report import unit_report
from upswire.protocols.apc_modbus.errors import (
    PLAIN_USB,
    ModbusOffError,
    NoModbusOverUsbError,
)


def modbus_off():
    port = SmartUpsUsb()
    port.unit.modbus_enabled = False
    return port


def plain(station):
    return station.ups.snapshot.notices == (PLAIN_USB,)


async def mute(station):
    station.unit.modbus_enabled = False
    await until(lambda: plain(station), 9, step=0.1)


async def unmute(station):
    station.unit.modbus_enabled = True
    await until(lambda: not plain(station), 40, step=0.1)


async def test_a_unit_with_modbus_off_is_read_and_says_what_it_lacks(bench):
    station = await bench.attach(modbus_off(), "usb")
    report = unit_report(station.ups)
    assert (report["protocol"], report["status"]) == ("usb_hid", "online")
    assert report["values"]["battery_runtime"] == 1800
    assert "Modbus would add" in report["notices"]["apc_modbus_silent"]
    assert "Advanced menu" in table(station.ups, station.ups)
    assert station.ups.identity.serial_number == "AS1234567890"
    assert station.unit.commands == station.server.device.writes == []


async def test_modbus_is_taken_up_once_it_is_switched_on(bench):
    station = await bench.watch(modbus_off(), "usb")
    await asyncio.sleep(70)
    await unmute(station)
    assert (station.values["load"], station.ups.active_protocol) == (30, "apc_modbus")
    assert station.ups.capabilities.arming.recall is Recall.CANCEL
    assert station.news == []


async def test_an_outage_shows_while_the_tunnel_hangs(bench):
    station = await bench.watch(SmartUpsUsb(), "usb")
    has = station.ups.capabilities
    await mute(station)
    await asyncio.sleep(14)
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], 1.5)
    await asyncio.sleep(130)
    assert 1660 < station.values["battery_runtime"] < 1690
    assert station.values["load"] is station.values["outlet_1"] is None
    assert station.values["rated_power"] == 1000
    assert has.readings == station.ups.capabilities.readings
    assert has.settings == station.ups.capabilities.settings
    await unmute(station)
    assert station.values["load"] == 30
    mains = [snapshot.values["mains"] for snapshot in station.seen]
    assert mains == sorted(mains, reverse=True)
    assert station.news == []


async def test_a_second_hang_shows_nothing_left_from_the_first(bench):
    station = await bench.watch(SmartUpsUsb(), "usb")
    station.unit.set_mains(False)
    await mute(station)
    await unmute(station)
    station.unit.set_mains(True)
    await until(lambda: station.values["mains"], 2)
    station.seen.clear()
    await mute(station)
    assert all(snapshot.values["mains"] for snapshot in station.seen)
    assert station.news == []


async def test_it_is_armed_meanwhile_and_the_countdown_stays_ours(bench):
    station = await bench.watch(SmartUpsUsb(), "usb", power=False)
    ups, unit = station.ups, station.unit
    unit.set_mains(False)
    await mute(station)
    assert ups.capabilities.arming.recall is Recall.NONE
    assert await ups.arm(120)
    await unmute(station)
    assert ups.snapshot.countdown.ours
    assert not any(snapshot.values["power_failing"] for snapshot in station.seen)
    await until(lambda: not unit.output_on, 120, step=1)
    unit.set_mains(True)
    await until(lambda: unit.output_on, 20, step=1)


async def test_a_countdown_stays_ours_when_the_tunnel_hangs_right_after(bench):
    station = await bench.watch(SmartUpsUsb(), "usb")
    ups, unit = station.ups, station.unit
    unit.set_mains(False)
    arming = asyncio.create_task(ups.arm(120))
    await until(lambda: any("shutdown" in each for each in unit.commands), 9)
    unit.modbus_enabled = False
    await until(arming.done, 7)
    assert arming.result()
    with pytest.raises(StandingInError, match="cancel_shutdown"):
        await ups.disarm()
    await unmute(station)
    await ups.disarm()
    assert not any(snapshot.values["power_failing"] for snapshot in station.seen)
    assert [group.delays.off for group in unit.outlets.present] == [60, 60]


@pytest.mark.parametrize("phase", [0, 0.5, 1.5])
async def test_arming_does_not_wait_for_a_tunnel_that_hangs(bench, phase):
    station = await bench.watch(SmartUpsUsb(), "usb")
    arming = asyncio.create_task(station.ups.arm(120))
    await asyncio.sleep(phase)
    station.unit.modbus_enabled = False
    await until(arming.done, 7)
    assert isinstance(arming.exception(), errors.NotConfirmedError)
    assert station.ups.snapshot.countdown is None
    assert await station.ups.arm(120)


async def test_the_status_is_polled_at_the_own_drivers_pace(monkeypatch):
    monkeypatch.setattr(upswire.DRIVERS["apc_modbus"], "status_interval", 0.125)
    ups = upswire.create_driver(Config("hid://051d:0003", "apc_modbus"))
    assert ups.status_interval == 0.125


async def test_a_command_that_needs_modbus_says_so(bench):
    station = await bench.watch(SmartUpsUsb(), "usb")
    await mute(station)
    with pytest.raises(StandingInError, match="outlet_1 is not possible for now"):
        await station.ups.set("outlet_1", False)
    assert station.unit.commands == []


async def test_a_restart_in_a_hang_keeps_the_identity_and_adds_nothing(bench):
    station = await bench.attach(SmartUpsUsb(), "usb")
    before = station.ups
    await before.close()
    station.unit.modbus_enabled = False
    ups = upswire.create_driver(before.config, Host(memory=before.host.memory))
    ups.identity = before.identity
    async with ups:
        assert (await ups.read()).values["battery_charge"] == 100
    assert (ups.protocol, ups.identity) == ("apc_modbus", before.identity)
    assert ups.capabilities.readings.keys() < before.capabilities.readings.keys()


async def test_the_node_stays_locked_meanwhile(bench):
    station = await bench.attach(modbus_off(), "usb")
    with pytest.raises(errors.PortBusyError):
        await upswire.connect(Config(station.address))


@pytest.mark.parametrize("modbus", [True, False])
async def test_a_replug_meanwhile_heals(bench, modbus):
    station = await bench.watch(modbus_off(), "usb")
    await station.server.unplug()
    await until(lambda: station.news, 10, step=0.1)
    station.unit.modbus_enabled = modbus
    station.unit.set_mains(False)
    await station.server.plug()
    await until(lambda: station.news[-1] is None, 8, step=0.1)
    assert (station.values["on_battery"], plain(station)) == (True, not modbus)


async def test_a_unit_that_is_silent_altogether_is_an_error(bench):
    station = await bench.serve(SmartUpsUsb(), "usb")
    station.server.silent = True
    with pytest.raises(ModbusOffError):
        await upswire.connect(Config(station.address, "apc_modbus"))


async def test_another_makers_unit_is_not_taken_for_a_smart_ups(bench):
    station = await bench.serve(CyberPower(), "usb")
    with pytest.raises(NoModbusOverUsbError):
        await upswire.connect(Config(station.server.hidraw, "apc_modbus"))


async def test_a_unit_that_nut_has_left_without_a_driver_is_bound_again(bench):
    station = await bench.serve(SmartUpsUsb(), "usb")
    station.server.take()()
    assert (await bench.connect(station, "apc_modbus")).status == "online"
