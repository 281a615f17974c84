"""Diagnostics."""

import asyncio
from itertools import pairwise
import json

from custom_components.ups_direct.diagnostics import async_get_config_entry_diagnostics
from custom_components.ups_direct.upswire.links import wire
from homeassistant.helpers.json import json_dumps
from simulator.replay import load
from simulator.xcp import unit_with_outlets
from tests.recordings.rig import read_replay, replay_differences


async def download(ups):
    found = await async_get_config_entry_diagnostics(ups.hass, ups.entry)
    return json.loads(json_dumps(found))


async def replayable(ups, folder):
    """Return the download as the simulator reads it."""
    file = folder / "diagnostics.json"
    file.write_text(json.dumps({"data": await download(ups)}, indent=2))
    return load(file), file.stat().st_size


async def test_diagnostics_hold_the_state_and_the_last_exchanges(ups):
    found = await download(ups)
    assert (found["link"], found["connected"]) == ("socket", True)
    assert found["unit"]["values"]["input_voltage"] == 229.4
    [link] = found["recording"]["links"]
    assert any(line.endswith("> " + b"Q1\r".hex(" ")) for line in link["transfers"])


async def test_address_and_serial_number_are_hidden_on_the_wire_too(install):
    text = json.dumps(await download(await install("apc-smt")))
    assert b"XX0000000001".hex(" ") in text
    for private in ("127.0.0.1", "AS2042000001", b"AS2042".hex(" ")):
        assert private not in text


async def test_the_last_outage_can_be_replayed_long_after(
    install, usb, tmp_path, monkeypatch
):
    # So that minutes, and not hours, leave gaps between what is kept.
    monkeypatch.setattr(wire, "PAGE_BYTES", 256)
    ups = await install("megatec", tick=5)
    await asyncio.sleep(60)
    await ups.set_mains(False, then_wait=60)
    await ups.set_mains(True, then_wait=60)
    recording, _ = await replayable(ups, tmp_path)
    times = [each.time for each in recording.link.transfers]
    assert sum(after - before > 10 for before, after in pairwise(times)) == 3
    assert (await read_replay(recording, usb, "mains_lost"))["status"] == "on_battery"
    assert await replay_differences(recording, usb) == []


async def test_a_unit_that_floods_the_link_stays_within_the_stated_size(ups, tmp_path):
    log = ups.entry.runtime_data.driver.host.wire
    for mark in ("identified", "mains_lost", "mains_back", None):
        # The shortest transfers, with the longest name, take the most room in the file.
        for _ in range(12_000):
            log.note(wire.Kind.FEATURE_TIMEOUT, b"\1")
        if mark:
            log.mark(mark)
    _, size = await replayable(ups, tmp_path)
    assert 1_000_000 < size < 2_000_000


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
