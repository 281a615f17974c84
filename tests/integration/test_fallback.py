"""The owner of a Smart-UPS on USB is told when Modbus is silent."""

import asyncio

from custom_components.ups_direct.const import DOMAIN
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from simulator.usb_hid import SmartUpsUsb
from tests.clock import until

from .common import Installed, open_form, submit
from .setup.test_discovery import offers

NOTICE = "apc_modbus_silent"


async def plug(serve, usb, *, modbus):
    server = await serve(SmartUpsUsb(), usb.serve, tick=5)
    server.unit.modbus_enabled = modbus
    return server


async def add(hass, server):
    confirm = await submit(hass, await open_form(hass, "usb"), {})
    result = await submit(hass, confirm, {"name": "UPS"})
    await hass.async_block_till_done()
    told = confirm["description_placeholders"]["notices"]
    return Installed(hass, result["result"], server), told


async def test_set_up_tells_of_modbus_and_so_does_a_repair(hass, serve, usb):
    ups, told = await add(hass, await plug(serve, usb, modbus=False))
    assert "Modbus would add" in told
    assert (ups.state("sensor.status"), list(ups.repairs)) == ("online", [NOTICE])
    assert ups.entity_id("sensor.load") is None
    ups.unit.modbus_enabled = True
    await until(lambda: not ups.repairs, 10, step=0.5)
    await hass.async_block_till_done()
    assert float(ups.state("sensor.load")) == 30
    await ups.reload()
    assert float(ups.state("sensor.load")) == 30


async def test_an_offer_tells_of_it_at_the_end(hass, serve, usb):
    assert await async_setup_component(hass, DOMAIN, {DOMAIN: {}})
    await plug(serve, usb, modbus=False)
    [offer] = await offers(hass)
    result = await submit(hass, offer, {})
    await hass.async_block_till_done()
    assert result["description"] == "notices"
    assert "Modbus would add" in result["description_placeholders"]["notices"]


async def test_an_entry_keeps_its_protocol_and_ids_through_a_hang(hass, serve, usb):
    ups, told = await add(hass, await plug(serve, usb, modbus=True))
    assert (told, ups.repairs) == ("", {})
    before = dict(ups.entry.data), ups.entry.unique_id, set(er.async_get(hass).entities)
    ups.unit.modbus_enabled = False
    await asyncio.sleep(10)
    assert (ups.state("sensor.load"), list(ups.repairs)) == ("unknown", [NOTICE])
    await ups.reload()
    await ups.set_mains(False, then_wait=1)
    assert ups.state("sensor.status") == "on_battery"
    ups.unit.modbus_enabled = True
    await until(lambda: not ups.repairs, 10, step=0.5)
    await hass.async_block_till_done()
    assert float(ups.state("sensor.load")) == 30
    after = dict(ups.entry.data), ups.entry.unique_id, set(er.async_get(hass).entities)
    assert after == before
