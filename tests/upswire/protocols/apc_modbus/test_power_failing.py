"""One bit stands for a low battery and for a countdown, and both may be at work."""

import pytest

from simulator.apc import smt, srt
from simulator.apc.outlets import Command
from upswire import Countdown

from .rig import refuse_reads, showing

FLAGS = ("battery_low", "power_failing", "shutdown_pending")


async def flags(rig, seconds=0):
    values = await rig.after(seconds)
    return {flag for flag in FLAGS if values[flag]}


def set_runtime(unit, seconds):
    unit.charge = 100 * seconds / unit.full_runtime


@pytest.mark.parametrize(
    ("registers", "expected"),
    [
        ({1: [0x244], 18: [1]}, set()),
        ({1: [0x244], 18: [3]}, {"battery_low", "power_failing"}),
        ({1: [0x8224], 18: [2]}, {"battery_low", "power_failing"}),
        ({1: [0x84]}, set()),
        ({1: [0x84], 18: [2]}, {"battery_low", "power_failing"}),
        ({1: [0x84], 128: [0, 100]}, {"battery_low", "power_failing"}),
        ({1: [0x02], 128: [0, 100]}, set()),
        ({1: [0x202], 18: [2]}, {"power_failing", "shutdown_pending"}),
        ({1: [0x228], 18: [2], 128: [0, 0]}, set()),
        ({1: [0x150], 18: [3], 128: [0, 0]}, set()),
    ],
    ids=[
        "outage",
        "low",
        "low after a fault, with mains",
        "healthy test",
        "low in a test",
        "a test that drains, with no signal",
        "recharging",
        "signal with no countdown",
        "bypass after a battery fault",
        "off",
    ],
)
async def test_what_the_signal_means(attach, registers, expected):
    assert await flags(await attach(showing(smt(), registers))) == expected


async def test_another_hosts_countdown_counts_for_its_last_five_minutes(attach):
    rig = await attach(showing(smt(), {1: [0x244], 18: [3], 155: [301], 159: [301]}))
    assert await flags(rig) == {"shutdown_pending"}
    showing(rig.unit, {155: [90], 159: [90]})
    assert await flags(rig) == {"shutdown_pending", "power_failing"}
    assert rig.ups.snapshot.countdown == Countdown(90, returns=False)
    set_runtime(rig.unit, 70)
    assert await flags(rig) == set(FLAGS)


@pytest.mark.parametrize("main_group", [True, False])
async def test_our_own_countdown_hides_no_low_battery(attach, framing, main_group):
    rig = await attach(srt(framing, main_group=main_group))
    rig.unit.set_mains(False)
    seen = []
    rig.ups.subscribe(lambda: seen.append(rig.values["power_failing"]))
    async with rig.monitored():
        await rig.ups.arm(120)
        assert await flags(rig, 20) == {"shutdown_pending"}
    assert not any(seen)
    countdown = rig.ups.snapshot.countdown
    assert (countdown.ours, countdown.returns) == (True, True)
    assert 90 < countdown.seconds <= 100
    set_runtime(rig.unit, 119)
    assert await flags(rig) == set(FLAGS)


async def test_a_low_battery_stays_low_when_a_shutdown_is_ordered(attach):
    rig = await attach(smt())
    rig.unit.set_mains(False)
    rig.unit.charge = 15
    await rig.after()
    await rig.ups.arm(60)
    assert await flags(rig) == set(FLAGS)


async def test_one_group_of_several_is_not_the_whole_output(attach):
    rig = await attach(srt(main_group=False))
    unit = rig.unit
    unit.outlets.keep_expired = True
    unit.set_mains(False)
    shed = Command.OFF | Command.OFF_DELAY | 1 << 9 | Command.FROM_SERIAL
    unit.outlets.command(shed, unit.link.sources)
    assert await flags(rig) == {"shutdown_pending"}
    assert await flags(rig, 61) == set()
    assert (unit.read(18), unit.read(159)) == ([3], [0])
    assert rig.ups.snapshot.countdown is None
    set_runtime(unit, 119)
    assert await flags(rig) == {"battery_low", "power_failing"}


async def test_a_shutdown_cancelled_between_two_reads_is_no_low_battery(attach):
    rig = await attach(smt())
    unit = rig.unit
    unit.set_mains(False)
    unit.outlets.signal_shutdown()
    read = unit.read

    def cancel_after_status(address, count):
        words = read(address, count)
        unit.output_on = True
        return words

    unit.read = cancel_after_status
    await rig.ups.read_status()
    assert rig.values["battery_low"] is rig.values["power_failing"] is False


async def test_a_runtime_from_long_ago_is_no_low_battery(attach):
    unit = smt()
    set_runtime(unit, 60)
    rig = await attach(unit)
    unit.charge = 100
    unit.set_mains(False)
    await rig.ups.read_status()
    assert rig.values["power_failing"] is False


async def test_countdowns_that_cannot_be_read_hide_nothing_else(attach):
    rig = await attach(smt())
    await rig.ups.arm(120)
    refuse_reads(rig.unit, [154]).set_mains(False)
    for _ in range(3):
        assert await flags(rig) == {"shutdown_pending"}
    assert (rig.values["on_battery"], rig.values["input_voltage"]) == (True, 0)
    assert rig.values["outlet_0_off_countdown"] is None
    assert rig.ups.snapshot.countdown == Countdown(None, returns=True, ours=True)
