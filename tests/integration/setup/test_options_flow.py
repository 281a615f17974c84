"""The options of a UPS."""

import asyncio

import pytest


async def test_power_control_adds_its_entities_and_takes_them_away(install):
    ups = await install("apc-smt")
    assert ups.entity_id("switch.outlet_1") is None
    await ups.set_options(allow_power_control=True)
    assert ups.state("switch.outlet_1") == ups.state("binary_sensor.outlet_1") == "on"
    await ups.set_options(allow_power_control=False)
    assert ups.entity_id("switch.outlet_1") is None
    assert ups.state("binary_sensor.outlet_1") == "on"


async def test_the_intervals_are_followed(ups):
    await ups.set_options(status_interval=10, measurement_interval=60)
    await asyncio.sleep(5)
    ups.unit.requests.clear()
    await asyncio.sleep(300)
    assert len(ups.unit.requests) == pytest.approx(30 + 5, abs=11)
    assert ups.state("binary_sensor.connected") == "on"


async def test_the_status_interval_is_the_protocols_until_one_is_chosen(
    ups, monkeypatch
):
    async def polls():
        await asyncio.sleep(5)
        ups.unit.requests.clear()
        await asyncio.sleep(20)
        return len(ups.unit.requests)

    monkeypatch.setattr(type(ups.entry.runtime_data.driver), "status_interval", 20)
    await ups.hass.config_entries.async_reload(ups.entry.entry_id)
    assert await polls() < 8
    await ups.set_options()
    assert ups.entry.options["status_interval"] == 20
    await ups.set_options(status_interval=1)
    assert await polls() > 18


async def test_a_calibration_gives_a_megatec_unit_a_runtime(ups):
    assert ups.entity_id("sensor.battery_runtime") is None
    await ups.set_options(calibration_runtime=20, calibration_load=30)
    assert float(ups.state("sensor.battery_runtime")) == pytest.approx(20, abs=0.5)
    assert ups.get("sensor.battery_runtime").attributes["estimated"] is True


async def test_options_that_disagree_are_named_and_not_saved(ups):
    form = await ups.set_options(calibration_runtime=20)
    assert list(form["errors"]) == ["calibration_load"]
    assert "calibration_runtime" not in ups.entry.options


async def test_a_date_is_stored_as_text(install):
    ups = await install("newave")
    await ups.set_options(installation_date="2020-02-29")
    assert ups.entry.options["installation_date"] == "2020-02-29"
    assert ups.state("sensor.status") == "online"
