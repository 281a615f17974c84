"""The main job, as installed in an empty configuration."""

from harness.home_assistant import OLDEST, run_home_assistant
from harness.ups import added_ups
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty, serve_tcp


async def check_outage_fires_automation(instance, serve):
    unit, earlier = MegatecUnit(), instance.complaints()
    async with (
        serve(unit) as server,
        instance.connect() as client,
        added_ups(client, server.address) as ups,
    ):
        await ups.wait_for("status", "online")
        on_battery = await ups.entity_id("on_battery")
        automation = {
            "triggers": [{"trigger": "state", "entity_id": on_battery, "to": "on"}],
            "actions": [{"event": "shut_down_servers"}],
        }
        async with (
            client.automation(automation),
            client.events("shut_down_servers") as fired,
        ):
            unit.set_mains(False)
            await fired.next()
        await ups.wait_for("status", "on_battery")
        await ups.wait_for("mains", "off")

        unit.set_mains(True)
        await ups.wait_for("status", "online")

    assert unit.commands == []
    assert instance.complaints() == earlier


async def test_outage_fires_automation_on_newest_home_assistant(home_assistant):
    await check_outage_fires_automation(home_assistant, serve_pty)


async def test_outage_behind_serial_server_fires_automation(home_assistant):
    await check_outage_fires_automation(home_assistant, serve_tcp)


async def test_outage_fires_automation_on_oldest_home_assistant():
    async with run_home_assistant(OLDEST) as instance:
        await check_outage_fires_automation(instance, serve_pty)
