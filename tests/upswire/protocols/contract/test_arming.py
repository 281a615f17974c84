"""A shutdown is armed once, and goes as the driver has declared."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass

import pytest

from tests.clock import until
from tests.upswire.bench import cancel
from upswire import Host, Recall
from upswire.errors import (
    LinkError,
    NotConfirmedError,
    NotSupportedError,
    RefusedError,
    UpsError,
)

from .conftest import each

DELAY = 120
UNCONFIRMED = {"confirmed": False}


def armable(subject):
    return subject.shutdown


def mishaps(subject):
    return ["sound", *subject.shutdown.mishaps()]


@dataclass
class Armed:
    """What `arm` said, and the times on the unit's clock between which it must cut."""

    shown: bool
    earliest: float
    latest: float


async def arm(station, subject, delay=DELAY):
    await station.ups.read_status()
    start = station.unit.now
    shown = await station.ups.arm(delay)
    await station.ups.read_status()
    # Read afterwards, since a unit may tell only by a refusal how it arms.
    kept = station.ups.capabilities.arming.delay(delay)
    return Armed(
        shown, start + kept - subject.slack, station.unit.now + kept + subject.slack
    )


def run_until(unit, end, *, output_on):
    """Move the unit's clock alone. Return whether the output got so by then."""
    while unit.output_on != output_on and unit.now < end:
        unit.advance(1)
    return unit.output_on == output_on


def assert_cycles(unit, armed):
    """See the output go on time, and come back with mains."""
    unit.advance(max(armed.earliest - unit.now - 2 * DELAY, 0))
    assert unit.output_on
    assert run_until(unit, armed.latest, output_on=False)
    assert unit.now >= armed.earliest
    if not unit.mains:
        assert not run_until(unit, unit.now + 300, output_on=True)
        unit.set_mains(True)
    assert run_until(unit, unit.now + 600, output_on=True)


@each(lambda subject: not subject.shutdown)
async def test_a_unit_that_cannot_be_armed_says_so(station):
    assert station.ups.capabilities.arming is None
    with pytest.raises(NotSupportedError):
        await station.ups.arm(DELAY)
    assert (station.unit.commands, station.ups.snapshot.countdown) == ([], None)


@each(armable, mishaps)
async def test_it_is_armed_exactly_once(station, subject, variant):
    unit, ups, order = station.unit, station.ups, subject.shutdown
    unit.set_mains(False)
    await asyncio.sleep(3)
    if variant != "sound":
        order.upset(unit, variant)
    if not ups.capabilities.arming.shown and variant not in ("sound", "busy"):
        # Nothing can tell whether it took, and so nothing may claim that it did.
        with suppress(NotConfirmedError):
            assert await ups.arm(DELAY) is False
        assert order.count(unit) <= 1
        return
    armed = await arm(station, subject)
    await cancel(station.polling)
    assert (armed.shown, order.count(unit)) == (ups.capabilities.arming.shown, 1)
    assert ups.snapshot.countdown.ours
    assert not any(snapshot.values["power_failing"] for snapshot in station.seen)
    assert_cycles(unit, armed)


@each(armable)
async def test_an_order_that_never_arrives_is_no_success(station, subject):
    ups = station.ups
    subject.shutdown.lose_always(station.unit)
    try:
        shown = await ups.arm(DELAY)
    except UpsError:
        await ups.read_status()
        assert ups.snapshot.countdown is None
    else:
        assert (shown, ups.capabilities.arming.shown) == (False, False)
    assert subject.shutdown.count(station.unit) == 0


@each(armable)
async def test_a_countdown_is_ours_although_the_link_went_with_the_order(
    station, subject
):
    unit, ups, order = station.unit, station.ups, subject.shutdown
    unit.set_mains(False)
    await asyncio.sleep(3)
    arming = asyncio.create_task(ups.arm(DELAY))
    await until(lambda: order.count(unit), within=15, step=0.002)
    await station.server.unplug()
    with suppress(NotConfirmedError, LinkError):
        await arming
    await station.server.plug()
    await asyncio.sleep(12)
    countdown = ups.snapshot.countdown
    assert countdown.ours if countdown else not ups.capabilities.arming.shown
    assert not any(snapshot.values["power_failing"] for snapshot in station.seen)
    assert order.count(unit) == 1


@each(armable)
async def test_an_order_to_a_silent_unit_ends_when_it_is_cancelled(station):
    station.server.silent = True
    arming = asyncio.create_task(station.ups.arm(DELAY))
    await asyncio.sleep(0.1)
    arming.cancel()
    await until(arming.done, within=2)
    assert arming.cancelled()


@each(armable, lambda _: ["shortest", "between", "longest"])
async def test_the_declared_delays_are_kept_even_on_mains(attach, subject, variant):
    station = await attach()
    arming = station.ups.capabilities.arming
    # A delay of a few seconds is over before it can be read back.
    asked = {"shortest": max(arming.shortest, 20), "between": 131}
    armed = await arm(station, subject, asked.get(variant, arming.longest))
    assert_cycles(station.unit, armed)


@each(armable)
async def test_a_countdown_can_be_recalled_as_declared(attach, subject):
    station = await attach()
    unit, ups = station.unit, station.ups
    armed = await arm(station, subject)
    if ups.capabilities.arming.recall is Recall.CANCEL:
        await ups.disarm()
        await ups.read_status()
        assert ups.snapshot.countdown is None
        assert not run_until(unit, armed.latest + DELAY, output_on=False)
        return
    with pytest.raises((RefusedError, NotSupportedError, NotConfirmedError)):
        await ups.disarm()
    if ups.capabilities.arming.recall is Recall.POSTPONE:
        armed = await arm(station, subject, 3 * DELAY)
    assert_cycles(unit, armed)


@each(armable)
async def test_a_low_battery_cuts_at_once_only_if_declared(attach):
    station = await attach()
    unit, ups = station.unit, station.ups
    unit.set_mains(False)
    unit.charge = 6
    await station.after(1)
    await ups.arm(60)
    cut = run_until(unit, unit.now + 10, output_on=False)
    assert cut == ups.capabilities.arming.cuts_when_low
    kept = ups.capabilities.arming.delay(60)
    assert run_until(unit, unit.now + kept + 30, output_on=False)
    unit.set_mains(True)
    assert run_until(unit, unit.now + 3600, output_on=True)


@each(armable)
async def test_our_countdown_is_still_ours_after_a_restart(attach, subject):
    station = await attach()
    armed = await arm(station, subject)
    await attach(station, host=Host(memory=dict(station.ups.host.memory)))
    countdown = station.ups.snapshot.countdown
    assert countdown.ours if countdown else not armed.shown
    assert station.values["power_failing"] is False


@each(armable)
async def test_a_shutdown_that_is_sent_is_read_back_and_is_not_ours(attach):
    station = await attach(power=True)
    ups = station.ups
    result = await ups.send(
        "shutdown_and_return", delay=ups.capabilities.arming.delay(30)
    )
    assert result == (None if ups.capabilities.arming.shown else UNCONFIRMED)
    await ups.read_status()
    assert not ups.snapshot.countdown.ours
    assert station.values["power_failing"]


@each(armable)
async def test_no_command_leaves_a_setting_behind(attach, subject):
    station = await attach(power=True)
    has = station.ups.capabilities

    def settings():
        return {key: station.values.get(key) for key in has.settings}

    before = settings()
    for key, command in has.commands.items():
        delayed = [parameter.key for parameter in command.parameters] == ["delay"]
        if delayed and not key.endswith("shutdown_and_return"):
            delay = min(4 * DELAY, command.parameters[0].maximum or 4 * DELAY)
            with suppress(RefusedError):
                await station.ups.send(key, delay=delay)
                await station.ups.send("cancel_shutdown")
    armed = await arm(station, subject)
    await attach(station)
    assert settings() == before
    assert_cycles(station.unit, armed)
