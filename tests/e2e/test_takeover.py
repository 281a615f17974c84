"""Moving from the `nut` integration, on the newest Home Assistant."""

from harness.flows import Flow
from harness.ups import DOMAIN, Ups
from simulator.nut import NutUnit, serve_nut


async def test_nuts_entities_are_taken_over_and_given_back(home_assistant, client):
    unit, earlier = NutUnit(), home_assistant.complaints()

    async def owner_of(entity_id):
        entities = await client.entities()
        return next(e["platform"] for e in entities if e["entity_id"] == entity_id)

    async with serve_nut({"moving": unit}) as server:
        flow = await Flow.config(client, "nut")
        await flow.submit(host=server.host, port=server.port)
        old = Ups(client, flow.expect("create_entry")["result"]["entry_id"])
        try:
            status = await old.entity_id("ups.status.display")
            runtime = await old.entity_id("battery.runtime")
            flow = await Flow.config(client, DOMAIN)
            await flow.choose("takeover")
            flow.expect("takeover_review")
            await flow.submit()
            await flow.submit()
            ups = Ups(client, flow.expect("create_entry")["result"]["entry_id"])
            try:
                assert await ups.entity_id("battery_runtime") == runtime
                shown = (await client.states())[runtime]
                assert shown["attributes"]["unit_of_measurement"] == "s"
                unit.set_mains(False)
                await client.wait_for_state(status, "on_battery")
            finally:
                await ups.remove()
            assert await owner_of(runtime) == "nut"
        finally:
            await old.remove()
    assert home_assistant.complaints() == earlier
