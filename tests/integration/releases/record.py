"""Record what this release stores: pytest tests/integration/releases/record.py."""

import json

import pytest

from harness.process import HOST, free_port
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.json import json_dumps
from simulator.usb_hid import BackUps
from tests.integration.common import MODELS, Installed, open_form, submit
from tests.integration.protection.home import Home, seconds, wait

from . import FOLDER, STOPPED, VERSION

_ENTRY = ("version", "minor_version", "title", "unique_id", "data", "options")


def _write(name, ups, **more):
    path = FOLDER / VERSION / name
    assert not path.exists(), "what a release stored never changes"
    entry, prefix = ups.entry.as_dict(), f"{ups.entry.entry_id}_"
    stored = {
        "entry": {key: entry[key] for key in _ENTRY},
        "entities": {
            each.entity_id: each.unique_id.removeprefix(prefix)
            for each in er.async_get(ups.hass).entities.values()
        },
        **more,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps(json.loads(json_dumps(stored)), indent=1, sort_keys=True)
    path.write_text(text + "\n")


@pytest.mark.parametrize("model", MODELS)
async def test_record(hass_storage, install, model):
    ups = await install(model, power=True)
    await ups.set_options(rated_watts=900, measurement_interval=20)
    await ups.set_mains(False, then_wait=60)
    await ups.set_mains(True, then_wait=600)
    await ups.unload()
    store = hass_storage[f"ups_direct.{ups.entry.entry_id}"] | {"key": None}
    log = hass_storage[f"ups_direct.{ups.entry.entry_id}.outages"] | {"key": None}
    _write(f"{model}.json", ups, store=store, outages=log)


@pytest.mark.usefixtures("socket_enabled")
async def test_record_a_stopped_host(hass, hass_storage, serve, usb):
    server = await serve(BackUps(), usb.serve, tick=1)
    found = await submit(hass, await open_form(hass, "usb"), {})
    ups = Installed(
        hass, (await submit(hass, found, {"name": "UPS"}))["result"], server
    )
    await hass.async_block_till_done()
    hass.states.async_set("switch.heater", "on")
    hass.services.async_register("switch", "turn_off", lambda call: None)
    async with Home(ups, hass_storage) as home:
        await home.protect(
            protect_after=seconds(60),
            protect_charge=20,
            protect_before=wait(1),
            share=True,
            share_name="rack",
            share_address=HOST,
            share_port=free_port(),
            share_username="nas",
            share_password="secret",
        )
        await ups.set_mains(False)
        await ups.call("shed_load", switches=["switch.heater"])
        await home.until("off", within=400)
        stores = {k: v for k, v in hass_storage.items() if k.startswith("ups_direct.")}
        _write(STOPPED, ups, entry_id=ups.entry.entry_id, stores=stores)
