"""Record what this release stores: pytest tests/integration/releases/record.py."""

import json

import pytest

from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.json import json_dumps
from tests.integration.common import MODELS

from . import FOLDER, VERSION

_ENTRY = ("version", "minor_version", "title", "unique_id", "data", "options")


@pytest.mark.parametrize("model", MODELS)
async def test_record(hass, hass_storage, install, model):
    path = FOLDER / VERSION / f"{model}.json"
    assert not path.exists(), "what a release stored never changes"
    ups = await install(model, power=True)
    await ups.set_options(rated_watts=900, measurement_interval=20)
    await ups.set_mains(False, then_wait=60)
    await ups.set_mains(True, then_wait=600)
    await ups.unload()
    entry, prefix = ups.entry.as_dict(), f"{ups.entry.entry_id}_"
    stored = {
        "entry": {key: entry[key] for key in _ENTRY},
        "store": hass_storage[f"ups_direct.{ups.entry.entry_id}"] | {"key": None},
        "entities": {
            each.entity_id: each.unique_id.removeprefix(prefix)
            for each in er.async_get(hass).entities.values()
        },
    }
    path.parent.mkdir(exist_ok=True)
    text = json.dumps(json.loads(json_dumps(stored)), indent=1, sort_keys=True)
    path.write_text(text + "\n")
