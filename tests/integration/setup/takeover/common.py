from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from ...common import open_form, submit

RUNTIME, CHARGE = "sensor.ups_battery_runtime", "sensor.ups_battery_charge"


async def finish(hass, review, *, take_over=True, **answers):
    """Answer the review and the last step, and return our entry."""
    assert review["step_id"] == "takeover_review", review
    confirm = await submit(hass, review, {"take_over": take_over})
    result = await submit(hass, confirm, answers)
    await hass.async_block_till_done()
    return result["result"]


async def take_over(hass, **answers):
    return await finish(hass, await open_form(hass, "takeover"), **answers)


def entities_of(hass, entry):
    found = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    return {each.entity_id: each for each in found}


def unit_of(hass, entity_id):
    return hass.states.get(entity_id).attributes.get("unit_of_measurement")


async def watch_low_runtime(hass):
    """Add the usual automation on NUT's runtime, and return a list of its runs."""
    runs = []
    hass.bus.async_listen("runtime_low", callback(lambda event: runs.append(event)))  # noqa: PLW0108
    automation = {
        "triggers": {"trigger": "numeric_state", "entity_id": RUNTIME, "below": 300},
        "actions": {"event": "runtime_low"},
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    await hass.async_block_till_done()
    return runs
