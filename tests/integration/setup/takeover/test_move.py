"""What becomes of the old entities."""

import asyncio
from unittest.mock import patch

import pytest

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)

from ...common import open_form, submit
from .common import CHARGE, RUNTIME, entities_of, take_over, unit_of, watch_low_runtime


def numbers(hass, entity_ids):
    """Return the value and the unit of each that has a unit."""
    return {
        each: (pytest.approx(float(hass.states.get(each).state), abs=0.1), unit)
        for each in entity_ids
        if hass.states.get(each) and (unit := unit_of(hass, each))
    }


@pytest.mark.parametrize(
    ("domain", "enable", "expected"),
    [
        ("nut", [RUNTIME], {RUNTIME: "s", CHARGE: "%", "sensor.ups_load": "%"}),
        ("apcupsd", [], {"sensor.ups_time_left": "min", "sensor.ups_battery": "%"}),
    ],
)
async def test_ids_values_and_units_are_kept(hass, add_old, domain, enable, expected):
    old, server = await add_old(domain, enable=enable)
    had = entities_of(hass, old)
    before = numbers(hass, had)
    ours = entities_of(hass, await take_over(hass))
    moved = ours.keys() & had.keys()
    assert {each: unit_of(hass, each) for each in moved & expected.keys()} == expected
    assert numbers(hass, moved & before.keys()) == {
        each: before[each] for each in moved & before.keys()
    }
    assert moved | entities_of(hass, old).keys() == had.keys()
    assert ours.keys().isdisjoint(f"{each}_2" for each in had)
    assert (old.disabled_by, old.state) == ("user", ConfigEntryState.NOT_LOADED)
    server.unit.set_mains(False)
    await asyncio.sleep(5)
    assert hass.states.get("sensor.ups_status").state == "on_battery"


async def test_apcupsds_online_status_becomes_mains(hass, add_old):
    _, server = await add_old("apcupsd")
    await take_over(hass)
    for mains, state in ((True, "on"), (False, "off")):
        server.unit.set_mains(mains)
        await asyncio.sleep(5)
        assert hass.states.get("binary_sensor.ups_online_status").state == state


async def test_an_automation_on_the_runtime_fires_only_when_it_did(hass, add_old):
    _, server = await add_old(enable=[RUNTIME])
    runs = await watch_low_runtime(hass)
    await take_over(hass)
    await asyncio.sleep(15)
    assert runs == []
    server.unit.overrides["battery.runtime"] = "290"
    await asyncio.sleep(15)
    assert len(runs) == 1


async def test_what_the_owner_has_set_is_kept(hass, add_old):
    old, _ = await add_old(enable=[RUNTIME])
    entities, devices = er.async_get(hass), dr.async_get(hass)
    area = ar.async_get(hass).async_create("Cellar")
    device_id = entities.async_get(CHARGE).device_id
    devices.async_update_device(device_id, area_id=area.id, name_by_user="Rack")
    entities.async_update_entity(CHARGE, new_entity_id="sensor.juice", name="Juice")
    entities.async_update_entity_options(
        RUNTIME, "sensor", {"unit_of_measurement": "h"}
    )
    entities.async_update_entity(
        "sensor.ups_load", disabled_by=er.RegistryEntryDisabler.USER
    )
    await hass.async_block_till_done()
    ours = entities_of(hass, await take_over(hass))
    assert (ours["sensor.juice"].name, unit_of(hass, RUNTIME)) == ("Juice", "h")
    assert ours["sensor.ups_load"].disabled_by == "user"
    device = devices.async_get(ours["binary_sensor.rack_mains"].device_id)
    assert (device.name, device.area_id) == ("Rack", area.id)
    assert devices.async_get(device_id).config_entry_id == old.entry_id


@pytest.mark.parametrize("disabled_by", [None, ConfigEntryDisabler.USER])
async def test_what_nut_left_disabled_is_enabled_with_no_reload(
    hass, add_old, disabled_by
):
    old, _ = await add_old()
    await hass.config_entries.async_set_disabled_by(old.entry_id, disabled_by)
    entry = await take_over(hass)
    running = entry.runtime_data
    await asyncio.sleep(35)
    assert (unit_of(hass, RUNTIME), unit_of(hass, CHARGE)) == ("s", "%")
    assert entry.runtime_data is running


@pytest.mark.parametrize("allowed", [True, False])
async def test_outlet_switches_move_only_with_power_control(hass, add_old, allowed):
    old, _ = await add_old(username="admin", password="admin-secret")
    switches = {each for each in entities_of(hass, old) if each.startswith("switch.")}
    entry = await take_over(hass, allow_power_control=allowed)
    assert switches
    assert switches <= entities_of(hass, entry if allowed else old).keys()
    assert all(hass.states.is_state(each, "on") is allowed for each in switches)


async def test_removing_our_entry_gives_the_entities_back(hass, add_old):
    old, server = await add_old(enable=[RUNTIME])
    er.async_get(hass).async_update_entity(CHARGE, new_entity_id="sensor.juice")
    await hass.async_block_till_done()
    had = {key: each.unique_id for key, each in entities_of(hass, old).items()}
    entry = await take_over(hass)
    address = {"host": server.host, "port": server.port}
    moved = await submit(hass, await open_form(hass, "server", entry), address)
    assert moved["reason"] == "reconfigure_successful"
    await hass.async_block_till_done()
    await hass.config_entries.async_remove(entry.entry_id)
    await hass.config_entries.async_set_disabled_by(old.entry_id, None)
    await hass.async_block_till_done()
    assert {key: each.unique_id for key, each in entities_of(hass, old).items()} == had
    assert hass.states.get("sensor.juice").state == "100"
    assert hass.states.get("sensor.ups_status").state == "Online"


async def test_an_old_entry_that_is_enabled_again_is_left_running(hass, add_old):
    old, _ = await add_old()
    entry = await take_over(hass)
    await hass.config_entries.async_set_disabled_by(old.entry_id, None)
    await hass.config_entries.async_reload(entry.entry_id)
    assert old.state is entry.state is ConfigEntryState.LOADED
    await hass.config_entries.async_remove(old.entry_id)
    await hass.config_entries.async_reload(entry.entry_id)
    await hass.async_block_till_done()
    assert hass.states.get(CHARGE).state == "100"


async def test_an_old_entry_that_cannot_unload_does_not_stop_ours(
    hass, add_old, caplog
):
    await add_old()
    with patch("homeassistant.components.nut.async_unload_entry", return_value=False):
        entry = await take_over(hass)
    assert entry.state is ConfigEntryState.LOADED
    assert f"Cannot move {CHARGE}" in caplog.text
