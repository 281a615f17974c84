"""XCP over USB, where a reply comes eight bytes at a time."""

import pytest

from simulator.bridges import PowerwareUsb
from simulator.faults import Fault
from simulator.unit import Reply
from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets
from tests.clock import until
from upswire import Config, connect, errors
from upswire.discovery.listing import list_usb_units
from upswire.protocols.xcp import XcpDriver

IDS = [(0x0592, 0x0002), (0x06DA, 0x0002), (0x03F0, 0x1F01), (0x03F0, 0x1F02)]


@pytest.mark.parametrize("ids", IDS)
async def test_each_usb_id_is_offered_and_found_by_auto(bench, ids):
    station = await bench.serve(PowerwareUsb(unit_minimal(), ids=ids), "usb")
    [port] = list_usb_units()
    assert (port.device, port.offered) == (station.address, True)
    await bench.connect(station)
    assert (station.ups.protocol, station.status) == ("xcp", "online")
    assert station.ups.identity.model == "POWERWARE UPS 3105"
    assert (station.server.device.violations, station.unit.commands) == ([], [])


async def test_a_block_of_several_frames_is_whole_or_not_taken(bench):
    serial = await bench.attach(unit_9355(), protocol="xcp")
    station = await bench.serve(PowerwareUsb(unit_9355()), "usb")
    receive, lost = station.unit.receive, [2]

    def without_the_last_frame(data):
        replies = receive(data)
        return replies[: lost.pop()] if lost and replies else replies

    station.unit.receive = without_the_last_frame
    await bench.connect(station)
    assert station.ups.capabilities == serial.ups.capabilities
    assert (lost, station.values["load"], station.values["alarm"]) == ([], 33.2, False)


@pytest.mark.parametrize("fault", [Fault.TRUNCATED, Fault.DROPPED_BYTE, Fault.LOST])
async def test_a_damaged_identity_block_is_asked_for_again(bench, fault):
    station = await bench.serve(PowerwareUsb(unit_minimal()), "usb")
    station.server.faults.force(fault)
    await bench.connect(station)
    assert station.values["battery_low"] is False


async def test_it_survives_a_replug(bench):
    station = await bench.watch(PowerwareUsb(unit_minimal()), "usb")
    node = station.server.node
    await station.server.unplug()
    await until(lambda: station.news, 10, step=0.1)
    station.unit.set_mains(False)
    await station.server.plug()
    await until(lambda: station.values["on_battery"], 3, step=0.1)
    assert isinstance(station.news[0], errors.UsbNotFoundError)
    assert station.server.node != node


async def test_there_is_no_line_speed_to_change(bench):
    station = await bench.attach(PowerwareUsb(unit_with_outlets()), "usb")
    with pytest.raises(errors.NotSupportedError):
        await station.ups.service.set_baudrate(19200)
    assert station.unit.commands == []


async def test_nothing_is_sent_to_another_usb_device(bench):
    config = Config("usb://1234:5678", "xcp")
    with pytest.raises(errors.LinkError, match="cannot be used"):
        await connect(config)
    with pytest.raises(errors.InvalidAddressError, match="does not carry XCP"):
        await XcpDriver(config).connect()


async def test_an_answer_that_is_not_xcp_is_shown(bench):
    station = await bench.serve(PowerwareUsb(unit_minimal()), "usb")
    station.unit.receive = lambda _data: [Reply(b"what?")]
    with pytest.raises(errors.BadAnswerError, match="77 68 61 74 3f"):
        await bench.connect(station)
