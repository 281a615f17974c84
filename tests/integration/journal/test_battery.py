"""The battery's capacity, its date and its repair, on simulated units."""

import asyncio
from datetime import date
from unittest.mock import patch

import pytest

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.journal import evidence
from custom_components.ups_direct.upswire.runtime.protector import Protector
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

DATE = "date.battery_installation_date"
MEASURED_SECONDS = 35


@pytest.fixture(autouse=True)
def _measure_sooner(monkeypatch):
    """Spare the polling of a whole hour. test_capacity.py has the true times."""
    monkeypatch.setattr(evidence, "_SAMPLE_SECONDS", 5)
    monkeypatch.setattr(evidence, "_SAMPLES", 2)


@pytest.fixture
def forgotten():
    with patch.object(Protector, "forget_battery") as forget:
        yield forget


def capacity(ups):
    state = ups.get("sensor.battery_capacity")
    return state.state, state.attributes["verdict"]


async def wear_out(ups):
    await asyncio.sleep(2 * MEASURED_SECONDS)
    assert capacity(ups) == ("100", "good")
    ups.unit.full_runtime = 570
    await asyncio.sleep(2 * MEASURED_SECONDS)
    percent, verdict = capacity(ups)
    assert (int(percent), verdict) == (pytest.approx(33, abs=2), "worn")
    assert ups.repairs["battery_worn"]["capacity"] == percent


async def test_a_worn_battery_is_a_repair_until_a_new_one_is_confirmed(
    hass, forgotten, install
):
    ups = await install("apc-smt", tick=1)
    assert ups.state("sensor.protection") == "off"
    await wear_out(ups)
    async with ups.restarting():
        pass
    assert capacity(ups)[1] == "worn"

    assert await async_setup_component(hass, "repairs", {})
    flows, issue_id = repairs_flow_manager(hass), f"battery_worn_{ups.entry.entry_id}"
    form = await flows.async_init(DOMAIN, data={"issue_id": issue_id})
    await flows.async_configure(form["flow_id"], {})
    assert capacity(ups)[0] == "unknown"
    assert "battery_worn" not in ups.repairs
    assert forgotten.called
    today = dt_util.now().date()
    assert ups.state(DATE) == today.isoformat()
    assert ups.entry.runtime_data.data.values["battery_installation_date"] == today


async def test_a_date_that_we_keep_starts_afresh_and_outlasts_a_restart(
    forgotten, install
):
    ups = await install("xcp-9355", tick=1)
    assert (ups.state(DATE), capacity(ups)[0]) == ("unknown", "unknown")
    await wear_out(ups)
    await ups.act(DATE, "set_value", date="2020-02-03")
    assert capacity(ups) == ("unknown", "old")
    assert "battery_worn" not in ups.repairs
    forgotten.assert_called_once()
    await ups.reload()
    assert ups.state(DATE) == "2020-02-03"


async def test_a_date_that_changes_on_the_unit_starts_afresh(forgotten, install):
    ups = await install("apc-smt", tick=1)
    await ups.reload()
    assert (ups.state(DATE), forgotten.called) == ("2025-03-10", False)
    await ups.entry.runtime_data.driver.set(DATE.split(".")[1], date(2026, 1, 2))
    await asyncio.sleep(16)
    assert (ups.state(DATE), forgotten.called) == ("2026-01-02", True)


async def test_an_estimated_charge_and_a_test_result_outlast_a_restart(ups):
    await ups.act("button.start_test", "press")
    await asyncio.sleep(20)
    events = ups.record_events()
    ups.unit.charge = 50
    await ups.set_mains(False, then_wait=70)
    before = int(ups.state("sensor.battery_charge"))
    assert before < 70
    async with ups.restarting():
        await ups.set_mains(True, then_wait=30)
    assert int(ups.state("sensor.battery_charge")) == pytest.approx(before, abs=2)
    assert ups.state("sensor.test_result") == "passed"
    assert events[-1]["estimated"] == ["battery_charge"]
    assert capacity(ups) == ("unknown", "good")
