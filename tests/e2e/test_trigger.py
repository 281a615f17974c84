"""Triggers, with what only the newest Home Assistant has."""

from harness.ups import added_ups
from simulator.megatec import MegatecUnit
from simulator.server import serve_tcp


async def test_a_ups_whose_event_entity_is_excluded_fires_nothing(client):
    async with (
        serve_tcp(MegatecUnit()) as server,
        added_ups(client, server.address, "megatec") as ups,
    ):
        whole = {"device_id": await ups.device_id()}
        excluded = {"exclude": {"entity_id": await ups.entity_id("event")}}
        config = {
            "mode": "queued",
            "triggers": [
                {"trigger": "ups_direct.power_lost", "target": whole | excluded},
                {"trigger": "ups_direct.power_restored", "target": whole},
            ],
            "actions": {"event": "fired", "event_data": {"by": "{{ trigger.idx }}"}},
        }
        path = "config/automation/config/excluded"
        async with client.events("automation_reloaded") as reloads:
            await client.rest("POST", path, config)
            await reloads.next()
        async with client.events("fired") as fired:
            for mains, status in ((False, "on_battery"), (True, "online")):
                server.unit.set_mains(mains)
                await ups.wait_for("status", status)
            first = await fired.next()
        await client.rest("DELETE", path)
    assert int(first["data"]["by"]) == 1
