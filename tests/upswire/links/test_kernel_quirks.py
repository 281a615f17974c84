"""What Linux does to a unit's transfers: it fails writes, and drops input reports."""

import asyncio
from dataclasses import replace

import pytest

from simulator.bridges import Cypress
from simulator.bridges.megatec import vendor_reports
from simulator.megatec import MegatecUnit
from simulator.usb import Interface, StallError
from simulator.usb_hid import BackUpsBx, SmartUpsUsb
from tests.clock import until
from upswire.errors import NoAnswerError


def stall_writes(device, times):
    write, left = device.write, iter(range(times))

    def stall_or_write(data):
        if next(left, None) is not None:
            raise StallError
        write(data)

    device.write = stall_or_write


async def test_a_write_that_stalls_is_one_failed_exchange(bench):
    station = await bench.serve(bridge := Cypress(MegatecUnit()), "usb")
    stall_writes(bridge, 1)
    assert (await bench.connect(station)).status == "online"


async def test_a_bridge_that_hangs_is_called_silent_and_not_unplugged(bench):
    station = await bench.watch(bridge := Cypress(MegatecUnit()), "usb")
    bridge.hung = True
    await until(lambda: station.news, within=15, step=0.5)
    assert isinstance(station.news[0], NoAnswerError)
    bridge.hung = False
    await until(lambda: station.news[-1] is None, within=15, step=0.5)


async def test_a_smart_ups_that_stalls_its_tunnel_is_read_as_plain_hid(bench):
    stall_writes(unit := SmartUpsUsb(), 1000)
    station = await bench.attach(unit, "usb")
    assert (station.ups.active_protocol, station.status) == ("usb_hid", "online")


async def test_polling_finds_an_outage_whose_report_the_kernel_drops(bench):
    unit = BackUpsBx()
    # As on a real one, mains is pushed in one report only, which is a little short.
    del unit.inputs[0x13]
    unit.lengths[0x16] = 3
    station = await bench.watch(unit, "usb")
    await asyncio.sleep(5.2)
    unit.set_mains(False)
    seconds = await until(lambda: station.status == "on_battery", within=2)
    assert seconds > 0.1, "the push was not dropped"


async def test_a_bridge_whose_replies_are_dropped_can_be_read_through_usbfs(bench):
    bridge = Cypress(MegatecUnit())
    misdeclared = Interface(vendor_reports(6, 8))
    bridge.identity = replace(bridge.identity, interfaces=(misdeclared,))
    station = await bench.serve(bridge, "usb")
    with pytest.raises(NoAnswerError):
        await bench.connect(station)
    await bench.connect(station, "megatec", bridge="cypress-usbfs")
    assert station.status == "online"
