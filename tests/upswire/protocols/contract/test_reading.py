"""What every driver says of an outage, a test and a silence."""

import asyncio
from contextlib import suppress

from tests.clock import until
from upswire import Status
from upswire.errors import UpsError

from .conftest import each

NEARLY_EMPTY = 5
"""A charge that is low by any unit's measure: a minute and a half."""


def ever(station, key):
    return {snapshot.values.get(key) for snapshot in station.seen}


def flags(station):
    return [station.values[key] for key in ("mains", "on_battery", "power_failing")]


@each()
async def test_an_outage_shows_and_so_does_its_end(station):
    assert flags(station) == [True, False, False]
    assert station.ups.snapshot.countdown is None
    station.unit.set_mains(False)
    await until(lambda: station.status is Status.ON_BATTERY, within=3)
    await asyncio.sleep(15)
    assert flags(station) == [False, True, False]
    station.unit.set_mains(True)
    await until(lambda: flags(station) == [True, False, False], within=5)
    assert ever(station, "power_failing") == {False}
    assert ever(station, "test_result") == {station.seen[0].values.get("test_result")}
    assert (station.ups.snapshot.dips, station.unit.commands) == (0, [])


@each()
async def test_a_low_battery_is_failing_power_until_it_recharges(station):
    station.unit.set_mains(False)
    await asyncio.sleep(3)
    station.unit.charge = NEARLY_EMPTY
    await until(lambda: station.values["power_failing"], within=12, step=0.1)
    assert station.unit.output_on
    station.unit.set_mains(True)
    await until(lambda: flags(station) == [True, False, False], within=12, step=0.1)


@each(lambda subject: subject.drain)
async def test_a_battery_that_drains_beside_mains_is_failing_power(station, subject):
    subject.drain(station.unit)
    await asyncio.sleep(3)
    assert flags(station) == [True, False, False]
    station.unit.charge = NEARLY_EMPTY
    await until(lambda: station.values["power_failing"], within=12, step=0.1)
    assert (station.unit.mains, station.unit.discharging) == (True, True)


@each()
async def test_a_runtime_from_before_the_outage_is_marked_stale(station):
    before = station.ups.snapshot
    station.unit.full_runtime *= 2
    station.unit.set_mains(False)
    await asyncio.sleep(12)
    outage = [snapshot for snapshot in station.seen if snapshot.values["on_battery"]]
    assert outage[-1].stale == set()
    if "battery_runtime" not in before.estimated:
        fresh = [s for s in outage if "battery_runtime" not in s.stale]
        runtimes = {snapshot.number("battery_runtime") for snapshot in fresh}
        assert before.number("battery_runtime") not in runtimes - {None}


@each(lambda subject: subject.test)
async def test_a_self_test_is_no_outage_and_gets_its_verdict(station, subject):
    await asyncio.sleep(2)
    await station.ups.send("start_test")
    await until(lambda: station.status is Status.TESTING, within=5)
    await until(lambda: not station.unit.discharging, within=120, step=0.5)
    if "test_result" in station.values:
        assert "in_progress" in ever(station, "test_result")
        await until(lambda: station.values["test_result"] == "passed", 15, step=0.1)
    assert ever(station, "on_battery") == ever(station, "power_failing") == {False}
    assert (subject.test.count(station.unit), station.ups.snapshot.dips) == (1, 0)


@each(lambda subject: subject.test)
async def test_a_test_that_never_ran_gets_no_verdict(station, subject):
    before = station.values.get("test_result")
    subject.test.lose_always(station.unit)
    with suppress(UpsError):
        assert await station.ups.send("start_test") == {"confirmed": False}
    await asyncio.sleep(25)
    assert ever(station, "test_result") <= {before}
    assert subject.test.count(station.unit) == 0


@each(variants=lambda subject: subject.silences)
async def test_a_silent_part_becomes_unknown_and_hides_no_outage(
    station, subject, variant
):
    silence, ups = subject.silences[variant], station.ups

    def values():
        owner = ups if silence.module is None else ups.sub_units[silence.module]
        return [owner.snapshot.values[key] for key in silence.keys]

    assert None not in values()
    silence.begin(station.unit)
    await until(lambda: set(values()) == {None}, within=90, step=0.5)
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=10, step=0.1)

    # Nor does it keep a link from healing.
    await station.server.unplug()
    await station.server.plug()
    station.unit.set_mains(True)
    await until(lambda: station.values["mains"], within=60, step=0.5)


def states(snapshot):
    """Return what does not drift."""
    return {k: v for k, v in snapshot.values.items() if isinstance(v, bool | str)}


@each(variants=lambda _: ["on_mains", "in_an_outage"])
async def test_a_replug_makes_no_state_flicker(station, subject, variant):
    if subject.test:
        await station.ups.send("start_test")
        await asyncio.sleep(60)
        station.unit.charge = 100
    if variant == "in_an_outage":
        station.unit.set_mains(False)
    await asyncio.sleep(12)
    before = states(station.ups.snapshot)
    station.seen.clear()
    await station.server.unplug()
    await until(lambda: station.news, within=15, step=0.5)
    await station.server.plug()
    await until(lambda: station.news[-1] is None, within=15, step=0.5)
    await asyncio.sleep(3)
    for snapshot in station.seen:
        assert states(snapshot) == before
