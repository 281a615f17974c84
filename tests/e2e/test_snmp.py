"""A network card in real Home Assistant, which has installed pysnmp for it."""

import json

from harness.snmp import AUTH_KEY, PRIV_KEY, run_snmpd
from harness.ups import added_ups
from simulator.snmp import CARDS

SOURCE = "1.3.6.1.2.1.33.1.4.1.0"
LOGIN = {
    "snmp_version": "3",
    "username": "ups",
    "auth_key": AUTH_KEY,
    "priv_key": PRIV_KEY,
}


async def test_an_outage_shows_over_version_3_with_privacy(home_assistant, client):
    earlier = home_assistant.complaints()
    async with (
        run_snmpd(CARDS["rfc1628-three-phase"]().walk()) as agent,
        added_ups(client, agent.address, login=LOGIN) as ups,
    ):
        await ups.wait_for("status", "online")
        await ups.wait_for("input_voltage_l3", "233")
        await ups.entity_id("energy")
        await ups.set_options(
            protection={"protect": True, "protect_host_action": [{"event": "halt"}]}
        )
        await ups.wait_for("protection", "ready")

        await agent.set(SOURCE, 5)
        await ups.wait_for("on_battery", "on")
        await ups.wait_for("protection", "watching")
        await agent.set(SOURCE, 3)
        await ups.wait_for("status", "online")
        await ups.wait_for("outage_count", "1")

        beeper = await ups.entity_id("beeper")
        await client.action("switch.turn_off", entity_id=beeper)
        await client.wait_for_state(beeper, "off")

        path = f"diagnostics/config_entry/{ups.entry_id}"
        shown = json.dumps(await client.rest("GET", path)) + home_assistant.program.log
    assert [key for key in (AUTH_KEY, PRIV_KEY) if key in shown] == []
    # A file that pysnmp opened on the event loop would be among them.
    assert home_assistant.complaints() == earlier
