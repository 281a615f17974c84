"""Between a config entry and a driver."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import asdict
from functools import cache, partial
from typing import Any

from modbus_connection import ModbusSerialParams, ModbusTcpParams, ModbusUnit

from homeassistant.components.modbus import async_get_temporary_unit, async_get_unit
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_PROTOCOL, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError

from ..const import (
    CONF_ALLOW_POWER_CONTROL,
    CONF_BAUDRATE,
    CONF_CONNECTION,
    CONF_DTR,
    CONF_IDENTITY,
    CONF_RTS,
)
from ..upswire import DRIVERS, Config, Driver, Host, Identity, create_driver
from ..upswire.errors import PortBusyError

type _Params = ModbusSerialParams | ModbusTcpParams


def entry_data(driver: Driver) -> dict[str, Any]:
    """Return what finds a detected unit again."""
    config = driver.config
    # A form with `auto` offers the options of every protocol.
    foreign = {option.key for each in DRIVERS.values() for option in each.options}
    foreign -= {option.key for option in driver.options if option.connection}
    return {
        CONF_DEVICE: config.device,
        CONF_PROTOCOL: config.protocol,
        CONF_BAUDRATE: config.baudrate,
        CONF_DTR: config.dtr,
        CONF_RTS: config.rts,
        CONF_CONNECTION: {k: v for k, v in config.options.items() if k not in foreign},
        CONF_IDENTITY: asdict(driver.identity),
    }


def entry_config(data: Mapping[str, Any], options: Mapping[str, Any]) -> Config:
    """Return the configuration that an entry's data and options describe."""
    return Config(
        data[CONF_DEVICE],
        protocol=data[CONF_PROTOCOL],
        baudrate=data[CONF_BAUDRATE],
        dtr=data[CONF_DTR],
        rts=data[CONF_RTS],
        allow_power_control=options.get(CONF_ALLOW_POWER_CONTROL, False),
        options={**data[CONF_CONNECTION], **options},
    )


def entry_driver(hass: HomeAssistant, entry: ConfigEntry) -> Driver:
    """Make an entry's driver, which will accept no unit but the entry's own."""
    # Each call holds the connection until the entry unloads, so make it only once.
    get_unit = cache(partial(async_get_unit, hass, entry))
    stopping = False

    @callback
    def on_stop(event: Event) -> None:
        nonlocal stopping
        stopping = True

    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, on_stop))

    @asynccontextmanager
    async def lend(params: _Params, unit_id: int) -> AsyncIterator[ModbusUnit]:
        if stopping:
            # Home Assistant has closed the entry's connection for good, and protection
            # may yet have to arm the UPS.
            async with _lend_without_entry(hass, params, unit_id) as unit:
                yield unit
            return
        try:
            unit = get_unit(params, unit_id)
        except HomeAssistantError as error:
            raise _in_use(params) from error
        yield unit

    driver = create_driver(entry_config(entry.data, entry.options), Host(modbus=lend))
    driver.identity = Identity(**entry.data[CONF_IDENTITY])
    return driver


def flow_host(hass: HomeAssistant) -> Host:
    """Lend Modbus units to a config flow, which has no entry to hold them."""
    return Host(modbus=partial(_lend_without_entry, hass), brief=True)


@asynccontextmanager
async def _lend_without_entry(
    hass: HomeAssistant, params: _Params, unit_id: int
) -> AsyncIterator[ModbusUnit]:
    async with AsyncExitStack() as stack:
        try:
            unit = await stack.enter_async_context(
                async_get_temporary_unit(hass, params, unit_id)
            )
        except HomeAssistantError as error:
            raise _in_use(params) from error
        yield unit


def _in_use(params: _Params) -> PortBusyError:
    """Return the error for a connection that is shared with other line settings."""
    return PortBusyError(device=params.endpoint[1])
