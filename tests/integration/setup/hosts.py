"""Steps that the tests of servers and cards share."""

import json

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.diagnostics import async_get_config_entry_diagnostics
from homeassistant.helpers.json import json_dumps

from ..common import Installed, open_form, submit

HOST = "127.0.0.1"


def at(server, **more):
    return {"host": HOST, "port": server.port, **more}


async def fill(hass, link, answers, entry=None):
    return await submit(hass, await open_form(hass, link, entry), answers)


async def finish(hass, confirm, server, **answers):
    """Confirm, and return the unit once it shows its status."""
    assert confirm["step_id"] == "confirm", confirm
    entry = (await submit(hass, confirm, answers))["result"]
    await hass.async_block_till_done()
    ups = Installed(hass, entry, server)
    assert ups.state("sensor.status") == "online"
    return ups


def fields(form):
    return [str(key) for key in form["data_schema"].schema]


def flows_from(hass, source):
    return hass.config_entries.flow.async_progress_by_handler(
        DOMAIN, match_context={"source": source}
    )


async def assert_hidden(ups, caplog, *secrets):
    """Check the log and the diagnostics, for each secret as text and in hex."""
    found = await async_get_config_entry_diagnostics(ups.hass, ups.entry)
    assert json.loads(json_dumps(found))["recording"]["links"][0]["transfers"]
    text = json_dumps(found) + caplog.text
    for secret in secrets:
        assert secret not in text
        assert secret.encode().hex(" ") not in text
