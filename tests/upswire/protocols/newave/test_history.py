import asyncio
from collections import deque
from datetime import datetime

import pytest

from simulator.newave.events import Event
from tests.clock import until
from upswire.errors import BadAnswerError, NoAnswerError

from .rig import FULL, connected

ONLINE = 0x80C2_80B3


def log(count):
    return deque(Event(code, ONLINE, 10 * code) for code in range(1, count + 1))


def codes(entries):
    return [entry.details["code"] for entry in entries]


@pytest.mark.parametrize("count", [0, 5, 13])
async def test_the_whole_buffer_is_read_oldest_first(envelope, count):
    async with connected(envelope, events=log(count)) as (driver, _, _):
        assert codes(await driver.history()) == list(range(1, count + 1))
        assert len(await driver.history()) == count


async def test_only_events_after_a_known_one_are_fetched(envelope):
    async with connected(envelope, events=log(7)) as (driver, unit, _):
        known = await driver.history()
        unit.set_mains(False)
        (entry,) = await driver.history(after=known[-1])
    assert (entry.alarm, entry.name) == ("event_0101", "Event 0101")
    assert entry.details["status"] == "on_battery"


async def test_an_interrupted_fetch_carries_on_where_it_stopped(envelope):
    async with connected(envelope, events=log(20)) as (driver, unit, server):
        fetch = asyncio.create_task(driver.history())
        await until(lambda: b"3021500000064000A" in unit.requests[-1], 5)
        server.silent = True
        with pytest.raises(NoAnswerError):
            await fetch
        server.silent = False
        unit.requests.clear()
        assert codes(await driver.history()) == list(range(1, 21))
    assert b"3021500000064000A" in unit.requests[1]


@pytest.mark.parametrize(
    ("raw", "installed", "expected"),
    [
        (5 * 86400 + 1, "2020-02-28", "2020-02-29T00:00:00.2"),
        (5, None, None),
        (0b1_00110_0110_01111_1_0011_011110_101101, None, "2006-06-15T15:30:45"),
        (0b1_00110_0110_01111_1_0000_000000_000000, None, "2006-06-15T12:00"),
        (0b1_00110_0110_01111_0_1100_000000_000000, None, None),
        (0b1_00110_1101_01111_0_0000_000000_000000, None, None),
    ],
)
async def test_a_time_is_decoded_where_it_can_be_and_always_kept(
    clock, raw, installed, expected
):
    events = deque([Event(1, 0xFFFF_FFFF, raw)])
    options = {"installation_date": installed}
    async with connected(FULL, events=events, options=options) as (driver, _, _):
        (entry,) = await driver.history()
    assert entry.time == (expected and datetime.fromisoformat(expected))
    assert entry.details["raw_time"] == f"{raw:08X}"
    assert entry.details["status"] is None


async def test_a_unit_that_goes_back_to_the_start_does_not_repeat_events(clock):
    events = deque(
        [*(Event(code, ONLINE, 0) for code in range(5)), Event(9, ONLINE, 7)]
    )
    async with connected(FULL, events=events) as (driver, _, _):
        assert codes(await driver.history()) == [0, 1, 2, 3, 4, 9]


async def test_a_buffer_without_end_is_given_up(clock):
    async with connected(FULL, replies={3021: "1000180C280B300000005"}) as (driver, *_):
        with pytest.raises(BadAnswerError, match="no end"):
            await driver.history()
