"""A Smart-UPS on the shared Modbus connections of the newest Home Assistant."""

from functools import partial

import pytest

from harness.ups import added_ups
from simulator.apc import smt
from simulator.server import serve_pty, serve_tcp


@pytest.mark.parametrize(
    ("framing", "serve", "protocol", "reply_delay"),
    [
        ("rtu", serve_pty, "auto", 0.1),
        ("tcp", partial(serve_tcp, paced=False), "apc_modbus", 0.4),
    ],
    ids=["rtu", "tcp"],
)
async def test_outage_shows_and_outlet_group_switches(
    home_assistant, client, framing, serve, protocol, reply_delay
):
    unit, earlier = smt(framing), home_assistant.complaints()
    # The gap between frames cannot be measured in real time on a busy machine.
    unit.strict = False
    unit.link.reply_delay = reply_delay
    async with (
        serve(unit) as server,
        added_ups(client, server.address, protocol, allow_power_control=True) as ups,
    ):
        await ups.wait_for("status", "online")
        unit.set_mains(False)
        await ups.wait_for("status", "on_battery")
        await ups.wait_for("mains", "off")
        unit.set_mains(True)
        await ups.wait_for("status", "online")
        assert unit.commands == []

        switch = await ups.entity_id("outlet_1", "switch")
        for state in ("off", "on"):
            await client.action(f"switch.turn_{state}", entity_id=switch)
            await client.wait_for_state(switch, state)

        # A reload gives the connection back and borrows it again.
        await client.rest("POST", f"config/config_entries/entry/{ups.entry_id}/reload")
        unit.set_mains(False)
        await ups.wait_for("status", "on_battery")

    assert unit.commands == ["off sog0", "on sog0 cold_boot"]
    assert home_assistant.complaints() == earlier
