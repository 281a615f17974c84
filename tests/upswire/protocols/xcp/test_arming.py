"""The countdown to off-and-restart, which can be lengthened and never cancelled."""

import asyncio
from itertools import product

import pytest

from simulator.xcp import Ack, Parameter, unit_9355, unit_minimal, unit_with_outlets
from tests.clock import until
from upswire import errors
from upswire.model.arming import Countdown, Recall
from upswire.protocols.xcp import errors as xcp

from .rig import altered, refuse

SHOWING = [unit_9355, unit_with_outlets]
MODELS = [*SHOWING, unit_minimal]
ARMED = ["off_and_restart 180"]


@pytest.mark.parametrize("make", MODELS)
async def test_a_unit_is_armed_and_postponed_as_it_declares(attach, make):
    rig = await attach(make(), power=False, tick=1)
    arming = rig.ups.capabilities.arming
    assert (arming.recall, arming.shown) == (Recall.POSTPONE, make in SHOWING)
    failing = rig.record(lambda snapshot: snapshot.values["power_failing"])
    async with rig.monitored():
        for _ in range(3):
            assert await rig.ups.arm(30) is arming.shown
            assert rig.ups.snapshot.countdown in [
                Countdown(left, returns=True, ours=True) for left in (29, 30)
            ]
            await asyncio.sleep(20)
        assert rig.ups.snapshot.countdown.seconds in (9, 10, 11)
        assert ("shutdown_imminent" in rig.ups.snapshot.alarms) is arming.shown
        assert await until(lambda: not rig.unit.output_on, 11) > 8
        await until(lambda: rig.unit.output_on, 31)
        await until(lambda: not rig.ups.snapshot.countdown, 15)
    assert failing == [False]


@pytest.mark.parametrize("make", SHOWING)
@pytest.mark.parametrize("ack", [None, Ack.ACCEPTED, Ack.BUSY])
async def test_a_shorter_delay_is_an_error_that_says_so(attach, make, ack):
    rig = await attach(make())
    await rig.ups.arm(3600)
    if ack:
        rig.unit.refusals[0x8A] = ack
    with pytest.raises(xcp.LongerCountdownError, match=r"shorter.* in 359\d seconds"):
        await rig.ups.arm(180)
    assert rig.heard.count("8a b4 00") == 1


@pytest.mark.parametrize("make", SHOWING)
async def test_a_lost_postponement_is_not_mistaken_for_the_countdown_before(
    attach, make
):
    rig = await attach(make())
    await rig.ups.arm(180)
    await asyncio.sleep(2)
    rig.drop(0x8A)
    await rig.ups.arm(180)
    assert rig.unit.commands == ARMED * 2


@pytest.mark.parametrize(
    ("make", "ack"),
    [*product(SHOWING, [None]), *product(MODELS, [Ack.UNRECOGNIZED, Ack.BUSY])],
)
async def test_what_did_not_take_is_sent_again(attach, make, ack):
    rig = await attach(make())
    if ack:
        refuse(rig.unit, 0x8A, ack, times=2)
    else:
        rig.drop(0x8A, times=2)
    await rig.ups.send("shutdown_and_return", delay=180)
    assert rig.unit.commands == ARMED


@pytest.mark.parametrize("make", MODELS)
async def test_after_silence_the_pause_is_long(attach, make):
    rig = await attach(make())
    rig.unit.authorization_pause = 1.6
    await rig.ups.arm(180)
    assert rig.unit.commands == ARMED


@pytest.mark.parametrize("make", SHOWING)
async def test_an_acknowledgement_without_a_countdown_is_no_success(attach, make):
    rig = await attach(make())
    rig.unit.refusals[0x8A] = Ack.ACCEPTED
    with pytest.raises(errors.NotTakenError, match="shutdown_and_return"):
        await rig.ups.arm(180)
    assert rig.ups.snapshot.countdown is None


async def test_outlets_that_are_assigned_to_the_port_are_armed_once(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.ports[1].outlets = {2}
    assert await rig.ups.arm(180)
    assert rig.unit.commands == ARMED


async def test_a_unit_without_a_list_is_offered_the_older_commands(attach):
    rig = await attach(unit_minimal())
    offered = rig.ups.capabilities.commands.keys()
    assert {"shutdown_and_return", "turn_off", "turn_on", "start_test"} <= offered
    assert offered.isdisjoint(("enter_bypass", "set_clock", "start_system_test"))
    with pytest.raises(xcp.NotImplementedByUnitError):
        await rig.ups.send("turn_on")


async def test_a_unit_that_lacks_the_command_cannot_be_armed(attach):
    rig = await attach(altered(unit_9355(), without=(0x8A,)))
    assert rig.ups.capabilities.arming is None


async def test_a_unit_that_would_stay_off_cannot_be_armed_meanwhile(attach):
    rig = await attach(unit_9355())
    for delay in (0, 30):
        rig.unit.parameters[Parameter.RETURN_DELAY] = delay
        await rig.after()
        assert (rig.ups.capabilities.arming is None) is (delay == 0)


async def test_a_silent_configuration_block_stops_no_shutdown(attach):
    rig = await attach(unit_9355())
    rig.unit.unanswered.add(0x36)
    await rig.ups.connect()
    assert await rig.ups.arm(180)


async def test_cancelling_does_what_it_can_and_says_what_still_runs(attach):
    rig = await attach(unit_with_outlets())
    await rig.ups.send("outlet_1_shutdown_and_return", delay=200)
    await rig.ups.send("outlet_2_turn_off_after", delay=300)
    with pytest.raises(xcp.CannotCancelError, match="on outlet 1, and"):
        await rig.ups.send("cancel_shutdown")
    assert rig.values["outlet_1_shutdown_countdown"]
    assert not rig.unit.outlets[2].timers


async def test_a_countdown_that_no_status_shows_is_not_called_cancelled(attach):
    rig = await attach(unit_minimal())
    await rig.ups.arm(180)
    with pytest.raises(xcp.CannotCancelError):
        await rig.ups.disarm()


async def test_where_nothing_shows_it_the_acknowledgement_is_enough(attach):
    rig = await attach(unit_minimal())
    arming = asyncio.create_task(rig.ups.arm(180))
    await until(lambda: rig.unit.commands, 5)
    rig.unit.unanswered.add(0x33)
    assert await arming is False
    rig.unit.unanswered.clear()
    await rig.ups.read_status()
    assert rig.ups.snapshot.countdown.ours


@pytest.mark.parametrize("reads", [0, 1])
async def test_silence_after_the_order_never_passes_for_nothing_sent(attach, reads):
    rig = await attach(unit_9355())
    receive = rig.unit.receive

    def fading(data):
        sent = "8a b4 00" in rig.heard
        gone = sent and len(rig.heard) - rig.heard.index("8a b4 00") > reads
        return [] if gone else receive(data)

    rig.unit.receive = fading
    with pytest.raises(errors.NotConfirmedError):
        await rig.ups.arm(180)
