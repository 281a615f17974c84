"""What any release stored opens whole in this one."""

import asyncio
from contextlib import AsyncExitStack
import json

import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_get_persistent_notifications,
    async_mock_service,
)

from custom_components.ups_direct.const import DOMAIN
from harness.process import free_port
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
from simulator.usb_hid import BackUps
from tests.integration.common import MODELS, Installed
from tests.upswire.server.rig import Client

from . import FOLDER, STOPPED, VERSION

RECORDED = sorted(FOLDER.glob("*/*.json"))


def test_this_release_is_recorded():
    assert {path.stem for path in (FOLDER / VERSION).glob("*.json")}, "see record.py"
    assert (FOLDER / VERSION / STOPPED).exists(), "see record.py"


def assert_kept(hass, entry, stored):
    entities = er.async_get(hass).entities.values()
    now = {each.entity_id: each.unique_id for each in entities}
    then = {id_: f"{entry.entry_id}_{end}" for id_, end in stored["entities"].items()}
    assert then.items() <= now.items()
    assert stored["entry"]["options"].items() <= entry.options.items()


@pytest.mark.parametrize("path", RECORDED, ids=lambda p: f"{p.parent.name}-{p.stem}")
async def test_a_release_opens_whole(hass, hass_storage, serve, caplog, path):
    stored = json.loads(path.read_text())
    server = await serve(MODELS[path.stem][0]())
    stored["entry"]["data"]["device"] = server.address
    entry = MockConfigEntry(domain=DOMAIN, **stored["entry"])
    entry.add_to_hass(hass)
    key = f"{DOMAIN}.{entry.entry_id}"
    hass_storage[key] = stored["store"] | {"key": key}
    if "outages" in stored:
        hass_storage[f"{key}.outages"] = stored["outages"] | {"key": f"{key}.outages"}
    record = dict(stored["store"]["data"])

    assert await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()

    ups = Installed(hass, entry, server)
    assert_kept(hass, entry, stored)
    assert ups.state("sensor.protection") == "off"
    assert ups.state("sensor.status") == "online"
    assert int(ups.state("sensor.outage_count")) == record["outage_count"] == 1
    assert int(ups.state("sensor.last_outage_duration")) == record["outage_duration"]
    start = dt_util.parse_datetime(record["outage_start"]).replace(microsecond=0)
    assert ups.state("sensor.last_outage") == start.isoformat()
    (outage,) = (await ups.call("get_outages", response=True))["outages"]
    assert outage["duration"] == record["outage_duration"]
    assert outage["exact"] is ("outages" in stored)
    if record["energy"] is not None:
        energy = float(ups.state("sensor.energy"))
        assert energy == pytest.approx(record["energy"], abs=0.001)
    assert "damaged" not in caplog.text


@pytest.mark.usefixtures("socket_enabled")
@pytest.mark.parametrize(
    "release", sorted(path.parts[-3] for path in FOLDER.glob(f"*/{STOPPED}"))
)
async def test_a_host_that_a_release_stopped_comes_back(
    hass, hass_storage, serve, usb, caplog, release
):
    stored = json.loads((FOLDER / release / STOPPED).read_text())
    port = stored["entry"]["options"]["share_port"] = free_port()
    server = await serve(BackUps(), usb.serve)
    entry = MockConfigEntry(
        domain=DOMAIN, entry_id=stored["entry_id"], **stored["entry"]
    )
    entry.add_to_hass(hass)
    hass_storage.update(stored["stores"])
    halted = async_mock_service(hass, "host", "halt")
    for mark in ("begin", "end"):
        async_mock_service(hass, "host", mark)

    assert await hass.config_entries.async_setup(entry.entry_id)
    turned_on = async_mock_service(hass, "switch", "turn_on")
    hass.states.async_set("switch.heater", "off")
    await asyncio.sleep(30)

    ups = Installed(hass, entry, server)
    assert_kept(hass, entry, stored)
    assert (halted, server.unit.writes) == ([], [])
    assert ups.state("sensor.protection") in ("ready", "limited")
    assert ups.state("sensor.outage_count") == "1"
    (report,) = async_get_persistent_notifications(hass).values()
    assert "told to stop" in report["message"]
    assert {call.data["entity_id"] for call in turned_on} == {"switch.heater"}
    async with AsyncExitStack() as stack:
        client = await Client.connect(stack, port)
        assert await client.log_in("rack", "nas", "secret") == "OK"
    assert "damaged" not in caplog.text
