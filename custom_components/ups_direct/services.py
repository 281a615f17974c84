"""Actions: the commands that take values, the two logs, and shedding load."""

from datetime import datetime, timedelta
from functools import partial
import math
from typing import Any

import probatio

from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv, service
from homeassistant.util import dt as dt_util

from .const import ATTR_OUTLET, DOMAIN
from .coordinator import UpsCoordinator
from .helpers.devices import find_ups
from .helpers.errors import ModuleGoneError, command_errors, translate
from .helpers.users import async_require_admin
from .protection.shedding import SHEDDER
from .upswire import Command, Ups
from .upswire.driver.report import history_report, plain
from .upswire.model import commands

SERVICE_GET_HISTORY = "get_history"
SERVICE_GET_OUTAGES = "get_outages"
SERVICE_SHED_LOAD = "shed_load"
ATTR_SWITCHES = "switches"

_MAX_NON_ADMIN_TEST_SECONDS = 60
"""A longer battery test needs an administrator."""


def _seconds(period: timedelta) -> int:
    """Round up: a delay is never shorter than was asked."""
    return math.ceil(period.total_seconds())


def _local(time: datetime) -> datetime:
    """Return the time on a clock that is set to Home Assistant's time zone."""
    return dt_util.as_local(time).replace(tzinfo=None)


# A list of one is what `target:` gives. A power command goes to one UPS only.
_DEVICE: dict[Any, Any] = {
    probatio.Required(ATTR_DEVICE_ID): probatio.All(
        cv.ensure_list, [cv.string], probatio.Length(min=1, max=1), lambda ids: ids[0]
    )
}
_PERIOD = probatio.All(cv.positive_time_period, _seconds)
_DELAY = {probatio.Required(commands.DELAY.key): _PERIOD}
_DURATION = {probatio.Required(commands.DURATION.key): _PERIOD}
_TIME = {probatio.Required(commands.TIME.key): probatio.All(cv.datetime, _local)}
_OUTLET = {probatio.Optional(ATTR_OUTLET): cv.positive_int}

COMMAND_FIELDS: dict[Command, dict[Any, Any]] = {
    commands.START_TIMED_TEST: _DURATION,
    commands.SHUTDOWN: _DELAY,
    commands.SHUTDOWN_AND_RETURN: {**_DELAY, **_OUTLET},
    commands.SHUTDOWN_AND_RESTORE: {**_DELAY, **_DURATION, **_OUTLET},
    commands.TURN_OFF_AFTER: {**_DELAY, **_OUTLET},
    commands.TURN_ON_AFTER: {**_DELAY, **_OUTLET},
    commands.TURN_OFF_AT: {**_TIME, **_OUTLET},
    commands.TURN_ON_AT: {**_TIME, **_OUTLET},
    commands.GET_CHALLENGE: {},
    commands.UNLOCK: {probatio.Required(commands.ANSWER.key): cv.string},
}


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions. Each is named after its command."""
    for command, fields in COMMAND_FIELDS.items():
        handler = partial(_async_send, command)
        schema = probatio.Schema({**_DEVICE, **fields})
        if command is commands.START_TIMED_TEST:
            hass.services.async_register(DOMAIN, command.key, _async_test, schema)
            continue
        answers = command is commands.GET_CHALLENGE
        response = SupportsResponse.ONLY if answers else SupportsResponse.NONE
        service.async_register_admin_service(
            hass, DOMAIN, command.key, handler, schema, response
        )
    for name, getter in (
        (SERVICE_GET_HISTORY, _async_get_history),
        (SERVICE_GET_OUTAGES, _async_get_outages),
    ):
        hass.services.async_register(
            DOMAIN, name, getter, probatio.Schema(_DEVICE), SupportsResponse.ONLY
        )
    service.async_register_admin_service(
        hass,
        DOMAIN,
        SERVICE_SHED_LOAD,
        _async_shed_load,
        probatio.Schema({**_DEVICE, probatio.Required(ATTR_SWITCHES): cv.entity_ids}),
    )


def _target(call: ServiceCall) -> tuple[UpsCoordinator, Ups]:
    device, entry = service.async_get_device_and_config_entry(
        call.hass, DOMAIN, call.data[ATTR_DEVICE_ID]
    )
    if (ups := find_ups(entry.runtime_data, device)) is None:
        raise translate(ModuleGoneError(), ServiceValidationError)
    return entry.runtime_data, ups


async def _async_send(command: Command, call: ServiceCall) -> ServiceResponse:
    coordinator, ups = _target(call)
    arguments = {each.key: call.data[each.key] for each in command.parameters}
    if (outlet := call.data.get(ATTR_OUTLET)) is not None:
        command = commands.per_outlet(command).numbered(outlet)
    with command_errors():
        result = await ups.send(command.key, **arguments)
    await coordinator.async_refresh()
    return dict(plain(result)) if call.return_response else None


async def _async_test(call: ServiceCall) -> None:
    if call.data[commands.DURATION.key] > _MAX_NON_ADMIN_TEST_SECONDS:
        await async_require_admin(call.hass, call.context)
    await _async_send(commands.START_TIMED_TEST, call)


async def _async_shed_load(call: ServiceCall) -> None:
    coordinator, _ = _target(call)
    shedder = call.hass.data[SHEDDER]
    await shedder.async_shed(coordinator, call.data[ATTR_SWITCHES], call.context)


async def _async_get_outages(call: ServiceCall) -> ServiceResponse:
    coordinator, _ = _target(call)
    outages = reversed(coordinator.journal.log.outages)
    return {"outages": [outage.as_response() for outage in outages]}


async def _async_get_history(call: ServiceCall) -> ServiceResponse:
    _, ups = _target(call)
    with command_errors():
        entries = await ups.history()
    return {"entries": history_report(entries, dt_util.get_default_time_zone())}
