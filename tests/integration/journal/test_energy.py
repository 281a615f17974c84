"""Power and the energy total."""

import asyncio
from copy import deepcopy

import pytest

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback

HOUR = 3600


@pytest.fixture
def slow(install):
    """Add a unit that is polled seldom, so that hours pass quickly."""

    async def add(model, **options):
        ups = await install(model, tick=30)
        await ups.set_options(status_interval=30, **options)
        await asyncio.sleep(20)
        return ups

    return add


def total(ups):
    return float(ups.state("sensor.energy"))


def record_steps(ups):
    """Return a list that gains each change of the total."""
    steps, entity_id, last = [], ups.entity_id("sensor.energy"), total(ups)

    @callback
    def on_change(event):
        nonlocal last
        new = event.data["new_state"]
        if new and new.entity_id == entity_id and new.state != "unavailable":
            steps.append(float(new.state) - last)
            last = float(new.state)

    ups.hass.bus.async_listen(EVENT_STATE_CHANGED, on_change)
    return steps


async def test_power_and_energy_are_estimated_from_load_and_rating(slow):
    ups = await slow("megatec", rated_watts=1000)
    start = total(ups)
    await asyncio.sleep(HOUR)
    assert ups.state("sensor.power") == "300"
    assert total(ups) - start == pytest.approx(0.3, abs=0.002)
    for name in ("sensor.power", "sensor.energy"):
        assert ups.get(name).attributes["estimated"] is True
    assert ups.get("sensor.energy").attributes["state_class"] == "total_increasing"


async def test_a_unit_without_a_rating_has_energy_once_it_is_given_one(install):
    ups = await install("newave")
    assert ups.entity_id("sensor.energy") is None
    await ups.set_options(rated_watts=10_000)
    await asyncio.sleep(60)
    assert total(ups) > 0


async def test_a_unit_with_a_counter_is_followed(slow):
    ups = await slow("apc-smt")
    await asyncio.sleep(HOUR)
    assert total(ups) == pytest.approx(ups.unit.energy / 1000, abs=0.003)
    assert "estimated" not in ups.get("sensor.energy").attributes


@pytest.mark.parametrize("model", ["megatec", "apc-smt"])
async def test_restarts_and_gaps_cause_no_fall_or_jump(slow, model):
    ups = await slow(model)
    steps = record_steps(ups)
    await asyncio.sleep(300)
    async with ups.restarting():
        await asyncio.sleep(2 * HOUR)
    await asyncio.sleep(300)
    ups.server.silent = True
    await asyncio.sleep(1.1 * HOUR)
    ups.server.silent = False
    await asyncio.sleep(300)
    assert 0 <= min(steps) <= max(steps) < 0.01
    assert sum(steps) == pytest.approx(0.07, abs=0.015)


@pytest.mark.parametrize("model", ["megatec", "apc-smt"])
async def test_a_cut_before_the_total_is_saved_causes_no_fall(
    slow, hass_storage, model
):
    ups = await slow(model)
    await asyncio.sleep(1000)
    on_disk, steps = deepcopy(hass_storage), record_steps(ups)
    async with ups.restarting():
        hass_storage.update(on_disk)
    await asyncio.sleep(1200)
    assert 0 <= min(steps) <= max(steps) <= 0.05
    assert sum(steps) == pytest.approx(0.1, abs=0.05)


@pytest.mark.parametrize(
    "watt_hours", [0, 9_000_000, 2**32 - 100], ids=["reset", "leap", "wrap"]
)
async def test_a_counter_that_starts_anew_causes_no_fall_or_jump(slow, watt_hours):
    ups = await slow("apc-smt")
    steps = record_steps(ups)
    ups.unit.energy = watt_hours
    await asyncio.sleep(HOUR)
    assert 0 <= min(steps) <= max(steps) < 0.01
    assert sum(steps) == pytest.approx(0.3, abs=0.01)


async def test_one_wrong_reading_of_the_counter_is_passed_over(slow):
    ups = await slow("apc-smt")
    true = ups.unit.energy
    ups.unit.energy = 0
    await asyncio.sleep(30)
    ups.unit.energy += true
    await asyncio.sleep(120)
    assert total(ups) == pytest.approx(ups.unit.energy / 1000, abs=0.003)
