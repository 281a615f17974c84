import asyncio
from dataclasses import replace

import pytest

from simulator.usb import Identity
from simulator.usb_hid import BackUps, CyberPower, TrippLite, generic, no_return, replay
from tests.clock import until
from upswire import Config, connect
from upswire.discovery.listing import list_usb_units
from upswire.errors import DifferentUnitError, LinkError, NoAnswerError, UpsError

UPS = "0584 0904 a101"


@pytest.mark.parametrize("node", ["/dev/hidraw0", "/dev/hidraw1"])
async def test_a_dummy_keyboard_is_passed_over(bench, node):
    station = await bench.serve(no_return(), "usb")
    station.address = node
    assert (await bench.connect(station)).status == "online"
    assert [unit.protocols for unit in list_usb_units()] == [("usb_hid",)]


async def test_a_power_device_with_a_bridges_ids_is_sent_nothing(attach):
    unit = generic()
    unit.identity = replace(unit.identity, vendor_id=0x0665, product_id=0x5161)
    assert (await attach(unit)).ups.protocol == "usb_hid"


async def test_a_serial_number_is_followed_to_another_socket(attach):
    station = await attach(CyberPower(), poll=True)
    await station.server.unplug()
    await until(lambda: station.news, within=10, step=0.5)
    station.server.port = "1-9"
    await station.server.plug()
    await until(lambda: station.news[-1] is None, within=2)
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=0.1)


@pytest.mark.parametrize("serial", ["", "    ", "000000000000", "Blank"])
async def test_like_units_keep_to_their_sockets_through_a_replug(attach, serial):
    units = [TrippLite(), TrippLite()]
    for unit in units:
        unit.identity = replace(unit.identity, serial=serial)
    first, second = [await attach(unit, poll=True) for unit in units]
    assert first.ups.identity.serial_number is None
    for station in (first, second):
        await station.server.unplug()
    second.unit.set_mains(False)
    for station in (second, first):
        await station.server.plug()
        await asyncio.sleep(2)
    assert (first.status, second.status) == ("online", "on_battery")


async def test_a_serial_number_that_two_units_share_does_not_swap_them(attach):
    first, second = [await attach(CyberPower(), poll=True) for _ in range(2)]
    await first.server.unplug()
    await until(lambda: first.news, within=10, step=0.5)
    await first.server.plug()
    first.unit.set_mains(False)
    await until(lambda: first.status == "on_battery", within=2)
    assert second.status == "online"


async def test_another_model_in_the_socket_is_not_taken(attach):
    station = await attach(TrippLite(), poll=True)
    await station.server.unplug()
    station.unit.identity = replace(station.unit.identity, product="Other")
    await station.server.plug()
    await until(lambda: station.news, within=10, step=0.5)
    assert isinstance(station.news[0], DifferentUnitError)


async def test_a_unit_that_hangs_is_lost_and_holds_up_no_other(attach):
    hung, other = await attach(BackUps(), poll=True), await attach(CyberPower())
    hung.unit.hung = True
    await asyncio.sleep(2)
    other.unit.set_mains(False)
    await until(lambda: other.values["on_battery"], within=0.1)
    await until(lambda: hung.news, within=10, step=0.5)
    assert isinstance(hung.news[0], NoAnswerError)
    hung.unit.hung = False
    await until(lambda: hung.news[-1] is None, within=15, step=0.5)


async def test_a_fault_in_a_listener_during_a_push_is_not_swallowed(attach):
    station = await attach(CyberPower())
    unsubscribe = station.ups.subscribe(lambda: 1 / 0)
    station.unit.set_mains(False)
    await asyncio.sleep(1)
    unsubscribe()
    with pytest.raises(ZeroDivisionError):
        await station.ups.read_status()


async def test_a_node_that_may_not_be_opened_gives_the_rule(bench, usb):
    station = await bench.serve(CyberPower(), "usb")
    usb.denied = True
    rule = 'ATTRS{idVendor}=="0764", ATTRS{idProduct}=="0601"'
    with pytest.raises(LinkError, match=f"{rule}.*--device /dev/hidraw0"):
        await connect(Config(station.address))


async def test_a_node_that_a_container_lacks_gives_the_device_line(bench, usb):
    station = await bench.serve(CyberPower(), "usb")
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(usb.nodes, station.server.hidraw)
        with pytest.raises(LinkError, match="with --device /dev/hidraw0"):
            await connect(Config(station.address))


@pytest.mark.parametrize(
    ("descriptor", "said"),
    [
        (UPS + "a100" * 40, "makes no sense: it is nested too deeply"),
        (UPS + "c0", "does not tell whether there is mains"),
        (UPS + "0585 8501 7508 9501 09d0 b102 c0", "does not answer over USB"),
    ],
    ids=["nested", "empty", "mute"],
)
async def test_a_unit_that_cannot_be_read_says_why(bench, descriptor, said):
    unit = replay(Identity(0x1209, 3), bytes.fromhex(descriptor), {})
    with pytest.raises(UpsError, match=said):
        await bench.attach(unit, "usb")
