import asyncio
from dataclasses import replace
from datetime import date

import pytest

from simulator.apc import smt, srt
from simulator.apc.outlets import Command
from simulator.faults import Fault, Faults
from upswire import Rank
from upswire.errors import (
    InvalidValueError,
    NotConfirmedError,
    NotSupportedError,
    PowerControlDisabledError,
    RefusedError,
    UpsError,
    ValueKeptError,
)
from upswire.protocols.apc_modbus import ApcDriver
from upswire.protocols.apc_modbus.errors import (
    EarlyCutError,
    MainGroupOffError,
    WriteRefusedError,
)

from .rig import showing


def on_write(unit, action):
    """Call `action` as each write arrives. What it returns answers in its place."""
    answer = unit.answer
    unit.answer = lambda unit_id, pdu: (
        (pdu[0] == 16 and action()) or answer(unit_id, pdu)
    )


def lose_acknowledgements(rig):
    faults = rig.server.faults = Faults()
    on_write(rig.unit, lambda: faults.force(Fault.LOST))


def powered(rig):
    return [group.on for group in rig.unit.outlets.present]


@pytest.mark.parametrize(
    ("key", "heard"),
    [
        ("start_test", "battery_test"),
        ("start_calibration", "calibration"),
        ("cancel_calibration", "abort_calibration"),
        ("panel_test", "panel_test"),
        ("acknowledge_battery_alarms", "acknowledge_battery_alarms"),
        ("acknowledge_wiring_alarm", "acknowledge_site_wiring"),
        ("enter_bypass", "bypass_on"),
        ("leave_bypass", "bypass_off"),
        ("clear_faults", "clear_faults"),
        ("factory_reset", "factory_reset"),
        ("simple_shutdown", "signal_shutdown"),
        ("turn_off", "off main+sog0+sog1"),
        ("turn_on", "on main+sog0+sog1 cold_boot"),
        ("cancel_shutdown", "cancel main+sog0+sog1"),
        ("outlet_2_cancel_shutdown", "cancel sog1"),
        ("outlet_2_reboot", "reboot sog1 cold_boot on_delay off_delay"),
        ("outlet_0_reboot", "reboot main+sog0+sog1 cold_boot on_delay off_delay"),
    ],
)
async def test_a_command_is_one_write(attach, key, heard):
    rig = await attach(srt())
    await rig.ups.send(key)
    assert rig.unit.commands == [heard]
    assert len(rig.writes) == 1


async def test_only_harmless_things_need_no_power_control(attach):
    assert {f.key for f in ApcDriver.features if not getattr(f, "power", True)} == {
        *("start_test", "cancel_calibration", "panel_test", "mute", "unmute"),
        *("acknowledge_battery_alarms", "acknowledge_wiring_alarm"),
        *("battery_installation_date", "ups_name", "test_interval"),
    }
    rig = await attach(smt())
    assert rig.ups.capabilities.commands["factory_reset"].rank is Rank.LIBRARY
    rig.ups.config = replace(rig.ups.config, allow_power_control=False)
    with pytest.raises(PowerControlDisabledError):
        await rig.ups.set("outlet_1", False)
    assert rig.writes == []


async def test_a_battery_test_passes_through_in_progress(attach, framing):
    rig = await attach(smt(framing))
    await rig.ups.send("start_test")
    assert rig.ups.snapshot.status == "testing"
    assert rig.values["test_result"] == "in_progress"
    assert (await rig.after(21))["test_result"] == "passed"


async def test_a_calibration_is_not_a_battery_test(attach):
    rig = await attach(smt())
    await rig.ups.send("start_calibration")
    assert rig.values["calibration_result"] == "in_progress"
    assert rig.values["test_result"] == "passed"
    await rig.ups.send("cancel_calibration")
    assert rig.values["calibration_result"] == "aborted"


async def test_a_refused_test_gives_its_reason_each_time(attach):
    rig = await attach(smt())
    rig.unit.charge, rig.unit.load = 30, 2
    for _ in range(2):
        with pytest.raises(WriteRefusedError, match="battery charge too low"):
            await rig.ups.send("start_test")
    with pytest.raises(WriteRefusedError, match="load too low"):
        await rig.ups.send("start_calibration")


async def test_mute_and_unmute(attach):
    rig = await attach(smt())
    rig.unit.set_mains(False)
    await rig.ups.send("mute")
    assert rig.values["beeper_state"] == "muted"
    await rig.ups.send("unmute")
    assert rig.values["beeper_state"] == "sounding"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("battery_installation_date", date(2026, 3, 1)),
        ("ups_name", "Rack 1"),
        ("test_interval", "never"),
        ("high_transfer_voltage", 130),
        ("low_transfer_voltage", 100),
        ("sensitivity", "low"),
        ("outlet_0_off_delay", 90),
        ("outlet_1_on_delay", 15),
        ("outlet_1_stay_off", 30),
        ("outlet_1_return_runtime", 420),
    ],
)
async def test_a_setting_is_written_and_read_back(attach, key, value):
    rig = await attach(smt())
    await rig.ups.set(key, value)
    assert rig.values[key] == value
    assert len(rig.unit.commands) == 1


async def test_load_shedding_is_set_where_the_unit_allows_it(attach):
    rig = await attach(srt())
    await rig.ups.set("outlet_1_shed_after", 300)
    assert rig.unit.settings[1068] == rig.values["outlet_1_shed_after"] == 300


async def test_a_factory_reset_shows_the_new_settings(attach):
    rig = await attach(smt())
    await rig.ups.set("low_transfer_voltage", 100)
    await rig.ups.send("factory_reset")
    assert rig.values["low_transfer_voltage"] == 106


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("ups_name", "Büro"),
        ("ups_name", "x" * 17),
        ("battery_installation_date", "1999-12-31"),
        ("outlet_1_off_delay", 32768),
    ],
)
async def test_a_value_that_does_not_fit_is_not_sent(attach, key, value):
    rig = await attach(smt())
    with pytest.raises(InvalidValueError, match=key):
        await rig.ups.set(key, value)
    assert rig.writes == []


async def test_a_refused_setting_says_why(attach, framing):
    rig = await attach(smt(framing))
    with pytest.raises(WriteRefusedError, match="does not take that value"):
        await rig.ups.set("low_transfer_voltage", 60)
    assert rig.writes == [1027]


async def test_writes_that_do_nothing_are_no_success(attach):
    rig = await attach(smt())
    rig.unit.ignore_writes = True
    with pytest.raises(ValueKeptError, match="keeps 106"):
        await rig.ups.set("low_transfer_voltage", 100)
    for key in ("start_test", "turn_off", "outlet_1_reboot", "simple_shutdown"):
        with pytest.raises(NotConfirmedError):
            await rig.ups.send(key)
    with pytest.raises(ValueKeptError):
        await rig.ups.send("shutdown_and_return", delay=120)
    assert rig.unit.commands == []
    assert rig.writes[-1] == 1029


async def test_writes_at_once_keep_their_distance(attach, framing):
    rig = await attach(smt(framing))
    async with rig.monitored():
        await asyncio.gather(*(rig.ups.set("outlet_1_on_delay", n) for n in range(4)))
    assert len(rig.unit.commands) == 4
    assert rig.unit.violations == []


async def test_a_lost_acknowledgement_is_not_a_cue_to_repeat(attach, framing):
    unit = smt(framing)
    unit.link.chatter = False
    rig = await attach(unit)
    lose_acknowledgements(rig)
    await rig.ups.set("outlet_1", False)
    with pytest.raises(NotConfirmedError):
        await rig.ups.send("panel_test")
    assert rig.writes == [1538, 1543]


async def test_a_unit_that_stays_busy_is_left_in_peace(attach, framing):
    rig = await attach(smt(framing))
    on_write(rig.unit, lambda: b"\x90\x06")
    with pytest.raises(RefusedError):
        await rig.ups.set("low_transfer_voltage", 100)
    writes = rig.writes
    await asyncio.sleep(70)
    assert rig.writes == writes


async def test_a_unit_that_falls_silent_leaves_a_command_unconfirmed(attach, framing):
    rig = await attach(smt(framing))
    on_write(rig.unit, lambda: setattr(rig.server, "silent", True))
    with pytest.raises(NotConfirmedError):
        await rig.ups.send("turn_off")
    assert rig.writes == [1538]


async def test_closing_in_the_middle_of_a_command_sends_no_more(attach, framing):
    rig = await attach(smt(framing))
    written = asyncio.Event()
    on_write(rig.unit, written.set)
    command = asyncio.create_task(rig.ups.send("shutdown_and_return", delay=120))
    await written.wait()
    await rig.ups.close()
    with pytest.raises(UpsError):
        await command
    assert rig.writes == [1029]


async def test_a_switched_group_goes_off_and_on_alone(attach, framing):
    rig = await attach(srt(framing))
    rig.unit.set_mains(False)
    await rig.ups.set("outlet_1", False)
    assert powered(rig) == [True, False, True]
    assert rig.values["outlet_1"] is False
    await rig.ups.set("outlet_1", True)
    assert rig.values["outlet_1"] is True


async def test_the_main_group_takes_the_others_with_it(attach):
    rig = await attach(srt())
    await rig.ups.set("outlet_0", False)
    assert powered(rig) == [False, False, False]
    with pytest.raises(MainGroupOffError):
        await rig.ups.set("outlet_1", True)
    await rig.ups.set("outlet_0", True)
    assert powered(rig) == [True, False, False]


async def test_a_network_card_is_named_as_the_source_if_need_be(attach):
    rig = await attach(smt("tcp"))
    rig.unit.link.sources = frozenset({Command.FROM_SLOT_1})
    await rig.ups.set("outlet_1", False)
    assert rig.unit.commands == ["off sog0"]


@pytest.mark.parametrize("main_group", [True, False])
async def test_a_shutdown_waits_and_returns_though_mains_is_back(
    attach, framing, main_group
):
    rig = await attach(srt(framing, main_group=main_group))
    unit = rig.unit
    unit.groups[2].delays.off = 122
    unit.set_mains(False)
    await rig.ups.send("shutdown_and_return", delay=120)
    assert (rig.values["shutdown_pending"], rig.values["battery_low"]) == (True, False)
    assert rig.values["outlet_1_off_delay"] == 60
    assert rig.values["outlet_2_off_delay"] == 122
    assert rig.values["outlet_1_off_countdown"] >= 116
    unit.set_mains(True)
    await asyncio.sleep(115)
    assert all(powered(rig))
    await asyncio.sleep(6)
    assert not any(powered(rig))
    await asyncio.sleep(15)
    assert all(powered(rig))
    assert unit.violations == []


async def test_a_shutdown_leaves_idle_groups_alone(attach):
    rig = await attach(srt())
    rig.unit.groups[2].on = False
    await rig.ups.send("shutdown_and_return", delay=60)
    assert rig.unit.commands == ["shutdown main+sog0 on_delay off_delay"]


async def test_a_shutdown_is_cancelled_but_its_return_is_not(attach):
    rig = await attach(smt())
    await rig.ups.send("shutdown_and_return", delay=30)
    await rig.ups.send("cancel_shutdown")
    assert rig.values["shutdown_pending"] is False
    await rig.ups.send("shutdown_and_return", delay=0)
    assert rig.ups.snapshot.status == "off"
    await rig.ups.send("cancel_shutdown")
    assert (await rig.after(10))["outlet_0"] is True


async def test_delayed_off_and_on_of_one_group(attach):
    rig = await attach(smt())
    await rig.ups.send("outlet_1_turn_off_after", delay=70)
    assert (await rig.after(68))["outlet_1"] is True
    assert (await rig.after(30))["outlet_1"] is False
    await rig.ups.send("outlet_1_turn_on_after", delay=20)
    assert (await rig.after(18))["outlet_1"] is False
    assert (await rig.after(3))["outlet_1"] is True


async def test_a_countdown_shorter_than_asked_is_cancelled(attach):
    rig = await attach(showing(smt(), {1029: [200], 1034: [200]}))
    with pytest.raises(EarlyCutError):
        await rig.ups.send("shutdown_and_return", delay=200)
    assert (await rig.after(100))["shutdown_pending"] is False
    assert rig.unit.commands[-1] == "cancel main+sog0"


async def test_no_delay_is_promised_where_it_cannot_be_read(attach):
    rig = await attach(showing(smt(), {1034: [0xFFFF]}))
    with pytest.raises(NotSupportedError, match="outlet_1_off_delay"):
        await rig.ups.send("shutdown_and_return", delay=30)
    assert rig.writes == []
