"""NUT's own clients, and Home Assistant's, against our server."""

import asyncio
from contextlib import closing

import pytest

from harness.flows import Flow
from harness.process import HOST
from harness.ups import Ups
from tests.clock import until
from tests.upswire.server.rig import unit
from upswire import Identity, Level
from upswire.server import Credentials, Server, Share


@pytest.fixture
async def share():
    share = Share()
    share.update(unit(load=25, battery_charge=100.0))
    return share


@pytest.fixture
async def port(share):
    with closing(Server()) as server:
        server.shares.append(share)
        yield await server.listen(HOST, 0)


async def test_upsc_reads_back_any_text_under_both_names(nut, share, port):
    model = 'No. #1 "big" \\ one'
    share.update(unit(identity=Identity("Maker", model), input_voltage=229.4))
    found = await nut.upsc(port)
    assert found == await nut.upsc(port, "qnapups")
    assert found == {each.name: each.value for each in share.variables().values()}
    assert (found["ups.model"], found["input.voltage"]) == (model, "229.4")


async def test_upsmon_stops_on_the_forced_shutdown_and_nothing_else(nut, share, port):
    share.credentials = Credentials("nas", "hunter2")
    share.update(unit("on_battery"))
    share.lose_link()
    async with (
        nut.secondary(port, "nas", "hunter2") as known,
        nut.secondary(port, "nas", "wrong") as unknown,
    ):
        await asyncio.gather(known.wait_for("OB"), unknown.wait_for("OB"))
        assert (share.clients, known.failed_polls) == ([HOST], 0)

        # Told of bypass or an alarm, it would stop at the first failed poll.
        share.update(unit("bypass", battery_low=True, alarms={"fan": Level.CRITICAL}))
        await known.wait_for("OL")
        share.lose_link()
        await until(lambda: known.failed_polls, 10, step=0.1)
        share.update(unit())
        await known.wait_for("OL")
        assert (known.stopped_at, unknown.stopped_at) == (None, None)

        share.forced = True
        await asyncio.gather(known.wait_until_stopped(), unknown.wait_until_stopped())
        await until(lambda: not share.clients, 5)


async def test_home_assistants_nut_integration_reads_us(client, port):
    flow = await Flow.config(client, "nut")
    await flow.submit(host=HOST, port=port, username="nas", password="hunter2")
    ups = Ups(client, flow.expect("create_entry")["result"]["entry_id"])
    try:
        await ups.wait_for("ups.status", "OL")
        await ups.wait_for("ups.load", "25")
        await ups.wait_for("battery.charge", "100")
    finally:
        await ups.remove()
