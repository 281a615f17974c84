"""Diagnostics."""

import json

from custom_components.ups_direct.diagnostics import async_get_config_entry_diagnostics
from homeassistant.helpers.json import json_dumps
from simulator.xcp import unit_with_outlets


async def download(ups):
    found = await async_get_config_entry_diagnostics(ups.hass, ups.entry)
    return json.loads(json_dumps(found))


async def test_diagnostics_hold_the_state_and_the_last_exchanges(ups):
    found = await download(ups)
    assert (found["link"], found["connected"]) == ("socket", True)
    assert found["unit"]["values"]["input_voltage"] == 229.4
    assert any(line.endswith("> " + b"Q1\r".hex(" ")) for line in found["wire"])


async def test_address_and_serial_number_are_hidden_on_the_wire_too(install):
    text = json.dumps(await download(await install("apc-smt")))
    assert "** ** **" in text
    for private in ("127.0.0.1", "AS2042000001", b"AS2042".hex(" ")):
        assert private not in text


async def test_a_password_is_in_neither_diagnostics_nor_the_log(install, caplog):
    caplog.set_level("DEBUG", "custom_components.ups_direct")
    unit = unit_with_outlets(password="Zx9!qK")
    ups = await install(unit, protocol="xcp", advanced={"password": "Zx9!qK"})
    await ups.act("button.start_test", "press")
    assert ups.state("sensor.test_result") == "in_progress"
    text = json.dumps(await download(ups)) + caplog.text
    for private in ("Zx9!qK", b"Zx9!qK".hex(" ")):
        assert private not in text


async def test_a_ups_that_never_answered_has_diagnostics(ups):
    await ups.server.unplug()
    await ups.reload()
    assert (await download(ups))["data"]["protocol"] == "megatec"
