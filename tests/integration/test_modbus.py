"""Sharing a Modbus connection with another integration."""

import asyncio

from modbus_connection import ModbusSerialParams, ModbusTcpParams
from pytest_homeassistant_custom_component.common import MockConfigEntry

from homeassistant.components.modbus import async_get_unit
from simulator.apc import smt
from simulator.server import serve_pty

from .common import Installed, add_ups, host_and_port, open_form, submit


def borrow(hass, params):
    other = MockConfigEntry(domain="other")
    other.add_to_hass(hass)
    return async_get_unit(hass, other, params, 1)


async def test_a_shared_connection_outlives_our_entry(hass, serve):
    server = await serve(smt("tcp"), paced=False)
    entry = await add_ups(hass, server.address, advanced={"framing": "tcp"})
    unit = borrow(hass, ModbusTcpParams(**host_and_port(server)))
    before = await unit.read_holding_registers(2048, 2)
    await Installed(hass, entry, server).unload()
    assert await unit.read_holding_registers(2048, 2) == before


async def test_a_port_held_at_another_speed_is_called_busy(hass, serve):
    server = await serve(smt(), serve_pty)
    entry = await add_ups(hass, server.address, protocol="apc_modbus")
    await Installed(hass, entry, server).unload()
    borrow(hass, ModbusSerialParams(device=server.address, baudrate=19200))

    await hass.config_entries.async_setup(entry.entry_id)
    await asyncio.sleep(40)
    repair = Installed(hass, entry, server).repairs["not_answering"]
    assert "is in use by another program" in repair["cause"]

    await hass.config_entries.async_remove(entry.entry_id)
    answers = {"device": server.address, "protocol": "apc_modbus"}
    result = await submit(hass, await open_form(hass, "serial"), answers)
    assert result["errors"] == {"base": "port_busy"}
