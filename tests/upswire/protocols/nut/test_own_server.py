"""Our client behind our own server misses nothing that matters."""

import asyncio
from contextlib import closing

import pytest

from simulator.apc import smt
from simulator.megatec import MegatecUnit
from simulator.xcp import unit_9355
from tests.clock import until
from tests.upswire.bench import Station
from tests.upswire.server.rig import unit
from upswire import Alarm, Capabilities, Level, errors
from upswire.server import Credentials, Server, Share

from .rig import MONITOR, ever


@pytest.fixture
async def share():
    share = Share()
    share.credentials, share.allow_commands = Credentials(**MONITOR), True
    with closing(Server()) as server:
        server.shares.append(share)
        share.port = await server.listen("127.0.0.1", 0)
        yield share


async def follow_share(bench, share):
    far = await bench.connect(Station(None, f"nut://127.0.0.1:{share.port}"), **MONITOR)
    bench.monitor(far)
    return far


async def both_ends(bench, share, simulated):
    near = await bench.watch(simulated)
    share.update(near.ups)
    near.ups.subscribe(lambda: share.update(near.ups))
    return near, await follow_share(bench, share)


@pytest.mark.parametrize("make", [MegatecUnit, smt, unit_9355])
async def test_readings_flags_and_estimates_arrive_as_they_are(bench, share, make):
    near, far = await both_ends(bench, share, make())
    known = {key: value for key, value in far.values.items() if key in near.values}
    assert known == pytest.approx({key: near.values[key] for key in known}, abs=0.005)
    assert {"mains", "on_battery", "battery_charge", "load", "power"} <= known.keys()
    assert far.ups.snapshot.estimated == near.ups.snapshot.estimated & known.keys()
    assert far.status is near.status


async def test_a_quick_test_can_be_started_and_gets_its_verdict(bench, share):
    near, far = await both_ends(bench, share, MegatecUnit())
    assert set(far.ups.capabilities.commands) <= {"start_test", "mute"}
    assert await far.ups.send("start_test") is None
    assert (far.status, near.unit.discharging) == ("testing", True)
    await until(lambda: far.values["test_result"] == "passed", within=15, step=0.1)
    assert ever(far, "on_battery") == {False}


async def test_the_beeper_can_be_switched(bench, share):
    near, far = await both_ends(bench, share, MegatecUnit())
    wanted = not near.values["beeper"]
    await far.ups.set("beeper", wanted)
    assert near.values["beeper"] == far.values["beeper"] == wanted


async def test_a_test_is_refused_in_an_outage(bench, share):
    near, far = await both_ends(bench, share, MegatecUnit())
    near.unit.set_mains(False)
    await asyncio.sleep(2)
    with pytest.raises(errors.RefusedError):
        await far.ups.send("start_test")
    assert near.unit.commands == []


async def test_alarms_and_bypass_arrive_at_once(bench, share):
    has = Capabilities.of([Alarm("fan_failure", "Fan failure")])
    share.update(unit(has=has))
    far = await follow_share(bench, share)
    share.update(unit("bypass", has=has, alarms={"fan_failure": Level.CRITICAL}))
    await until(lambda: far.status == "bypass", within=0.3)
    assert far.ups.snapshot.alarms == {"fan_failure": Level.CRITICAL}
    assert far.ups.capabilities.alarms["fan_failure"].name == "Fan failure"


async def test_a_forced_shutdown_on_mains_is_obeyed_and_is_no_outage(bench, share):
    share.update(unit())
    share.forced = True
    far = await follow_share(bench, share)
    assert (far.values["power_failing"], far.values["on_battery"]) == (True, False)
