"""An id that is used again keeps its unit, also without the guided move."""

import asyncio

import pytest

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from simulator.apc import smt

from .common import RUNTIME, unit_of, watch_low_runtime


@pytest.fixture
def add_ours(install):
    return lambda name="UPS": install(smt(), protocol="apc_modbus", name=name)


async def test_nuts_runtime_stays_in_seconds_from_its_first_state(
    hass, add_old, add_ours
):
    old, _ = await add_old(enable=[RUNTIME])
    runs, units = await watch_low_runtime(hass), set()
    await hass.config_entries.async_remove(old.entry_id)
    await hass.async_block_till_done()

    @callback
    def note(event):
        if event.data["entity_id"] == RUNTIME and (state := event.data["new_state"]):
            units.add(state.attributes["unit_of_measurement"])

    hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    ups = await add_ours()
    await asyncio.sleep(15)
    await ups.reload()
    assert (ups.entity_id("sensor.battery_runtime"), runs, units) == (
        RUNTIME,
        [],
        {"s"},
    )


async def test_a_unit_that_the_owner_chose_is_kept_and_can_be_changed(
    hass, add_old, add_ours
):
    registry, hours = er.async_get(hass), {"unit_of_measurement": "h"}
    old, _ = await add_old(enable=[RUNTIME])
    registry.async_update_entity_options(RUNTIME, "sensor", hours)
    await hass.config_entries.async_remove(old.entry_id)
    ups = await add_ours()
    assert unit_of(hass, RUNTIME) == "h"
    registry.async_update_entity_options(RUNTIME, "sensor", None)
    await ups.reload()
    assert unit_of(hass, RUNTIME) == "min"


async def test_a_sensor_that_is_renamed_to_an_old_id_takes_its_unit(
    hass, add_old, add_ours
):
    old, _ = await add_old(enable=[RUNTIME])
    await hass.config_entries.async_remove(old.entry_id)
    ours = (await add_ours("Rack")).entity_id("sensor.battery_runtime")
    assert unit_of(hass, ours) == "min"
    er.async_get(hass).async_update_entity(ours, new_entity_id=RUNTIME)
    await hass.async_block_till_done()
    assert unit_of(hass, RUNTIME) == "s"
