import asyncio

import pytest

from simulator.apc import Mishap, smt, srt
from simulator.apc.outlets import Command
from tests.clock import until
from upswire import Arming, Host, Recall
from upswire.errors import NotConfirmedError, NotTakenError
from upswire.protocols.apc_modbus.errors import (
    ArmingChangedError,
    FixedDelayError,
    WriteRefusedError,
)

from .rig import showing

FIXED = Arming(shortest=60, longest=60, recall=Recall.NONE)


def shutdowns(unit):
    return [name for name in unit.commands if "shutdown" in name]


def off_delays(unit):
    return [group.delays.off for group in unit.outlets.present]


def assert_armed(unit, delay, slack=6):
    assert len(shutdowns(unit)) == 1
    for group in unit.outlets.present:
        assert group.plan.action == Command.SHUTDOWN
        assert delay - slack <= group.plan.off_in <= delay


@pytest.mark.parametrize("stored", [0, 600])
async def test_the_delay_asked_for_wins_and_the_owners_comes_back(attach, stored):
    rig = await attach(smt())
    unit = rig.unit
    unit.groups[0].delays.off = unit.groups[1].delays.off = stored
    assert await rig.ups.arm(120)
    assert_armed(unit, 120)
    assert off_delays(unit) == [stored, stored]
    assert rig.ups.host.memory == {"armed": True}


async def test_no_delay_outlives_its_command(attach):
    rig = await attach(smt())
    await rig.ups.send("turn_off_after", delay=7200)
    await rig.ups.send("cancel_shutdown")
    await rig.ups.set("outlet_1", False)
    await rig.ups.send("outlet_1_turn_on_after", delay=3600)
    await rig.ups.set("outlet_1", True)
    await rig.ups.arm(120)
    await until(lambda: not rig.unit.output_on, 121, step=1)
    await until(lambda: rig.unit.groups[1].on, 10, step=1)


async def test_a_countdown_that_follows_its_setting_keeps_it_until_the_end(attach):
    rig = await attach(smt())
    unit = rig.unit
    unit.reloads_countdown = True
    await rig.ups.arm(120)
    assert all(117 < group.plan.off_in <= 120 for group in unit.outlets.present)
    await rig.ups.disarm()
    assert off_delays(unit) == [60, 60]


@pytest.mark.parametrize(("meanwhile", "expected"), [(120, 60), (45, 45)])
async def test_a_crash_does_not_lose_the_owners_delay(attach, meanwhile, expected):
    rig = await attach(smt())
    unit = rig.unit
    arming = asyncio.create_task(rig.ups.arm(120))
    await until(lambda: shutdowns(unit), 5)
    arming.cancel()
    await asyncio.wait([arming])
    await rig.ups.close()
    unit.groups[1].delays.off = meanwhile
    again = await attach(unit, Host(memory=dict(rig.ups.host.memory)))
    assert off_delays(unit) == [120, meanwhile]
    await again.ups.disarm()
    assert off_delays(unit) == [60, expected]


@pytest.mark.parametrize("mishap", Mishap)
@pytest.mark.parametrize("register", [1034, 1538])
async def test_load_shedding_to_come_is_no_proof(attach, register, mishap):
    rig = await attach(smt())
    unit = rig.unit
    unit.groups[0].sheds = unit.groups[1].sheds = True
    unit.set_mains(False)
    assert unit.read(4) == [0x81]
    unit.mishaps[register].append(mishap)
    assert await rig.ups.arm(90)
    assert_armed(unit, 90)


@pytest.mark.parametrize("delay", [300, 122, 30])
async def test_another_commands_countdown_is_no_proof(attach, delay):
    rig = await attach(smt())
    await rig.ups.send("turn_off_after", delay=delay)
    rig.unit.mishaps[1538].append(Mishap.LOST)
    await rig.ups.arm(120)
    assert_armed(rig.unit, 120)


async def test_a_longer_shutdown_is_no_proof(attach):
    rig = await attach(smt())
    await rig.ups.send("shutdown_and_return", delay=300)
    rig.unit.commands.clear()
    rig.unit.mishaps[1538].append(Mishap.IGNORED)
    await rig.ups.arm(120)
    assert_armed(rig.unit, 120)


async def test_arming_that_never_takes_fails_and_leaves_nothing_behind(attach):
    rig = await attach(smt())
    rig.unit.mishaps[1538] += [Mishap.IGNORED] * 9
    with pytest.raises(NotTakenError):
        await rig.ups.arm(120)
    assert rig.writes.count(1538) == 3
    assert off_delays(rig.unit) == [60, 60]
    assert rig.ups.capabilities.arming.recall is Recall.CANCEL


async def test_a_cycle_that_may_be_over_is_not_ordered_again(attach):
    rig = await attach(smt())
    on_time = rig.unit.answer

    def fall_silent(unit_id, pdu):
        if pdu[0] == 16:
            rig.server.silent = True
            asyncio.get_running_loop().call_later(
                5, setattr, rig.server, "silent", False
            )
        return on_time(unit_id, pdu)

    rig.unit.answer = fall_silent
    rig.unit.groups[0].delays.stay_off = rig.unit.groups[1].delays.stay_off = 4
    with pytest.raises(NotConfirmedError):
        await rig.ups.send("shutdown_and_return", delay=0)
    assert len(shutdowns(rig.unit)) == 1


@pytest.mark.parametrize("refusal_delay", [1.1, 3])
async def test_a_slow_refusal_leads_to_the_next_source(attach, refusal_delay):
    rig = await attach(smt("tcp"))
    rig.unit.link.sources = frozenset({Command.FROM_SLOT_1})
    rig.unit.link.refusal_delay = refusal_delay
    await rig.ups.arm(120)
    assert_armed(rig.unit, 120)
    await rig.ups.disarm()
    assert rig.writes.count(1538) == 3


async def test_a_lost_write_does_not_rule_its_source_out(attach):
    rig = await attach(smt("tcp"))
    rig.unit.link.sources = frozenset({Command.FROM_NETWORK_1})
    rig.unit.mishaps[1538].append(Mishap.LOST)
    await rig.ups.arm(120)
    assert_armed(rig.unit, 120)


@pytest.mark.parametrize("phase", [0, 0.9, 1.7, 3.1, 4.4])
async def test_a_slow_card_is_armed_within_ten_seconds(attach, phase):
    unit = smt("tcp")
    unit.link.reply_delay = 0.7
    rig = await attach(unit)
    async with rig.monitored() as news:
        unit.set_mains(False)
        await until(lambda: rig.values["on_battery"], 5, step=0.1)
        await asyncio.sleep(phase)
        arming = asyncio.create_task(rig.ups.arm(120))
        await until(lambda: shutdowns(unit), 7.5, step=0.1)
        await until(arming.done, 7, step=0.1)
        assert arming.result()
        await asyncio.sleep(10)
    assert news == []


@pytest.mark.parametrize("phase", [0, 0.3, 0.7, 9.9, 10.2])
async def test_usb_replies_that_fall_two_behind_hide_nothing(attach, phase):
    rig = await attach(smt("hid"))
    async with rig.monitored() as news:
        await asyncio.sleep(phase)
        rig.unit.hid.behind = 2
        rig.unit.set_mains(False)
        await until(lambda: rig.values["on_battery"], 3)
        assert await rig.ups.arm(120)
        assert_armed(rig.unit, 120, slack=8)
    assert news == []


def stubborn(framing="rtu"):
    unit = srt(framing, main_group=False)
    unit.refuse_outlet_commands = True
    return unit


@pytest.mark.parametrize("delay", [30, 120])
async def test_a_refusal_changes_the_plan_and_arms_nothing(attach, framing, delay):
    rig = await attach(stubborn(framing))
    told = []
    rig.ups.subscribe(lambda: told.append(rig.ups.capabilities.arming))
    with pytest.raises(ArmingChangedError):
        await rig.ups.arm(delay)
    assert 1540 not in rig.writes
    assert FIXED in told
    assert off_delays(rig.unit) == [60, 60]
    assert await rig.ups.arm(delay)
    assert_armed(rig.unit, 60)
    assert (await rig.after())["power_failing"] is False


async def test_a_refusal_is_remembered_until_a_command_is_taken(attach):
    rig = await attach(stubborn())
    await rig.ups.send("turn_off")
    await rig.ups.send("turn_on")
    assert rig.unit.commands == ["signal_off", "signal_on"]
    await rig.ups.close()
    again = await attach(rig.unit, Host(memory=dict(rig.ups.host.memory)))
    assert again.ups.capabilities.arming == FIXED
    rig.unit.refuse_outlet_commands = False
    await again.ups.set("outlet_1", False)
    assert again.ups.capabilities.arming.recall is Recall.CANCEL


async def test_the_model_that_is_known_to_refuse_is_declared_so(attach):
    sku = b"SRT1000XLA".ljust(32)
    words = [int.from_bytes(sku[at : at + 2]) for at in range(0, 32, 2)]
    rig = await attach(showing(stubborn(), {548: words}))
    assert rig.ups.capabilities.arming == FIXED
    assert rig.writes == []


async def test_the_signal_is_sent_only_if_it_does_not_cut_too_soon(attach):
    rig = await attach(stubborn())
    with pytest.raises(FixedDelayError, match="60 s or less"):
        await rig.ups.send("shutdown_and_return", delay=120)
    assert 1540 not in rig.writes
    await rig.ups.send("shutdown_and_return", delay=45)
    assert_armed(rig.unit, 60)
    assert off_delays(rig.unit) == [60, 60]


async def test_the_signal_never_stands_in_for_one_group(attach):
    rig = await attach(stubborn())
    with pytest.raises(WriteRefusedError):
        await rig.ups.set("outlet_1", False)
    with pytest.raises(WriteRefusedError):
        await rig.ups.send("outlet_1_shutdown_and_return", delay=10)
    assert 1540 not in rig.writes


@pytest.mark.parametrize("mishap", Mishap)
async def test_a_unit_without_groups_is_armed_by_the_signal(attach, mishap):
    rig = await attach(smt(main_group=False, switched=0))
    unit = rig.unit
    assert rig.ups.capabilities.arming == FIXED
    unit.set_mains(False)
    unit.mishaps[1540].append(mishap)
    assert await rig.ups.arm(30)
    assert unit.commands == ["signal_shutdown"]
    values = await rig.after(20)
    assert (values["shutdown_pending"], values["power_failing"]) == (True, False)
    assert rig.ups.snapshot.countdown.seconds == pytest.approx(38, abs=2)


async def test_a_signal_that_a_low_battery_hides_is_not_called_confirmed(attach):
    rig = await attach(smt(main_group=False, switched=0))
    rig.unit.set_mains(False)
    rig.unit.charge = 15
    rig.unit.mishaps[1540].append(Mishap.LOST)
    assert await rig.ups.send("shutdown_and_return", delay=30) == {"confirmed": False}
    assert rig.unit.commands == ["signal_shutdown"]


async def test_a_signal_whose_read_back_is_lost_is_no_low_battery(attach):
    rig = await attach(smt(main_group=False, switched=0))
    rig.unit.set_mains(False)
    arming = asyncio.create_task(rig.ups.arm(60))
    await until(lambda: rig.unit.commands, 5)
    rig.server.silent = True
    with pytest.raises(NotConfirmedError):
        await arming
    rig.server.silent = False
    values = await rig.after()
    assert values["battery_low"] is values["power_failing"] is False


@pytest.mark.parametrize("silent_for", [6, 9, 12])
async def test_a_link_lost_while_arming_does_not_lock_the_port(bench, silent_for):
    station = await bench.attach(smt(), "serial", "apc_modbus")
    bench.monitor(station)
    station.server.silent = True
    await asyncio.sleep(1)
    arming = asyncio.create_task(station.ups.arm(120))
    await asyncio.sleep(silent_for)
    station.server.silent = False
    await asyncio.gather(arming, return_exceptions=True)
    await asyncio.sleep(15)
    assert station.news[-1] is None
    assert await station.ups.arm(120)
