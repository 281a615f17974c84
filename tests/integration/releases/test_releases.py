"""What any release stored opens whole in this one."""

import json

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.ups_direct.const import DOMAIN
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
from tests.integration.common import MODELS, Installed

from . import FOLDER, VERSION

RECORDED = sorted(FOLDER.glob("*/*.json"))


def test_this_release_is_recorded():
    assert {path.stem for path in (FOLDER / VERSION).glob("*.json")}, "see record.py"


@pytest.mark.parametrize("path", RECORDED, ids=lambda p: f"{p.parent.name}-{p.stem}")
async def test_a_release_opens_whole(hass, hass_storage, serve, caplog, path):
    stored = json.loads(path.read_text())
    server = await serve(MODELS[path.stem][0]())
    stored["entry"]["data"]["device"] = server.address
    entry = MockConfigEntry(domain=DOMAIN, **stored["entry"])
    entry.add_to_hass(hass)
    key = f"{DOMAIN}.{entry.entry_id}"
    hass_storage[key] = stored["store"] | {"key": key}
    record = dict(stored["store"]["data"])

    assert await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()

    ups = Installed(hass, entry, server)
    entities = er.async_get(hass).entities.values()
    now = {each.entity_id: each.unique_id for each in entities}
    then = {id_: f"{entry.entry_id}_{end}" for id_, end in stored["entities"].items()}
    assert then.items() <= now.items()
    assert stored["entry"]["options"].items() <= entry.options.items()
    assert ups.state("sensor.status") == "online"
    assert int(ups.state("sensor.outage_count")) == record["outage_count"] == 1
    assert int(ups.state("sensor.last_outage_duration")) == record["outage_duration"]
    start = dt_util.parse_datetime(record["outage_start"]).replace(microsecond=0)
    assert ups.state("sensor.last_outage") == start.isoformat()
    if record["energy"] is not None:
        energy = float(ups.state("sensor.energy"))
        assert energy == pytest.approx(record["energy"], abs=0.001)
    assert "damaged" not in caplog.text
