"""A USB HID unit, through the real `open` and `ioctl` of another process."""

import asyncio
from asyncio.subprocess import PIPE
import json
import os
import sys

from harness.flows import Flow
from harness.ups import DOMAIN, Ups
from harness.usb import usb_bus
from simulator.usb_hid import CyberPower, Eaton


async def test_a_unit_is_offered_added_and_pushes_its_outage(home_assistant, client):
    unit, earlier = CyberPower(), home_assistant.complaints()
    # Without zeroconf, this is what loads an integration that has no entry.
    await client.rest("DELETE", (await Flow.config(client, DOMAIN)).path)
    async with home_assistant.usb.bus() as bus, bus.serve(unit):
        offer = await Flow.offered(client, DOMAIN)
        [card] = await client.send("config_entries/flow/progress")
        assert card["context"]["title_placeholders"] == {"name": "CPS CP1600EPFCLCD"}
        assert unit.requests == []
        await offer.submit()
        ups = Ups(client, offer.expect("create_entry")["result"]["entry_id"])
        try:
            await ups.wait_for("status", "online")
            # So that no poll can be what brings the news.
            await ups.set_options(status_interval=60, measurement_interval=600)
            await ups.wait_for("load", str(round(unit.load)))
            await asyncio.sleep(1)
            unit.set_mains(False)
            await ups.wait_for("status", "on_battery", timeout=20)
        finally:
            await ups.remove()
    assert (unit.writes, unit.violations) == ([], [])
    assert home_assistant.complaints() == earlier


async def test_the_command_line_reads_a_node_with_no_further_flag():
    async with usb_bus() as bus, bus.serve(Eaton()):
        upswire = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "upswire", "read", "/dev/hidraw0", "--json"),
            stdout=PIPE,
            env=os.environ | bus.environment,
        )
        read = json.loads((await upswire.communicate())[0])
    assert (read["protocol"], read["status"]) == ("usb_hid", "online")
    assert read["identity"]["model"] == "Ellipse PRO"
    assert read["values"]["input_voltage"] == 232
    assert [outlet["on"] for outlet in read["outlets"]] == [True, True]
