"""What stands between an outage and the status poll that shows it."""

import asyncio
from itertools import pairwise

import pytest

from simulator.xcp import Parameter, unit_9355, unit_with_outlets
from tests.clock import until

ALLOWANCE = 1.25


async def test_at_the_fastest_interval_few_outages_wait_for_another_block(attach):
    """Mains may fail at any moment, and shows once the next status has come."""
    rig, loop = await attach(unit_9355(), tick=1), asyncio.get_running_loop()
    receive, asked = rig.unit.receive, []

    def timed(data):
        replies = receive(data)
        if replies and rig.unit.requests[-1][2] == 0x33:
            asked.append(loop.time())
        return replies

    async with rig.monitored(status_interval=0):
        await asyncio.sleep(15)
        rig.unit.receive = timed
        await asyncio.sleep(65)
    gaps = [after - before for before, after in pairwise(asked)]
    exchange = min(gaps)
    late = sum(max(gap + exchange - ALLOWANCE * 2 * exchange, 0) for gap in gaps)
    assert late / sum(gaps) < 0.035


@pytest.mark.parametrize("make", [unit_9355, unit_with_outlets])
async def test_the_fastest_interval_delays_no_alarm_and_forgets_no_block(attach, make):
    unit = make()
    unit.alarm_map |= {193}
    rig = await attach(unit, tick=1)
    rig.unit.forced_status = 0x50
    async with rig.monitored(status_interval=0.1, measurement_interval=5):
        await asyncio.sleep(12)
        rig.unit.parameters[Parameter.HORN] = 0
        await until(lambda: rig.values["horn"] == "disabled", 66, step=1)
        rig.unit.set_alarm(193)
        await until(lambda: rig.values["alarm"], 6, step=0.1)


async def test_at_the_fastest_interval_another_unit_still_shows_no_meter(attach):
    rig, other = await attach(unit_9355()), unit_with_outlets()
    loads = rig.record(lambda snapshot: snapshot.values["load"])
    async with rig.monitored(status_interval=0, measurement_interval=2) as news:
        await asyncio.sleep(6)
        status = rig.unit.execute(b"\x33")
        execute = other.execute
        other.execute = lambda request: (
            status if request == b"\x33" else execute(request)
        )
        rig.server.unit = other
        await until(lambda: news, 12, step=0.1)
    assert loads == [33.2]
