import asyncio

import pytest

from simulator.xcp import unit_with_outlets
from upswire.server import Credentials

TEST = "INSTCMD ups test.battery.start.quick"
DENIED = "ERR ACCESS-DENIED"


@pytest.fixture
async def station(bench, rig):
    """Share a unit whose driver may even control the power."""
    station = await bench.attach(unit_with_outlets(), power=True)
    rig.share.update(station.ups)
    rig.share.credentials, rig.share.allow_commands = Credentials(None, "secret"), True
    return station


async def test_a_command_is_tracked_and_only_one_runs_at_a_time(rig, station):
    client = await rig.logged_in()
    assert await client.ask("SET TRACKING ON") == "OK"
    ticket = (await client.ask(TEST)).removeprefix("OK TRACKING ")
    assert await client.ask(f"GET TRACKING {ticket}") == "PENDING"
    assert await client.ask(TEST) == "ERR INSTCMD-FAILED"
    await asyncio.sleep(5)
    assert await client.ask(f"GET TRACKING {ticket}") == "SUCCESS"
    assert len(station.unit.commands) == 1


async def test_a_command_that_the_unit_does_not_take_is_reported(rig, station):
    client = await rig.logged_in()
    station.server.silent = True
    await client.ask("SET TRACKING ON")
    ticket = (await client.ask(TEST)).removeprefix("OK TRACKING ")
    await asyncio.sleep(50)
    assert await client.ask(f"GET TRACKING {ticket}") == "ERR FAILED"


@pytest.mark.parametrize(
    "request_",
    [
        "INSTCMD ups load.off",
        "INSTCMD ups outlet.1.load.off",
        "INSTCMD ups shutdown.return",
        "INSTCMD ups test.battery.start.deep",
        f"{TEST} 600",
        "SET VAR ups ups.delay.shutdown 0",
        "FSD ups",
    ],
)
async def test_nothing_that_touches_power_is_ever_taken(rig, station, request_):
    assert await (await rig.logged_in()).ask(request_) == DENIED
    await asyncio.sleep(5)
    assert station.unit.commands == []


@pytest.mark.parametrize(
    ("allowed", "wanted", "given"),
    [(False, "secret", "secret"), (True, "secret", "wrong"), (True, None, "any")],
)
async def test_it_takes_the_option_and_the_password(
    rig, station, allowed, wanted, given
):
    rig.share.allow_commands, rig.share.credentials = allowed, Credentials(None, wanted)
    client = await rig.connect()
    await client.log_in(password=given)
    assert await client.ask(TEST) == DENIED
    listed = "test.battery.start.quick" in await client.ask("LIST CMD ups")
    assert listed == bool(allowed and wanted)
