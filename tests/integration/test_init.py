"""Setting up, losing the link and unloading."""

import asyncio
import logging

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import (
    EVENT_HOMEASSISTANT_STOP,
    EVENT_STATE_CHANGED,
    EVENT_STATE_REPORTED,
)
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component
from simulator.megatec import MegatecUnit
from tests.clock import until

from .common import MODELS, ONE_OF_EACH


@pytest.mark.parametrize("phase", [0.0, 0.2, 0.4, 0.6, 0.8])
async def test_an_outage_shows_within_the_promised_simulated_time(ups, phase):
    await asyncio.sleep(2 + phase)
    ups.unit.set_mains(False)
    await until(lambda: ups.state("binary_sensor.on_battery") == "on", within=1.4)
    assert ups.state("sensor.status") == "on_battery"
    assert ups.state("binary_sensor.mains") == "off"
    await until(lambda: ups.state("sensor.input_voltage") == "0.0", within=1)


@pytest.mark.parametrize("model", MODELS)
async def test_set_up_polling_reload_and_unload_send_no_command(install, model):
    ups = await install(model, power=True)
    await asyncio.sleep(30)
    await ups.reload()
    await ups.unload()
    assert ups.unit.commands == []


async def test_a_poll_that_changes_nothing_writes_no_state(hass, install):
    ups = await install(MegatecUnit())
    ups.unit.load = 0  # or the energy total would move
    await asyncio.sleep(30)
    writes = []

    @callback
    def note(data):
        writes.append(data)
        return False

    for written in (EVENT_STATE_CHANGED, EVENT_STATE_REPORTED):
        hass.bus.async_listen(written, lambda _: None, note)
    polls = len(ups.unit.requests)
    await asyncio.sleep(60)
    assert len(ups.unit.requests) > polls + 60
    assert writes == []


async def test_a_dead_link_is_logged_once_and_heals(ups, caplog):
    caplog.set_level(logging.INFO, "custom_components.ups_direct")
    ups.server.silent = True
    await until(lambda: ups.state("sensor.status") == "unavailable", within=10)
    assert ups.state("binary_sensor.connected") == "off"
    await asyncio.sleep(120)
    ups.server.silent = False
    await until(lambda: ups.state("sensor.status") == "online", within=5)
    assert ups.state("binary_sensor.connected") == "on"
    ours = [r for r in caplog.records if r.name == "custom_components.ups_direct"]
    assert [r.levelname for r in ours] == ["ERROR", "INFO"]
    assert "Nothing answers on socket://" in ours[0].getMessage()


async def test_asking_for_an_update_does_not_revive_a_dead_link(hass, ups):
    await async_setup_component(hass, "homeassistant", {})
    await ups.server.unplug()
    await asyncio.sleep(10)
    await hass.services.async_call(
        "homeassistant",
        "update_entity",
        {"entity_id": ups.entity_id("sensor.status")},
        blocking=True,
    )
    assert ups.state("sensor.status") == "unavailable"


async def test_a_ups_that_is_absent_at_set_up_is_found_soon_after_it_returns(ups):
    await ups.server.unplug()
    await ups.reload()
    assert ups.entry.state is ConfigEntryState.LOADED
    assert ups.state("sensor.status") == ups.state("sensor.load") == "unavailable"
    await asyncio.sleep(100)
    assert "Cannot connect to socket" in ups.repairs["not_answering"]["cause"]
    await ups.server.plug()
    await until(lambda: ups.state("sensor.status") == "online", within=5)
    await until(lambda: ups.state("sensor.load") == "30" and not ups.repairs, within=1)


async def test_another_ups_on_the_port_is_not_taken_for_ours(ups):
    ours = ups.unit
    await ups.unload()
    ups.server.unit = MegatecUnit(model="Other")
    await ups.reload()
    await asyncio.sleep(40)
    assert ups.state("sensor.status") == "unavailable"
    assert "Another UPS now answers" in ups.repairs["not_answering"]["cause"]
    ups.server.unit = ours
    await until(lambda: ups.state("sensor.status") == "online", within=10)


async def test_options_that_make_no_sense_stop_set_up_with_their_cause(hass, ups):
    hass.config_entries.async_update_entry(ups.entry, options={"battery_cells": 0})
    await ups.reload()
    assert ups.entry.state is ConfigEntryState.SETUP_ERROR
    assert "Battery cells cannot be 0" in ups.entry.reason


async def test_stopping_home_assistant_lets_go_of_the_port(hass, ups):
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await asyncio.sleep(1)
    polls = len(ups.unit.requests)
    await asyncio.sleep(10)
    assert len(ups.unit.requests) == polls


async def test_a_ups_that_is_absent_does_not_hold_up_the_start(hass, ups):
    ups.server.silent = True
    loop = asyncio.get_running_loop()
    start = loop.time()
    async with ups.restarting():
        pass
    assert hass.is_running
    assert loop.time() - start < 15
    ups.server.silent = False
    await until(lambda: ups.state("sensor.status") == "online", within=10)


@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_an_adapter_that_is_pulled_and_put_back_heals(install, model):
    ups = await install(model)
    await ups.server.unplug()
    await until(lambda: ups.state("sensor.status") == "unavailable", within=10)
    await asyncio.sleep(100)
    await ups.server.plug()
    await until(lambda: ups.state("sensor.status") == "online", within=5)


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
@pytest.mark.parametrize("after", [0.001, 0.03, 0.1, 0.3, 0.7])
async def test_unloading_in_mid_command_ends_it_and_never_repeats_it(
    install, model, after
):
    ups = await install(model, power=True)
    command = asyncio.create_task(ups.call("shutdown_and_return", delay=120))
    await asyncio.sleep(after)
    await ups.unload()
    await until(command.done, within=10)
    assert (
        command.exception() is None or type(command.exception()) is HomeAssistantError
    )
    await asyncio.sleep(1)
    heard = len(ups.unit.requests)
    await asyncio.sleep(30)
    assert len(ups.unit.requests) == heard
    assert len(ups.unit.commands) == len(set(ups.unit.commands))
