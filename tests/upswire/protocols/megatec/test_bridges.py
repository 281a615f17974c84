"""Every USB bridge, on a simulated bus that takes only the transfers that it should."""

import asyncio
from dataclasses import replace
from unittest.mock import Mock

import pytest

from simulator.bridges import MEGATEC_BRIDGES, Cypress
from simulator.megatec import MegatecUnit
from simulator.voltronic import BinaryQsUnit, QgsUnit
from tests.clock import until
from upswire import create_driver
from upswire.discovery.listing import list_usb_units
from upswire.errors import BadAnswerError, LinkError, NoAnswerError, NotSupportedError

STRINGS = ("mec0003", "hunnox", "snr")
USBFS = (*STRINGS, "ippon", "omron", "phoenixtec")
SHARED = (*STRINGS, "fuji", "richcomm", "richcomm-64", "ablerex", "ts-shara")


async def serve(bench, name, unit=None, **options):
    return await bench.serve(
        MEGATEC_BRIDGES[name](unit or MegatecUnit(), **options), "usb"
    )


@pytest.mark.parametrize("name", MEGATEC_BRIDGES)
async def test_a_bridge_is_listed_read_told_and_found_again(bench, name):
    station = await serve(bench, name)
    server, unit = station.server, station.unit
    [port] = list_usb_units()
    assert ("megatec" in port.protocols, port.offered) == (True, name not in SHARED)
    assert port.device.startswith("usb://" if name in USBFS else "hid://")
    assert unit.requests == []

    station.address = port.device
    await bench.connect(station)
    assert (station.status, station.ups.identity.model) == ("online", "Q1-1500")
    assert station.values["rated_battery_voltage"] == 24
    polling = bench.monitor(station)
    await station.ups.set("beeper", False)
    assert not any(each.values["on_battery"] for each in station.seen)

    await server.unplug()
    await until(lambda: station.news, within=15, step=0.5)
    await server.plug()
    unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=10, step=0.5)
    if station.ups.capabilities.arming:
        assert await station.ups.arm(60) is True
    armed = [] if name in (*STRINGS, "fuji") else ["S01R0003"]
    assert (unit.commands, server.device.violations) == (["Q", *armed], [])

    polling.cancel()
    await asyncio.wait([polling])
    await station.ups.close()
    async with create_driver(station.ups.config) as again:
        assert (await again.read()).status == "on_battery"


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("mec0003", {"start_test", "start_deep_test"}),
        (
            "fuji",
            {"start_test", "start_deep_test", "start_timed_test", "cancel_test"}
            | {"shutdown", "cancel_shutdown"},
        ),
    ],
)
async def test_what_a_bridge_cannot_carry_is_not_offered(bench, name, offered):
    station = await bench.connect(await serve(bench, name))
    has = station.ups.capabilities
    assert (set(has.commands), has.arming) == (offered, None)
    with pytest.raises(NotSupportedError):
        await station.ups.send("shutdown_and_return", delay=60)
    assert station.unit.commands == []


@pytest.mark.parametrize("name", STRINGS)
async def test_no_other_string_descriptor_is_ever_read(bench, name):
    station = await bench.connect(await serve(bench, name), "megatec")
    await station.ups.send("start_test")
    assert set(station.server.device.indexes) <= {0, 1, 0x03, 0x04, 0x0C, 0x0D}
    # The warm-up that the Hunnox type needs is given to every such bridge.
    learned = station.ups.config.options.get("bridge")
    assert learned == ("snr" if name == "snr" else None)


async def test_the_hunnox_type_can_be_read_in_rotation(bench):
    station = await serve(bench, "hunnox")
    await bench.connect(station, "megatec", bridge="hunnox")
    assert station.status == "online"
    assert station.server.device.indexes[:9] == [0, 0, 1, *[0x0D, 0x03, 0x0C] * 2]


async def test_a_bridge_that_nut_has_warmed_up_is_read_after_a_replug(bench):
    station = await serve(bench, "mec0003")
    bench.monitor(await bench.connect(station))
    await station.server.unplug()
    station.server.device.needs_warm_up = True
    station.unit.set_mains(False)
    await station.server.plug()
    await until(lambda: station.values["on_battery"], within=10, step=0.5)


async def test_an_older_bridge_with_ablerexs_ids_is_read_by_its_strings(bench):
    station = await bench.connect(await serve(bench, "mec0003", ids=(0xFFFF, 0)))
    assert (station.status, station.ups.capabilities.arming) == ("online", None)


@pytest.mark.parametrize(
    ("name", "make", "dialect"),
    [
        ("cypress", QgsUnit, "qgs"),
        ("cypress", BinaryQsUnit, "qs-p"),
        ("richcomm-64", BinaryQsUnit, "qs-p"),
        ("ippon", lambda: QgsUnit(speaks_q1=True), "q1"),
    ],
)
async def test_the_dialect_is_one_that_gets_through(bench, name, make, dialect):
    station = await bench.connect(await serve(bench, name, make()))
    assert station.ups.config.options["dialect"] == dialect
    await station.ups.arm(60)
    await station.ups.disarm()
    assert not station.unit.shutdown_active


async def test_the_owner_can_name_the_bridge_of_an_unknown_id(bench):
    station = await serve(bench, "phoenixtec", ids=(0x1234, 0x5678))
    with pytest.raises(LinkError, match="name its bridge"):
        await bench.connect(station, "megatec")
    assert station.unit.requests == []
    await bench.connect(station, "megatec", bridge="phoenixtec")
    assert station.status == "online"


async def test_an_entry_that_reached_an_ippon_id_through_hidraw_still_does(bench):
    station = await bench.serve(Cypress(MegatecUnit(), (0x06DA, 3)), "usb")
    config = (await bench.connect(station, "megatec", bridge="cypress")).ups.config
    await station.ups.close()
    entry = replace(config, device=station.address, options={"dialect": "q1"})
    async with create_driver(entry) as ups:
        assert (await ups.read()).status == "online"


@pytest.mark.parametrize("name", ["mec0003", "ablerex", "omron"])
async def test_a_silent_bridge_is_let_go(bench, name):
    station = await serve(bench, name)
    station.server.silent = True
    with pytest.raises(NoAnswerError):
        await bench.connect(station)
    assert station.server.given_back == station.server.detached


@pytest.mark.parametrize("name", MEGATEC_BRIDGES)
async def test_an_unknown_dialect_is_told_behind_any_bridge(bench, name):
    station = await serve(bench, name, MegatecUnit(replies={b"Q1": b"(12 34\r"}))
    with pytest.raises(BadAnswerError, match=r"not known here.*'\(12 34'"):
        await bench.connect(station)


async def test_a_bridge_that_may_not_be_opened_is_not_called_silent(bench, usb):
    station = await serve(bench, "mec0003", ids=(0xFFFF, 0))
    usb.nodes[station.server.node].open = Mock(side_effect=PermissionError)
    with pytest.raises(LinkError, match="No permission to open /dev/bus/usb"):
        await bench.connect(station)
