"""What `Driver` adds to any protocol: whose countdown it is, and how old a value is."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from unittest.mock import patch

import pytest

from upswire import Arming, Config, Countdown, Driver, Host, Level, Recall, Status
from upswire.errors import (
    LinkError,
    NoAnswerError,
    NotConfirmedError,
    NotTakenError,
    RefusedError,
)
from upswire.model import commands, readings
from upswire.model.snapshot import Capabilities

from ..bench import cancel

pytestmark = pytest.mark.usefixtures("clock")

SILENCE = NoAnswerError(device="the port")


class Scripted(Driver):
    """Publishes what a test tells it to. Each step takes a second."""

    countdown = error = None
    result = None
    measuring = None

    async def probe(self):
        pass

    close = probe
    _set = None

    async def _identify(self):
        self._declare(
            [
                *(readings.ON_BATTERY, readings.POWER_FAILING, readings.RATED_VOLTAGE),
                *(readings.BATTERY_RUNTIME, readings.TEMPERATURE),
                *(commands.SHUTDOWN_AND_RETURN, commands.MUTE),
            ],
            arming=Arming(shortest=1, longest=600, recall=Recall.NONE),
        )

    def push(self, values, **more):
        self._publish(values, **more)

    async def read_status(self):
        values = {"power_failing": False}
        self.push(values, status=Status.ONLINE, countdown=self.countdown)

    async def read_measurements(self):
        await self.measuring()

    async def _send(self, command, arguments):
        await self.read_status()
        await asyncio.sleep(1)
        if self.error:
            raise self.error
        if "delay" in arguments:
            self.countdown = Countdown(arguments["delay"], True)
        await self.read_status()
        await asyncio.sleep(1)
        return self.result


async def show_counting(ups, countdown):
    """Show a countdown as it was a second ago, and then as it is."""
    earlier = countdown and replace(countdown, seconds=countdown.seconds + 1)
    for ups.countdown in (earlier, countdown):
        await ups.read_status()


async def connected(countdown=None, host=None):
    ups = Scripted(Config("/dev/null", allow_power_control=True), host)
    ups.failing = set()
    await ups.connect()
    await show_counting(ups, countdown)
    ups.subscribe(lambda: ups.failing.add(ups.snapshot.values["power_failing"]))
    return ups


def whose(ups):
    return ups.snapshot.countdown.ours, ups.snapshot.values["power_failing"]


OURS, FOREIGN = (True, False), (False, True)


@pytest.mark.parametrize("before", [None, Countdown(3600)])
async def test_arming_is_at_no_moment_failing_power(before):
    ups = await connected(before)
    assert await ups.arm(120)
    assert (whose(ups), ups.failing) == (OURS, {False})


async def test_a_countdown_is_ours_across_a_restart_and_until_it_ends():
    first = await connected()
    await first.arm(120)
    ups = await connected(first.countdown, Host(memory=dict(first.host.memory)))
    assert whose(ups) == OURS
    await show_counting(ups, None)
    await show_counting(ups, Countdown(60))
    assert whose(ups) == FOREIGN


async def test_an_arming_that_is_interrupted_may_have_taken():
    ups = await connected()
    arming = asyncio.create_task(ups.arm(120))
    await asyncio.sleep(1.5)
    await cancel(arming)
    assert whose(ups) == OURS


@pytest.mark.parametrize("before", [None, Countdown(60)])
async def test_a_failed_arming_claims_no_countdown(before):
    ups = await connected(before)
    ups.error = NotTakenError(name="it")
    with pytest.raises(NotTakenError):
        await ups.arm(120)
    await show_counting(ups, Countdown(50))
    assert (whose(ups), ups.failing) == (FOREIGN, {True})


async def test_a_failed_postponement_leaves_the_countdown_ours():
    ups = await connected()
    await ups.arm(120)
    ups.error = RefusedError(name="it")
    with pytest.raises(RefusedError):
        await ups.arm(600)
    assert whose(ups) == OURS


async def test_an_arming_that_cannot_show_does_not_claim_what_ran_before():
    ups = await connected(Countdown(60))
    ups.result = {"confirmed": False}
    assert await ups.arm(120) is False
    assert whose(ups) == FOREIGN


@pytest.mark.parametrize(
    ("error", "after"),
    [
        (None, FOREIGN),
        (NotConfirmedError(name="it"), FOREIGN),
        (NotTakenError(name="it"), OURS),
        (RefusedError(name="it"), OURS),
    ],
)
async def test_another_shutdown_that_may_have_taken_is_not_ours(error, after):
    ups = await connected()
    await ups.arm(120)
    await ups.send("mute")
    assert whose(ups) == OURS
    ups.error = error
    with suppress(NotConfirmedError, RefusedError):
        await ups.send("shutdown_and_return", delay=30)
    assert whose(ups) == after


async def test_a_countdown_that_leaves_the_output_off_is_never_ours():
    ups = await connected()
    await ups.arm(120)
    ups.push({}, countdown=Countdown(100, returns=False))
    assert whose(ups) == FOREIGN


@pytest.mark.parametrize(
    ("shown", "failing"),
    [
        ([60, 59], True),
        ([60, None, 58], True),
        ([60, 200, 199], True),
        ([1, 1, 1], False),
        ([1, 30, 1], False),
        ([60, 120], False),
    ],
)
async def test_somebody_elses_countdown_counts_once_it_has_gone_down(shown, failing):
    ups = await connected()
    for seconds in shown:
        assert not ups.snapshot.values["power_failing"]
        ups.push({}, countdown=Countdown(seconds))
        await asyncio.sleep(1)
    assert ups.snapshot.values["power_failing"] is failing
    assert (ups.snapshot.countdown is not None) is failing


async def test_a_delay_that_always_shows_does_not_pass_for_our_countdown():
    ups = await connected()
    ups.countdown, ups.error = Countdown(1, True), NotConfirmedError(name="it")
    await ups.read_status()
    with pytest.raises(NotConfirmedError):
        await ups.arm(120)
    await ups.read_status()
    assert ups.snapshot.countdown is None


async def test_a_unit_that_only_stores_our_delay_is_not_armed_for_long():
    ups = await connected()
    await ups.arm(120)
    for wait, armed in ((61, True), (30, False)):
        await asyncio.sleep(wait)
        await ups.read_status()
        assert (ups.snapshot.countdown is not None) is armed
    assert (ups.failing, ups.host.memory) == ({False}, {})


@pytest.mark.parametrize("before", [90, None])
async def test_a_read_that_began_before_the_transfer_stays_stale(before):
    ups = await connected()
    ups.push({"on_battery": False, "battery_runtime": before})

    async def measuring():
        await asyncio.sleep(1)
        ups.push({"battery_runtime": 91})

    ups.measuring = measuring
    asyncio.get_running_loop().call_later(0.5, ups.push, {"on_battery": True})
    await ups.measure()
    assert ups.snapshot.stale == {"battery_runtime"}
    await ups.measure()
    assert ups.snapshot.stale == set()


async def test_a_pushed_runtime_is_fresh_once_the_transfer_is_known():
    ups = await connected()
    ups.push({"on_battery": True, "battery_runtime": 90})
    assert ups.snapshot.stale == {"battery_runtime"}
    ups.push({"battery_runtime": 1700})
    assert ups.snapshot.stale == set()


@pytest.mark.parametrize(
    ("silent", "gone"),
    [
        ({"first"}, {"temperature", "battery_runtime", "alarm"}),
        ({"meters"}, {"battery_runtime", "alarm"}),
        ({"meters", "last"}, {"battery_runtime", "alarm"}),
        ({"last"}, set()),
    ],
)
async def test_what_three_reads_have_missed_is_unknown(silent, gone):
    ups, quiet = await connected(), set()

    def ask(step):
        if step in quiet:
            raise SILENCE

    async def measuring():
        ask("first")
        ups.push({"on_battery": False}, status=Status.ONLINE)
        with ups.parts.reading("meters"):
            ask("meters")
            values = {"battery_runtime": 900, "rated_voltage": 230}
            ups.push(values, alarms={"fan": Level.WARNING})
        ups.push({"temperature": 30})
        ask("last")

    async def unknown():
        with suppress(NoAnswerError):
            await ups.measure()
        return {key for key, value in ups.snapshot.values.items() if value is None}

    ups.measuring = measuring
    await ups.measure()
    quiet |= silent
    assert [await unknown() for _ in range(3)] == [set(), set(), gone]
    assert bool(ups.snapshot.alarms) is ("alarm" not in gone)
    quiet.clear()
    assert await unknown() == set()


async def test_a_silent_module_loses_its_status_too():
    ups = await connected()
    with ups.parts.reading("module", is_unit=True):
        await ups.read_status()
    for _ in range(3):
        with ups.parts.reading("module", is_unit=True):
            raise SILENCE
    assert (ups.snapshot.status, ups.snapshot.values["power_failing"]) == (None, None)


async def test_a_dead_link_is_no_silent_part():
    ups = await connected()
    with pytest.raises(LinkError), ups.parts.reading("meters"):
        raise LinkError(device="the port", reason="it has gone")


@pytest.mark.parametrize(("result", "times"), [(None, 1), ({"confirmed": False}, 2)])
async def test_a_cancel_is_sent_twice_only_if_it_does_not_show(result, times):
    ups = await connected()
    ups.capabilities = Capabilities.of([commands.CANCEL_SHUTDOWN])
    with patch.object(ups, "_send", return_value=result) as send:
        await ups.disarm()
    assert send.await_count == times
