"""The entities that each unit gets, and what its controls do."""

import asyncio
from collections import Counter
from datetime import date
from random import Random

import pytest
from syrupy.extensions.single_file import SingleFileSnapshotExtension, WriteMode

from custom_components.ups_direct.const import DOMAIN
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.icon import async_get_icons
from simulator.megatec import MegatecUnit

from .common import MODELS


class Lines(SingleFileSnapshotExtension):
    file_extension = "txt"
    _write_mode = WriteMode.TEXT


def describe(hass, entity, disabled):
    state = hass.states.get(entity.entity_id)
    attributes = state.attributes
    parts = (
        f"{entity.entity_id} = {state.state}",
        attributes.get("unit_of_measurement"),
        attributes.get("device_class"),
        attributes.get("state_class"),
        entity.entity_category,
        "estimated" if attributes.get("estimated") else None,
        "off by default" if disabled else None,
    )
    return " | ".join(filter(None, parts))


@pytest.mark.parametrize("model", MODELS)
async def test_entities(hass, install, snapshot, freezer, caplog, model):
    freezer.move_to("2030-01-01 12:00")
    ups = await install(model, power=True)
    registry = er.async_get(hass)
    disabled = {each.id for each in registry.entities.values() if each.disabled}
    for each in list(registry.entities.values()):
        registry.async_update_entity(each.entity_id, disabled_by=None)
    await ups.reload()
    entities = registry.entities.values()
    lines = sorted(describe(hass, each, each.id in disabled) for each in entities)
    assert "\n".join(lines) + "\n" == snapshot(extension_class=Lines)
    names = Counter((each.domain, each.original_name) for each in entities)
    assert [name for name, count in names.items() if count > 1 or not name[1]] == []
    icons = (await async_get_icons(hass, "entity", [DOMAIN]))[DOMAIN]
    assert not [
        each.entity_id
        for each in entities
        if each.id not in disabled
        and each.original_device_class in (None, "enum")
        and each.translation_key not in icons[each.domain]
    ]
    assert "homeassistant.components" not in [
        record.name.rpartition(".")[0]
        for record in caplog.records
        if record.levelname in ("WARNING", "ERROR")
    ]


async def test_the_device_is_named_by_its_owner_and_described_by_itself(hass, install):
    ups = await install("apc-smt", name="Rack")
    device = dr.async_get(hass).async_get(ups.device_id)
    assert (device.name, device.model) == ("Rack", "Smart-UPS 1500 (SMT1500RM2UC)")
    assert (device.serial_number, device.sw_version) == ("AS2042000001", "UPS 15.1")


async def test_a_value_that_is_missing_for_now_is_unknown(install):
    ups = await install(MegatecUnit())
    ups.unit.temperature = None
    await asyncio.sleep(60)
    assert ups.state("sensor.temperature") == "unknown"


@pytest.mark.parametrize("model", MODELS)
async def test_turning_off_an_area_cannot_reach_the_power(hass, install, model):
    ups = await install(model, power=True)
    area = ar.async_get(hass).async_create("Basement")
    dr.async_get(hass).async_update_device(ups.device_id, area_id=area.id)
    for domain, action in (("switch", "turn_off"), ("button", "press")):
        await hass.services.async_call(
            domain, action, target={"area_id": area.id}, blocking=True
        )
    await asyncio.sleep(5)
    assert ups.unit.commands == []


async def test_the_beeper_is_toggled_only_when_it_has_to_be(ups):
    for action in ("turn_on", "turn_off", "turn_off"):
        await ups.act("switch.beeper", action)
    assert ups.state("switch.beeper") == "off"
    assert ups.unit.commands == ["Q"]


async def test_an_outlet_is_switched_under_the_name_that_the_ups_gives_it(install):
    ups = await install("apc-smt", power=True)
    name = ups.get("switch.outlet_1").attributes["outlet_name"]
    assert ups.get("switch.outlet_1").name == f"UPS {name}"
    await ups.act("switch.outlet_1", "turn_off")
    await asyncio.sleep(2)
    assert ups.state("binary_sensor.outlet_1") == "off"
    assert ups.state("binary_sensor.outlet_0") == "on"


@pytest.mark.parametrize(
    ("name", "action", "data", "state"),
    [
        ("number.low_transfer_voltage", "set_value", {"value": 100}, "100"),
        ("select.sensitivity", "select_option", {"option": "low"}, "low"),
        ("text.ups_name", "set_value", {"value": "Rack 2"}, "Rack 2"),
        (
            "date.battery_installation_date",
            "set_value",
            {"date": date(2024, 2, 29)},
            "2024-02-29",
        ),
    ],
)
async def test_a_setting_is_written_once_and_read_back(
    install, name, action, data, state
):
    ups = await install("apc-smt", power=True)
    await ups.enable(name)
    await ups.act(name, action, **data)
    assert ups.state(name) == state
    assert len(ups.unit.commands) == 1


async def test_a_value_that_the_unit_cannot_hold_is_not_sent(install):
    ups = await install("apc-smt")
    await ups.enable("text.ups_name")
    with pytest.raises(ServiceValidationError, match="UPS name cannot be"):
        await ups.act("text.ups_name", "set_value", value="Küche")
    assert ups.unit.commands == []


@pytest.mark.parametrize("model", ["megatec", "xcp-9355", "apc-smt"])
async def test_restless_mains_writes_at_most_six_rows_a_minute(hass, install, model):
    ups, random, rows = await install(model), Random(1), Counter()
    nominal = ups.unit.input_voltage
    await asyncio.sleep(15)

    @callback
    def count(event):
        rows[event.data["entity_id"]] += 1

    hass.bus.async_listen(EVENT_STATE_CHANGED, count)
    for _ in range(600):
        ups.unit.input_voltage = nominal + random.uniform(-2, 2)
        ups.unit.load = random.uniform(25, 35)
        await asyncio.sleep(1)
    key = "input_voltage_l1" if model == "xcp-9355" else "input_voltage"
    assert rows[ups.entity_id(f"sensor.{key}")] > 20
    assert max(rows.values()) <= 60
