"""The modules of a parallel system, as child devices."""

import asyncio

import pytest

from custom_components.ups_direct import async_remove_config_entry_device
from custom_components.ups_direct.const import DOMAIN
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr, entity_registry as er
from simulator.xcp import unit_9355


@pytest.fixture
async def system(install):
    unit = unit_9355(sub_units=3)
    unit.reachable = {1, 2}
    return await install(unit, protocol="xcp", power=True)


def module(system, number):
    entity_id = system.entity_id(f"sensor.module_{number}_status")
    entity = er.async_get(system.hass).async_get(entity_id)
    return dr.async_get(system.hass).async_get(entity.device_id)


async def test_each_reachable_module_is_a_child_with_its_own_values(system):
    child = module(system, 2)
    assert (child.name, child.parent_device_id) == ("UPS module 2", system.device_id)
    assert system.entity_id("sensor.module_3_status") is None
    system.unit.sub_units[2].set_alarm(192)
    await asyncio.sleep(30)
    alarms = [system.state(f"binary_sensor.module_{n}_alarm") for n in (1, 2)]
    assert alarms == ["off", "on"]


async def test_an_outage_of_the_system_is_one_event(system):
    events = system.record_events()
    await system.set_mains(False, then_wait=30)
    assert [event["event_type"] for event in events] == ["power_lost"]
    assert system.state("sensor.module_1_status") == "on_battery"


async def test_a_module_that_has_left_takes_no_command_and_can_be_deleted(hass, system):
    staying, leaving = module(system, 1), module(system, 2)
    system.unit.reachable = {1}
    await asyncio.sleep(45)
    assert system.state("sensor.module_1_status") == "online"
    assert system.state("sensor.module_2_status") == "unavailable"
    await system.reload()
    with pytest.raises(ServiceValidationError) as refusal:
        await hass.services.async_call(
            DOMAIN, "shutdown_and_return", {"device_id": leaving.id, "delay": 60}, True
        )
    assert refusal.value.translation_key == "module_gone"
    assert system.unit.commands == []
    assert await async_remove_config_entry_device(hass, system.entry, leaving)
    assert not await async_remove_config_entry_device(hass, system.entry, staying)
