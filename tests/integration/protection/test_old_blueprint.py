"""Protection beside a copy of the shutdown blueprint of 1.0.0."""

import asyncio
from pathlib import Path
import shutil

import pytest

from homeassistant.setup import async_setup_component

from .home import HALT, seconds, wait

RELEASED = Path(__file__).parents[1] / "releases/1.0.0/blueprints"


@pytest.fixture
async def old_copy(hass):
    async def use(home, **inputs):
        shutil.copytree(RELEASED, hass.config.path("blueprints/automation/old"))
        inputs = {"ups": home.ups.device_id, "host_shutdown": HALT, **inputs}
        blueprint = {"path": "old/safe_shutdown.yaml", "input": inputs}
        config = {"automation": {"use_blueprint": blueprint}}
        assert await async_setup_component(hass, "automation", config)

    yield use
    await hass.services.async_call(
        "automation", "turn_off", {"entity_id": "all"}, blocking=True
    )


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [((10, 60), (12, 120)), ((10, 120), (12, 60)), ((20, 60), (10, 120))],
)
async def test_the_longer_delay_is_kept(home_with, old_copy, model, ours, theirs):
    home = await home_with(
        model,
        allow_power_control=True,
        protect_after=seconds(ours[0]),
        protect_delay=seconds(ours[1]),
    )
    home.closes_after = 15
    await old_copy(home, time_on_battery=seconds(theirs[0]), delay=seconds(theirs[1]))
    await home.ups.set_mains(False, then_wait=0)
    await home.until("told", within=20)
    await asyncio.sleep(110)
    assert home.unit.output_on
    await home.comes_back()


async def test_a_copy_that_cannot_arm_still_gets_the_host_back(home_with, old_copy):
    home = await home_with(protect_before=wait(50))
    await old_copy(home)
    home.unit.charge = 15
    await home.ups.set_mains(False, then_wait=4)
    await home.comes_back()
