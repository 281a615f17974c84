"""What protection needs: a countdown that is read back, and `power_failing`."""

import asyncio

import pytest

from simulator.megatec import MegatecUnit
from tests.clock import until
from upswire import Countdown, Host, create_driver
from upswire.errors import DifferentUnitError, NotTakenError

ARM = b"S02R0003"


def lose_first(unit, answer=b""):
    """Have the first order to arm come to nothing."""
    unit.replies[ARM] = answer
    record = unit.record

    def relent(request):
        if request == ARM and ARM in unit.requests:
            unit.replies.clear()
        record(request)

    unit.record = relent


@pytest.mark.parametrize(("dialect", "longest"), [("Q1", 600), ("QS", 540)])
async def test_the_declared_delays_are_kept(bench, dialect, longest):
    station = await bench.attach(MegatecUnit(dialect=dialect), power=False)
    arming = station.ups.capabilities.arming
    assert [arming.delay(each) for each in (1, 61, 9999)] == [60, 120, longest]
    assert await station.ups.arm(61) is True
    await station.after(100)
    countdown = station.ups.snapshot.countdown
    assert (countdown.ours, countdown.returns) == (True, True)
    assert 15 < countdown.seconds <= 20
    assert station.values["power_failing"] is False
    await station.after(25)
    assert (station.status, station.ups.snapshot.countdown) == ("off", None)


@pytest.mark.parametrize("answer", [b"", b"@\r", b"(NAK\r"])
async def test_an_order_that_did_not_take_is_sent_again(bench, answer):
    station = await bench.attach()
    lose_first(station.unit, answer)
    assert await station.ups.arm(120) is True
    assert station.unit.commands == ["S02R0003"]


async def test_a_unit_that_ignores_the_order_gets_a_few_tries(bench):
    station = await bench.attach(MegatecUnit(ignores_shutdown=True))
    with pytest.raises(NotTakenError):
        await station.ups.arm(120)
    assert station.unit.commands == ["S02R0003"] * 3
    assert station.ups.snapshot.countdown is None


@pytest.mark.parametrize("mains", [True, False])
async def test_a_stuck_bit_proves_nothing(bench, mains):
    unit = MegatecUnit(stuck_bits={1: True}, replies={ARM: b""})
    unit.set_mains(mains)
    station = await bench.attach(unit)
    assert station.values["shutdown_pending"] is None
    assert station.values["power_failing"] is False
    assert station.ups.snapshot.countdown is None
    assert station.ups.capabilities.arming.shown is False
    assert await station.ups.arm(120) is False
    result = await station.ups.send("shutdown_and_return", delay=120)
    assert (result, unit.requests.count(ARM)) == ({"confirmed": False}, 2)


async def test_a_cancel_that_cannot_show_is_sent_twice(bench):
    station = await bench.attach(MegatecUnit(stuck_bits={1: True}))
    await station.ups.arm(120)
    await station.ups.disarm()
    assert station.unit.commands == ["S02R0003", "C", "C"]
    assert station.ups.snapshot.countdown is None


async def test_a_unit_that_refuses_c_is_cancelled_as_qgs_units_are(bench):
    station = await bench.attach(MegatecUnit(replies={b"C": b"(NAK\r"}))
    unit = station.unit
    await station.ups.arm(120)
    unit.record = lambda request: request == b"CS" and unit.cancel_shutdown()
    unit.replies[b"CS"] = b"(ACK\r"
    await station.ups.disarm()
    assert not unit.shutdown_active


@pytest.mark.parametrize(
    "change",
    [
        {"nominal_current": 5},
        {"cells": 6},
        {"replies": {b"F": b""}},
        {"replies": {b"I": b"NAK\r"}},
    ],
)
async def test_a_nameplate_that_changes_blocks_neither_outage_nor_arming(bench, change):
    station = await bench.watch(MegatecUnit(nominal_current=4))
    vars(station.unit).update(change)
    await station.server.unplug()
    await station.server.plug()
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=6)
    assert await station.ups.arm(120) is True
    assert station.values["rated_current"] == station.unit.nominal_current


async def test_another_unit_is_not_armed(bench):
    station = await bench.attach()
    station.server.unit = MegatecUnit(model="Other")
    with pytest.raises(DifferentUnitError):
        await station.ups.arm(120)
    assert station.unit.commands == []


async def test_a_bit_counts_once_it_has_been_clear_and_after_a_restart(bench):
    unit = MegatecUnit()
    unit.shut_down(600, 0)
    station = await bench.attach(unit)
    assert station.values["shutdown_pending"] is None
    await station.ups.disarm()
    assert station.ups.capabilities.arming.shown is True

    await station.ups.arm(120)
    host = Host(memory=dict(station.ups.host.memory))
    await station.ups.close()
    async with create_driver(station.ups.config, host) as ups:
        assert (await ups.read()).countdown == Countdown(ours=True)


async def test_only_a_countdown_of_known_length_is_power_failing(bench):
    station = await bench.attach()
    station.unit.shut_down(30, 0)
    values = await station.after()
    assert (values["shutdown_pending"], values["power_failing"]) == (True, False)
    await station.ups.send("cancel_shutdown")
    await station.ups.send("shutdown", delay=360)
    assert station.values["power_failing"] is False
    assert (await station.after(60))["power_failing"] is True


@pytest.mark.parametrize("answer", [None, b"", b"@\r", b"NAK\r"])
async def test_arming_again_never_disarms(bench, answer):
    station = await bench.attach()
    await station.ups.arm(60)
    if answer is not None:
        station.unit.replies[ARM] = answer
    await asyncio.gather(station.ups.arm(120), return_exceptions=True)
    await station.after()
    assert station.unit.shutdown_active
    assert b"C" not in station.unit.requests
    assert station.ups.snapshot.countdown.ours
    assert station.ups.snapshot.countdown.seconds < 60


async def test_protection_can_arm_on_a_low_battery(bench):
    station = await bench.attach()
    station.unit.set_mains(False)
    station.unit.charge = 19
    assert (await station.after())["power_failing"] is True
    assert await station.ups.arm(120) is True
    assert (station.status, station.values["power_failing"]) == ("off", False)
    station.unit.set_mains(True)
    await until(lambda: station.unit.output_on, within=200, step=5)


@pytest.mark.parametrize(
    ("bits", "failing"),
    [("11001001", True), ("11001101", True), ("01001101", True), ("01001001", False)],
)
async def test_a_low_battery_is_failing_while_it_drains(bench, bits, failing):
    line = f"(229.0 229.0 228.1 080 50.0 20.6 25.0 {bits}\r".encode()
    station = await bench.attach(MegatecUnit(replies={b"Q1": line}))
    assert station.values["power_failing"] is failing


async def test_a_deep_test_is_failing_only_while_it_drains_a_low_battery(bench):
    station = await bench.watch(MegatecUnit(mains_bit_in_test=True))
    station.unit.charge, station.unit.low_in_test = 21, 5
    await station.ups.send("start_deep_test")
    await until(lambda: station.values["power_failing"], within=30, step=0.2)
    assert (station.status, station.values["on_battery"]) == ("testing", False)
    await until(lambda: station.status == "online", within=7, step=0.2)
    assert (station.values["battery_low"], station.values["power_failing"]) == (1, 0)
