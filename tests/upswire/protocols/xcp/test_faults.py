"""Long seeded runs under the monitor, which polls status once a second."""

import asyncio
from contextlib import suppress
from functools import partial
import logging
from random import Random

import pytest

from simulator.faults import ALL, Fault, Faults
from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets
from tests.clock import until
from upswire.errors import NotConfirmedError, UpsError
from upswire.protocols.xcp import XcpDriver

POLLS = 10_000
PARALLEL = partial(unit_9355, sub_units=2)
QUIET = ("battery_low", "alarm", "shutdown_pending", "overload", "replace_battery")


@pytest.fixture(autouse=True)
def quiet_wire(caplog):
    caplog.set_level(logging.INFO, "upswire")


async def live_through(rig, seconds, outage, losses=0):
    """Make outages and send commands. Check that each shows once, and nothing else."""
    unit, random = rig.unit, Random(4)
    unit.recharge_time = 60
    mains = rig.record(lambda snapshot: snapshot.values["mains"])
    wrong = rig.record(
        lambda s: (
            any(map(s.values.get, QUIET))
            or s.dips
            or s.status not in ("online", "on_battery")
            or s.values["on_battery"] == s.values["mains"]
            or not s.values.get("outlet_1", True)
        )
    )
    end, outages = unit.now + seconds, 0
    commands = "set_clock" in rig.ups.capabilities.commands
    async with rig.monitored() as news:
        while unit.now < end:
            await asyncio.sleep(random.uniform(20, 60))
            unit.set_mains(False)
            outages += 1
            await asyncio.sleep(outage)
            unit.set_mains(True)
            await asyncio.sleep(10)
            assert len(mains) == 1 + 2 * outages
            if commands:
                with suppress(NotConfirmedError):
                    await rig.ups.send("set_clock", time=f"{2030 + outages}-01-01")
    assert len(set(unit.commands)) == len(unit.commands) == commands * outages
    assert wrong == [False]
    assert [each is None for each in news] in ([], [False, True] * losses)


@pytest.mark.parametrize(
    ("make", "polls"),
    [
        (unit_9355, POLLS),
        (unit_with_outlets, POLLS / 20),
        (unit_minimal, POLLS / 10),
        (PARALLEL, POLLS / 20),
    ],
)
async def test_damaged_replies_raise_no_false_alarm(attach, make, polls):
    rig = await attach(make(), tick=1)
    faults = rig.server.faults = Faults(seed=1, rate=0.05)
    # A late reply holds up the line for as much as 4 s, so outages are longer here.
    # After a status that failed for good, finding each module again can take as long.
    await live_through(rig, polls, outage=8, losses=int(make is PARALLEL))
    assert set(faults.injected) == set(ALL)


async def test_outages_of_two_seconds_show_through_damaged_replies(attach):
    rig = await attach(unit_9355(), tick=1)
    rig.server.faults = Faults(seed=2, rate=0.05, kinds=set(ALL) - {Fault.LATE})
    await live_through(rig, POLLS / 5, outage=2)


async def test_the_history_is_whole_through_damaged_replies(attach):
    rig = await attach(unit_with_outlets(), tick=1)
    rig.unit.fill_history(400)
    expected = await rig.ups.history()
    rig.server.faults = Faults(seed=3, rate=0.05)
    for _ in range(20):
        assert await rig.ups.history() == expected


@pytest.mark.parametrize(
    ("code", "block"),
    [
        (0x33, "50 f3 00 9c"),
        (0x33, "f0 d3 00 9c"),
        (0x33, "10 83 00 9c"),
        (0x35, "08" * 27),
    ],
)
async def test_one_wrong_block_with_a_right_checksum_is_not_believed(
    attach, code, block
):
    rig = await attach(unit_with_outlets())
    execute, lies = rig.unit.execute, [(code - 0x30, bytes.fromhex(block))]
    rig.unit.execute = lambda r: lies.pop() if lies and r[0] == code else execute(r)
    seen = rig.record(lambda s: (s.status, s.values["battery_low"], s.values["alarm"]))
    await rig.after()
    assert (lies, seen) == ([], [("online", False, False)])


@pytest.mark.parametrize("commanding", [False, True])
@pytest.mark.parametrize("make", [unit_9355, unit_with_outlets, PARALLEL])
async def test_an_outage_shows_within_1_4_seconds(attach, make, commanding):
    rig, random = await attach(make(), tick=1), Random(5)
    rig.unit.recharge_time = 1
    target = rig.ups.sub_units.get(1, rig.ups)

    async def command():
        if commanding:
            await asyncio.sleep(random.uniform(0, 2))
            await target.send("set_clock", time="2030-01-01")

    # Measurements are read far more often than by default, to get in the way.
    async with rig.monitored(measurement_interval=0.5):
        for _ in range(40):
            commands = asyncio.gather(command(), command())
            await asyncio.sleep(random.uniform(0, 2))
            rig.unit.set_mains(False)
            await until(lambda: rig.values["on_battery"], 1.4, step=0.02)
            rig.unit.set_mains(True)
            await commands
            await until(lambda: rig.values["mains"], 2, step=0.1)


@pytest.mark.parametrize("make", [unit_with_outlets, PARALLEL])
async def test_nonsense_with_a_right_checksum_raises_only_our_errors(serve, make):
    rig, random = await serve(make(), tick=1), Random(6)
    execute, reads = rig.unit.execute, 0

    def garble(request):
        block, data = execute(request)
        data = bytearray(data)
        if data and random.random() < 0.2:
            for _ in range(3):
                data[random.randrange(len(data))] = random.choice((0, 1, 0x7F, 0xFF))
            del data[random.randrange(4 * len(data)) :]
        return block, bytes(data)

    rig.unit.execute = garble
    for _ in range(60):
        with suppress(UpsError):
            async with XcpDriver(rig.config()) as ups:
                await ups.read()
                reads += 1
                await ups.send(
                    random.choice(sorted(ups.capabilities.commands) or ["-"])
                )
    assert reads > 20
