"""A UPS that is plugged in by USB is offered, and one click adds it."""

import asyncio
from dataclasses import replace
from ipaddress import ip_address

import pytest

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.setup import discovery
from homeassistant.components.usb import async_request_scan
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo
from homeassistant.loader import async_get_zeroconf
from homeassistant.setup import async_setup_component
from simulator.apc import smt
from simulator.bridges import MEGATEC_BRIDGES
from simulator.megatec import MegatecUnit
from simulator.usb import Identity
from simulator.usb_hid import (
    KEYBOARD,
    BackUps,
    CyberPower,
    SmartUpsUsb,
    TrippLite,
    generic,
    no_return,
    replay,
)

from ..common import Installed, open_form, submit

OWN_SERVICE = "_home-assistant._tcp.local."


@pytest.fixture
async def plug(hass, serve, usb):
    """Plug a device in, with the integration loaded."""
    assert await async_setup_component(hass, DOMAIN, {DOMAIN: {}})
    return lambda device, **options: serve(device, usb.serve, tick=5, **options)


async def offers(hass):
    """Let a scan pass, and return the offers."""
    await asyncio.sleep(6)
    await hass.async_block_till_done()
    flows = hass.config_entries.flow.async_progress_by_handler(DOMAIN)
    return [flow for flow in flows if flow["context"]["source"] == "usb"]


async def accept(hass, offer, server, **answers):
    result = await submit(hass, offer, answers)
    assert result["type"] is FlowResultType.CREATE_ENTRY, result
    await hass.async_block_till_done()
    return Installed(hass, result["result"], server)


async def test_a_unit_is_offered_by_name_and_added_with_one_click(hass, plug):
    assert await offers(hass) == []
    server = await plug(BackUps())
    [offer] = await offers(hass)
    name = "American Power Conversion Back-UPS XS 1400U"
    assert offer["context"]["title_placeholders"] == {"name": name}
    assert server.unit.requests == []

    ups = await accept(hass, offer, server, allow_power_control=True)
    assert ups.entry.title == "Back-UPS XS 1400U"
    assert ups.entry.unique_id == "usb_hid_4B2100P00001"
    assert ups.entry.options == {"protect": False, "allow_power_control": True}
    await ups.set_mains(False, then_wait=0.1)
    assert ups.state("sensor.status") == "on_battery"
    assert (await offers(hass), server.unit.writes) == ([], [])


@pytest.mark.parametrize(
    ("make", "protocol"),
    [
        (generic, "usb_hid"),
        (no_return, "usb_hid"),
        (SmartUpsUsb, "apc_modbus"),
        (lambda: MEGATEC_BRIDGES["cypress"](MegatecUnit()), "megatec"),
    ],
)
async def test_each_kind_of_usb_unit_is_offered(hass, plug, make, protocol):
    server = await plug(make())
    [offer] = await offers(hass)
    ups = await accept(hass, offer, server)
    assert (ups.entry.data["protocol"], ups.state("sensor.status")) == (
        protocol,
        "online",
    )
    assert server.unit.commands == []


@pytest.mark.parametrize(
    ("ids", "descriptor"),
    [
        ((0x046D, 0xC31C), KEYBOARD.report_descriptor),
        ((0x0665, 0x5161), KEYBOARD.report_descriptor),
        ((0x09AE, 0x0001), bytes.fromhex("0600ff 0901 a101 c0")),
    ],
)
async def test_what_is_no_ups_is_never_offered(hass, plug, ids, descriptor):
    server = await plug(replay(Identity(*ids), descriptor, {}))
    assert (await offers(hass), server.unit.requests) == ([], [])


async def test_an_offer_goes_and_comes_with_its_unit(hass, plug):
    server = await plug(CyberPower())
    assert len(await offers(hass)) == len(await offers(hass)) == 1
    await server.unplug()
    await asyncio.sleep(5)
    assert await offers(hass) == []
    await server.plug()
    assert len(await offers(hass)) == 1


async def test_an_offer_outlasts_a_moment_off_the_bus(hass, plug):
    server = await plug(TrippLite())
    before = await offers(hass)
    await server.unplug()
    await asyncio.sleep(5)
    await server.plug()
    assert await offers(hass) == before


async def test_an_offer_stands_only_while_the_unit_has_no_entry(hass, plug):
    server = await plug(CyberPower())
    assert await offers(hass)
    confirm = await submit(hass, await open_form(hass, "usb"), {})
    entry = (await submit(hass, confirm, {}))["result"]
    assert await offers(hass) == []

    await server.unplug()
    server.port = "1-7"
    await server.plug()
    assert await offers(hass) == []
    form = await open_form(hass, "usb")
    assert (await submit(hass, form, {}))["reason"] == "already_configured"

    await hass.config_entries.async_remove(entry.entry_id)
    assert len(await offers(hass)) == 1


async def test_a_unit_that_is_read_by_another_cable_is_not_offered(hass, plug, install):
    ups = await install(smt(), protocol="apc_modbus")
    port = SmartUpsUsb()
    serial = ups.entry.data["identity"]["serial_number"]
    port.identity = replace(port.identity, serial=serial)
    await plug(port)
    assert await offers(hass) == []


async def test_an_ignored_unit_is_offered_again_only_when_that_is_undone(hass, plug):
    server = await plug(CyberPower())
    [offer] = await offers(hass)
    ignored = await hass.config_entries.flow.async_init(
        DOMAIN,
        context={"source": "ignore"},
        data={"unique_id": offer["context"]["unique_id"], "title": "UPS"},
    )
    await server.unplug()
    assert await offers(hass) == []
    await server.plug()
    assert await offers(hass) == []
    await hass.config_entries.async_remove(ignored["result"].entry_id)
    assert len(await offers(hass)) == 1


async def test_two_like_units_without_serial_numbers_stay_apart(hass, plug):
    first = await plug(TrippLite())
    [offer] = await offers(hass)
    one = await accept(hass, offer, first)
    second = await plug(TrippLite())
    [offer] = await offers(hass)
    other = await accept(hass, offer, second)
    await first.unplug()
    assert await offers(hass) == []
    await first.plug()
    await other.set_mains(False)
    assert [ups.state("sensor.status") for ups in (one, other)] == [
        "online",
        "on_battery",
    ]


async def test_an_offer_that_fails_says_why_and_can_be_tried_again(hass, plug, usb):
    server = await plug(CyberPower())
    [offer] = await offers(hass)
    usb.denied = True
    form = await submit(hass, offer, {})
    assert form["errors"] == {"base": "hid_permission_denied"}
    assert 'ATTRS{idVendor}=="0764"' in form["description_placeholders"]["rule"]
    usb.denied = False
    assert (await accept(hass, form, server)).state("sensor.status") == "online"


async def test_home_assistants_own_announcement_starts_the_watch(hass, serve, usb):
    await serve(CyberPower(), usb.serve)
    assert await offers(hass) == []
    assert {"domain": DOMAIN} in (await async_get_zeroconf(hass))[OWN_SERVICE]
    host = ip_address("127.0.0.1")
    info = ZeroconfServiceInfo(host, [host], 8123, "", OWN_SERVICE, "Home", {})
    for _ in range(2):
        await hass.config_entries.flow.async_init(
            DOMAIN, context={"source": "zeroconf"}, data=info
        )
    assert len(await offers(hass)) == 1
    assert len(hass.config_entries.flow.async_progress()) == 1


async def test_sysfs_is_not_polled_where_home_assistant_watches_usb(
    hass, serve, usb, monkeypatch, tmp_path
):
    monkeypatch.setattr(discovery, "USB_NODES", tmp_path)
    assert await async_setup_component(hass, DOMAIN, {DOMAIN: {}})
    await hass.async_block_till_done()
    server = await serve(CyberPower(), usb.serve, tick=5)
    assert await offers(hass) == []
    await async_request_scan(hass)
    [offer] = await offers(hass)

    ups = await accept(hass, offer, server)
    await hass.config_entries.async_remove(ups.entry.entry_id)
    assert len(await offers(hass)) == 1

    await asyncio.sleep(60)
    await server.unplug()
    await async_request_scan(hass)
    assert await offers(hass) == []
    await asyncio.sleep(60)  # for Home Assistant's own pause between scans
