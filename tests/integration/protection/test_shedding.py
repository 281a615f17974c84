"""The action that turns switches off until mains is back."""

import asyncio

import pytest

from custom_components.ups_direct.protection import shedding
from homeassistant.exceptions import HomeAssistantError

KEY = "ups_direct.shed_load"
SWITCHES = ["switch.printer", "switch.heater"]


class Plugs:
    """Two switches that are on, and can be made slow or broken."""

    def __init__(self, hass):
        self.hass = hass
        self.delays = {}
        self.broken = set()
        for action in ("turn_on", "turn_off"):
            hass.services.async_register("switch", action, self._switch)
        for each in SWITCHES:
            hass.states.async_set(each, "on")

    @property
    def states(self):
        return [self.hass.states.get(each).state for each in SWITCHES]

    async def _switch(self, call):
        entity_id = call.data["entity_id"]
        await asyncio.sleep(self.delays.pop(entity_id, 0))
        if entity_id in self.broken:
            raise HomeAssistantError
        self.hass.states.async_set(entity_id, call.service.removeprefix("turn_"))


@pytest.fixture
def plugs(hass, ups):
    return Plugs(hass)


@pytest.fixture
async def shed(ups, plugs):
    await ups.set_mains(False)
    await ups.call("shed_load", switches=SWITCHES)
    assert plugs.states == ["off", "off"]


async def test_nothing_is_shed_on_mains(ups, plugs):
    await ups.call("shed_load", switches=SWITCHES)
    assert plugs.states == ["on", "on"]


async def test_the_list_is_stored_at_once_and_cleared_after(ups, shed, hass_storage):
    assert hass_storage[KEY]["data"] == dict.fromkeys(SWITCHES, ups.entry.entry_id)
    await ups.set_mains(True, then_wait=5)
    assert hass_storage[KEY]["data"] == {}


async def test_a_list_from_before_a_restart_is_taken_up(hass, ups, plugs, hass_storage):
    await ups.unload()
    hass.states.async_set(SWITCHES[0], "off")
    data = {SWITCHES[0]: ups.entry.entry_id, "damaged": 3}
    hass_storage[KEY] = {"version": 1, "key": KEY, "data": data}
    await shedding.async_setup_shedding(hass)
    await ups.reload()
    await asyncio.sleep(3)
    assert plugs.states == ["on", "on"]


async def test_mains_on_another_ups_brings_nothing_back(install, plugs, shed):
    other = await install("megatec")
    await other.set_mains(False)
    await other.set_mains(True)
    assert plugs.states == ["off", "off"]


async def test_a_switch_that_fails_holds_up_no_other_and_is_tried_again(
    ups, plugs, shed
):
    plugs.broken = {SWITCHES[0]}
    await ups.set_mains(True)
    assert plugs.states == ["off", "on"]
    plugs.broken = set()
    await asyncio.sleep(35)
    assert plugs.states == ["on", "on"]


async def test_mains_that_returns_during_the_shedding_undoes_it(ups, plugs):
    await ups.set_mains(False)
    plugs.delays = {SWITCHES[0]: 20}
    ups.unit.set_mains(True)
    await ups.call("shed_load", switches=SWITCHES)
    await asyncio.sleep(1)
    assert plugs.states == ["on", "on"]


async def test_a_switch_that_wakes_in_the_next_outage_waits_for_its_end(
    hass, ups, plugs, shed
):
    hass.states.async_set(SWITCHES[0], "unavailable")
    await ups.set_mains(True)
    await ups.set_mains(False)
    hass.states.async_set(SWITCHES[0], "off")
    await asyncio.sleep(5)
    assert plugs.states == ["off", "on"]
    await ups.set_mains(True)
    assert plugs.states == ["on", "on"]


async def test_a_switch_that_stays_away_is_given_up(
    hass, ups, plugs, shed, caplog, monkeypatch
):
    monkeypatch.setattr(shedding, "_GIVE_UP_SECONDS", 20)
    hass.states.async_set(SWITCHES[0], "unavailable")
    await ups.set_mains(True, then_wait=25)
    hass.states.async_set(SWITCHES[0], "off")
    await asyncio.sleep(5)
    assert plugs.states == ["off", "on"]
    assert "switch.printer stays off" in caplog.text
