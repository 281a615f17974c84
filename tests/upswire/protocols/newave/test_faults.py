import asyncio
from collections import deque
from contextlib import suppress
from itertools import count
from random import Random

import pytest

from simulator.faults import Fault, Faults
from simulator.newave.events import Event
from simulator.server import serve_pty, serve_tcp
from tests.clock import until
from upswire import Identity, Status
from upswire.errors import (
    BadAnswerError,
    DifferentUnitError,
    LinkError,
    NoAnswerError,
    UpsError,
)

from .rig import BARE, FULL, connected, make_unit, monitored, scramble

STEADY = {
    "battery_low": False,
    "alarm": False,
    "output_voltage_l1": 230,
    "output_current_l2": 13,
    "load": 30,
    "relay_input_2": True,
    "relay_output_2": False,
}


async def soak(driver, unit, server, seed, polls):
    """Cut mains for 2 s and give a command every 100 polls, with replies damaged."""
    chance = Random(seed)
    await driver.read()
    seen = []
    driver.subscribe(lambda: seen.append(driver.snapshot))
    server.faults = Faults(seed, rate=0.05)
    async with monitored(driver) as reports:
        for turn in range(polls // 100):
            await asyncio.sleep(75 + chance.random())
            assert all(each.status is Status.ONLINE for each in seen)
            before = len(seen)
            unit.set_mains(False)
            await asyncio.sleep(2)
            unit.set_mains(True)
            await asyncio.sleep(10)
            assert any(each.values["on_battery"] for each in seen[before:]), turn
            for each in seen:
                assert STEADY.items() <= each.values.items()
                assert each.values["input_voltage_l1"] in (229, 0)
            seen.clear()

            # Without a checksum a damaged challenge looks like any other.
            unit.restart()
            while not unit.access_level:
                await driver.unlock_with(scramble)
            await driver.send(f"turn_energy_management_{'off' if turn % 2 else 'on'}")
            await asyncio.sleep(3)
    assert reports == []
    assert unit.commands == ["806 8200", "806 0200"] * (polls // 200)
    assert server.faults.injected.keys() == set(Fault)


async def test_2000_polls_with_damaged_replies(envelope):
    async with connected(envelope) as rig:
        await soak(*rig, seed=1, polls=2000)


async def test_damage_does_not_change_what_a_unit_is_or_has_logged(envelope):
    events = deque(Event(code, 0x80C2_80B3, 10 * code) for code in range(1, 13))
    # With its fixed bits set, the mask looks just like a status word.
    quirks = {"events": events, "supported_status": 0xFFFF_BFFF}
    async with connected(envelope, **quirks) as (driver, _, server):
        capabilities, history = driver.capabilities, await driver.history()
        server.faults = Faults(3, rate=0.05)
        for _ in range(40):
            await driver.close()
            for _ in range(3):
                # A probe does not outwait a reply that is seconds late.
                with suppress(NoAnswerError):
                    await driver.connect()
                    break
            assert driver.identity == Identity("Newave", "SIM3", "0012301")
            assert driver.capabilities == capabilities
            assert await driver.history() == history


async def test_an_unchanged_status_costs_one_read_and_a_change_two(envelope):
    async with connected(envelope) as (driver, unit, _):
        await driver.read_status()
        unit.requests.clear()
        await driver.read_status()
        assert len(unit.requests) == 1
        unit.set_mains(False)
        await driver.read_status()
        assert len(unit.requests) == 3
        assert driver.snapshot.status is Status.ON_BATTERY


async def test_an_outage_that_passed_behind_a_late_reply_is_still_seen(envelope):
    async with connected(envelope) as (driver, unit, server):
        await driver.read()
        seen = []
        driver.subscribe(lambda: seen.append(driver.snapshot.status))
        server.faults.lateness = (4, 4)
        server.faults.force(Fault.LATE)
        read = asyncio.create_task(driver.read_status())
        for mains in (False, True):
            await asyncio.sleep(1)
            unit.set_mains(mains)
        await read
        await asyncio.sleep(1)
        await driver.read_status()
    assert seen == [Status.ON_BATTERY, Status.ONLINE]


@pytest.mark.parametrize("fault", [Fault.LATE, Fault.DOUBLED, Fault.LOST])
async def test_a_status_word_is_never_taken_for_a_challenge(clock, fault):
    async with connected(BARE) as (driver, unit, server):
        server.faults.force(fault)
        await driver.unlock_with(scramble)
        assert unit.access_level == 5


async def test_the_reply_to_a_cancelled_call_goes_to_no_other(clock):
    async with connected(BARE, functions={1: lambda _: "done"}) as (driver, _, server):
        await driver.unlock_with(scramble, 9)
        server.faults.force(Fault.LATE)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(driver.history(), 0.1)
        assert await driver.send("call_function", number=1) == {"outputs": ["done"]}


class Restless(dict):
    """Replies that differ on every read."""

    def __init__(self, xid, spell):
        super().__init__({xid: None})
        self._replies = map(spell, count())

    def __getitem__(self, _):
        return next(self._replies)


async def test_drifting_measures_are_published_but_restless_states_are_not(clock):
    async with connected(BARE) as (driver, unit, _):
        unit.replies = Restless(3024, lambda n: f"{(30, 930, 31)[n]},100" + ",0" * 12)
        assert (await driver.read()).values["battery_runtime"] == 31 * 60
        unit.replies = Restless(3017, lambda n: f"80C280B{n % 2}")
        with pytest.raises(BadAnswerError, match="no two reads"):
            await driver.read_status()
        unit.replies = Restless(645, lambda n: f"8080808080808{1 + n % 2}")
        for _ in range(3):
            await driver.measure()
        assert driver.snapshot.values["alarm"] is None
        unit.replies = Restless(102, lambda n: f"SIM{n}")
        with pytest.raises(BadAnswerError, match="item 102 do not agree"):
            await driver.connect()
    assert (driver.snapshot.status, driver.snapshot.alarms) == (Status.ONLINE, {})


async def test_a_mask_that_lost_a_digit_twice_is_outvoted(clock):
    async with connected(BARE) as (driver, unit, _):
        unit.replies = Restless(3018, lambda n: "FFFBFFF" if n < 2 else "FFFFBFFF")
        await driver.connect()
    assert "alarm_light" in driver.capabilities.readings


@pytest.mark.parametrize("revision", [1.5, 1.8])
@pytest.mark.parametrize("failure", ["silent", "unplugged", "junk"])
@pytest.mark.parametrize("serve", [serve_tcp, serve_pty])
async def test_a_dead_link_is_reported_once_and_heals(
    clock, envelope, serve, failure, revision
):
    clock.patience = 0.0005 if serve is serve_pty else 0
    async with (
        connected(envelope, serve=serve, revision=revision) as (driver, unit, server),
        monitored(driver) as reports,
    ):
        unit.set_mains(False)
        await asyncio.sleep(3)
        server.silent = True
        if failure == "unplugged":
            await server.unplug()
        if failure == "junk":
            server.start_junk()
        await until(lambda: reports, 10, step=0.5)
        await asyncio.sleep(5)
        assert driver.snapshot.status is Status.ON_BATTERY
        server.silent = False
        server.stop_junk()
        await server.plug()
        await until(lambda: len(reports) == 2, 5, step=0.25)
    assert isinstance(reports[0], UpsError)
    assert reports[1] is None


async def test_another_ups_on_the_port_is_not_taken_for_ours(envelope):
    async with connected(envelope) as (driver, _, server):
        await driver.read()
        server.unit = make_unit(envelope, unique_id="0099901")
        server.unit.set_mains(False)
        with pytest.raises(DifferentUnitError):
            await driver.read_measurements()
        with pytest.raises(LinkError):
            await driver.read_status()
        with pytest.raises(DifferentUnitError):
            await driver.connect()
    assert driver.snapshot.status is Status.ONLINE


async def test_a_long_history_does_not_starve_the_status(clock):
    events = deque(Event(code, 0, code) for code in range(1, 200))
    async with connected(FULL, events=events) as (driver, unit, _), monitored(driver):
        fetch = asyncio.create_task(driver.history())
        await asyncio.sleep(1)
        unit.set_mains(False)
        await until(lambda: driver.snapshot.status is Status.ON_BATTERY, 2)
        assert not fetch.done()
        assert len(await fetch) == 200
