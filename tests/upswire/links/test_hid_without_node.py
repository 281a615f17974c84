"""Units to which Linux gives no hidraw node, for now or for good."""

from dataclasses import replace

import pytest

from simulator.bridges import Cypress
from simulator.megatec import MegatecUnit
from simulator.usb import Identity
from simulator.usb_hid import CyberPower, SmartUpsUsb, generic, no_return, replay
from tests.clock import until
from upswire import Config, connect
from upswire.discovery.listing import list_usb_units
from upswire.errors import BadAnswerError, LinkError


def changed(unit, **interface):
    identity = unit.identity
    interfaces = (replace(identity.interfaces[0], **interface),)
    unit.identity = replace(identity, interfaces=interfaces)
    return unit


def unclosed(unit):
    descriptor = unit.identity.interfaces[0].report_descriptor
    return changed(unit, report_descriptor=descriptor[:-1])


def on_the_ignore_list(unit):
    unit.identity = replace(unit.identity, vendor_id=0x04B4, product_id=0x5500)
    return unit


@pytest.mark.parametrize(
    ("make", "protocol"),
    [
        (CyberPower, "usb_hid"),
        (no_return, "usb_hid"),
        (SmartUpsUsb, "apc_modbus"),
        (lambda: Cypress(MegatecUnit()), "megatec"),
    ],
)
async def test_a_unit_that_nut_has_left_is_listed_and_bound_once_chosen(
    bench, usb, make, protocol
):
    station, bystander = [await bench.serve(make(), "usb") for _ in range(2)]
    for each in (station, bystander):
        each.server.take()()
    ports = list_usb_units()
    assert [port.device for port in ports] == [station.address, bystander.address]
    assert not any(port.offered for port in ports)
    assert usb.opened == []

    await bench.connect(station)
    assert (station.ups.protocol, station.status) == (protocol, "online")
    main = station.server.identity.main
    assert station.server.is_bound(main)
    assert not bystander.server.is_bound(main)


async def test_polling_waits_for_nut_to_let_go_and_then_needs_no_replug(bench):
    station = await bench.watch(CyberPower(), "usb")
    let_go = station.server.take()
    await until(lambda: station.news, within=10, step=0.5)
    assert "has taken the USB device" in str(station.news[0])
    station.unit.set_mains(False)
    let_go()
    await until(lambda: station.status == "on_battery", within=2)
    assert station.unit.violations == []


async def test_without_access_to_usbfs_a_replug_is_advised(bench, usb):
    station = await bench.serve(CyberPower(), "usb")
    station.server.take()()
    usb.denied = True
    with pytest.raises(LinkError, match=r"no driver on it.*plug it in again"):
        await connect(Config(station.address))


@pytest.mark.parametrize(
    "spoil", [unclosed, on_the_ignore_list, lambda unit: changed(unit, in_endpoint=0)]
)
async def test_a_unit_that_linux_refuses_is_read_and_armed_through_usbfs(bench, spoil):
    station = await bench.serve(spoil(generic()), "usb")
    server = station.server
    assert [port.device for port in list_usb_units()] == [station.address]
    await bench.connect(station)
    bench.monitor(station)
    assert (station.status, station.values["battery_charge"]) == ("online", 100)

    await server.unplug()
    await until(lambda: station.news, within=10, step=0.5)
    await server.plug()
    await until(lambda: station.news[-1] is None, within=2)
    station.unit.set_mains(False)
    await until(lambda: station.status == "on_battery", within=2)
    assert await station.ups.arm(60)
    assert station.unit.shutdown_active


async def test_a_unit_that_numbers_no_reports_is_read_through_usbfs(bench):
    # ACPresent, in a collection that is never closed.
    descriptor = bytes.fromhex("0584 0904 a101 0585 7508 9501 2501 09d0 b102")
    unit = replay(Identity(0x1209, 3), descriptor, {0: b"\1"})
    assert (await bench.attach(unit, "usb")).values["mains"] is True


async def test_the_kernel_gets_a_refused_unit_back(bench):
    station = await bench.attach(unclosed(generic()), "usb")
    assert not station.server.is_bound(0)
    await station.ups.close()
    assert station.server.is_bound(0)


async def test_a_refused_unit_names_the_node_that_may_not_be_opened(bench, usb):
    station = await bench.serve(unclosed(generic()), "usb")
    usb.denied = True
    with pytest.raises(LinkError, match="No permission to open /dev/bus/usb"):
        await connect(Config(station.address))


@pytest.mark.parametrize("protocol", ["auto", "usb_hid"])
async def test_a_garbled_descriptor_is_named_as_the_cause(bench, protocol):
    unit = CyberPower()
    descriptor = unit.identity.interfaces[0].report_descriptor
    station = await bench.serve(changed(unit, report_descriptor=descriptor[8:]), "usb")
    with pytest.raises(BadAnswerError, match=r"makes no sense.*Plug it in again"):
        await bench.connect(station, protocol)
    assert station.server.is_bound(0)
    assert unit.requests == []


async def test_a_descriptor_with_the_request_in_front_is_garbled_too(bench):
    unit, request = CyberPower(), bytes.fromhex("8106002200003002")
    descriptor = request + unit.identity.interfaces[0].report_descriptor[2:]
    station = await bench.serve(changed(unit, report_descriptor=descriptor), "usb")
    with pytest.raises(BadAnswerError, match=r"stray value. Plug it in again"):
        await bench.connect(station)


async def test_a_unit_that_hangs_before_its_descriptor_is_let_go(bench):
    station = await bench.serve(unclosed(generic()), "usb")
    station.unit.hung = True
    with pytest.raises(LinkError, match="timed out"):
        await bench.connect(station)
    assert station.server.is_bound(0)


async def test_a_bridge_cannot_do_with_feature_reports_alone(bench):
    station = await bench.serve(unclosed(Cypress(MegatecUnit())), "usb")
    with pytest.raises(LinkError, match="Linux does not take this model"):
        await bench.connect(station)
    assert (await bench.connect(station, "megatec", bridge="cypress-usbfs")).status
