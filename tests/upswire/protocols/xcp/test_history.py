import asyncio
from datetime import datetime

import pytest

from simulator.xcp import Ack, unit_9355, unit_with_outlets
from tests.clock import until
from upswire import errors

from .rig import answering


def logged(unit):
    return [(each.number, each.active, each.time) for each in unit.history]


def fetched(entries):
    return [(e.details["number"], e.details["active"], e.time) for e in entries]


def history_requests(rig):
    return [each for each in rig.heard if each.startswith("32")]


@pytest.fixture
async def rig(attach):
    unit = unit_with_outlets()
    unit.fill_history(400)
    return await attach(unit)


async def test_400_entries_come_oldest_first_and_only_when_asked(rig):
    async with rig.monitored():
        await asyncio.sleep(30)
    assert history_requests(rig) == []
    entries = await rig.ups.history()
    assert fetched(entries) == logged(rig.unit)
    assert (entries[0].alarm, entries[0].name) == ("ups_on_battery", "UPS on battery")


@pytest.mark.parametrize(
    ("frames", "again"),
    [
        ({0}, ["32 00 00 78 00"]),
        ({3, 4, 14}, ["32 6b 01 5c 02", "32 9e 06 16 07"]),
        ({29}, ["32"]),
        (set(range(29)), ["32"]),
    ],
)
async def test_what_was_damaged_is_asked_for_again(rig, frames, again):
    rig.lose(0x32, frames=frames)
    assert fetched(await rig.ups.history()) == logged(rig.unit)
    assert history_requests(rig) == ["32", *again]


async def test_a_new_event_in_between_brings_the_whole_log_again(rig):
    rig.lose(0x32, frames={3})
    fetching = asyncio.create_task(rig.ups.history())
    await until(lambda: history_requests(rig), 1)
    rig.unit.set_alarm(193)
    assert (await fetching)[-1].alarm == "fan_failure"
    assert history_requests(rig)[-1] == "32"


async def test_a_unit_that_ignores_ranges_never_gives_a_mixed_log(rig):
    execute = rig.unit.execute
    rig.unit.execute = lambda request: execute(request[:1])
    rig.lose(0x32, frames={3})
    assert fetched(await rig.ups.history()) == logged(rig.unit)


@pytest.mark.parametrize("baudrate", [9600, 1200])
async def test_status_resumes_at_once_and_the_link_is_not_lost(attach, baudrate):
    rig = await attach(unit_with_outlets(baudrate=baudrate))
    rig.unit.fill_history(400)
    rig.lose(0x32, frames={29})
    async with rig.monitored() as news:
        fetching = asyncio.create_task(rig.ups.history())
        await until(lambda: len(history_requests(rig)) == 2, 40)
        rig.unit.set_mains(False)
        await fetching
        await until(lambda: rig.values["on_battery"], 0.05 + 300 / baudrate)
    assert news == []


async def test_odd_entries_are_kept_and_unused_ones_left_out(rig):
    entries = (
        "0d07 12 31 26 23 59 59 99",
        "2103 13 01 26 00 00 00 00",
        "00" * 9,
        "ff" * 9,
    )
    answering(rig.unit, {0x32: "".join(entries) + "00"})
    assert [(each.alarm, each.time) for each in await rig.ups.history()] == [
        ("outlet_2_on", datetime.fromisoformat("2026-12-31T23:59:59.99")),
        ("unknown_400", None),
    ]


async def test_an_empty_history(rig):
    rig.unit.history.clear()
    assert await rig.ups.history() == []


async def test_a_unit_without_a_history_says_so(rig, attach):
    with pytest.raises(errors.NotSupportedError):
        await (await attach(unit_9355())).ups.history()
    rig.unit.refusals[0x32] = Ack.NOT_IMPLEMENTED
    with pytest.raises(errors.RefusedError, match="the event history"):
        await rig.ups.history()
