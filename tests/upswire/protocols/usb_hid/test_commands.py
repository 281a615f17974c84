import asyncio
from dataclasses import replace

import pytest

from simulator.faults import Fault
from simulator.usb_hid import (
    BackUps,
    BackUpsBx,
    CyberPower,
    Eaton,
    Result,
    SmartUpsUsb,
    TrippLite,
    generic,
    no_return,
)
from simulator.usb_hid.forms import DELAY, INPUT, OUTLET, OUTPUT
from simulator.usb_hid.layout import Field, Form, Group
from simulator.usb_hid.ups import Switch
from tests.upswire.protocols.contract.units.usb_hid import write
from upswire import Arming, Countdown, Host, Recall
from upswire.errors import InvalidValueError, RefusedError

from .units import bare


@pytest.mark.parametrize(
    ("make", "armed", "cancelled"),
    [
        (generic, ["startup 135", "shutdown 90"], ["shutdown -1", "startup -1"]),
        (TrippLite, ["startup 135", "shutdown 90"], ["shutdown -1", "startup -1"]),
        (CyberPower, ["startup 0", "shutdown 2"], ["shutdown -1", "startup -1"]),
        (BackUps, ["shutdown_return 90"], ["shutdown_return -1"]),
        (
            Eaton,
            ["automatic_restart 1", "startup 135", "shutdown 90"],
            ["shutdown -1", "startup -1", "automatic_restart 0"],
        ),
    ],
)
async def test_each_maker_is_armed_its_own_way(attach, make, armed, cancelled):
    station = await attach(make(), power=False)
    assert await station.ups.arm(90)
    assert station.values["shutdown_pending"]
    await station.ups.disarm()
    assert station.unit.commands == armed + cancelled
    assert station.ups.snapshot.countdown is None


async def test_cyberpowers_layout_is_armed_alike_under_another_makers_id(attach):
    unit = CyberPower()
    unit.identity = replace(unit.identity, vendor_id=0x1CB0, product_id=0x0038)
    assert await (await attach(unit)).ups.arm(90)
    assert unit.commands == ["startup 0", "shutdown 2"]


async def test_a_bx_takes_only_a_1_and_cannot_be_cancelled(attach):
    station = await attach(BackUpsBx())
    has = station.ups.capabilities
    assert has.arming == Arming(shortest=120, longest=120, recall=Recall.NONE)
    assert has.commands.keys().isdisjoint({"shutdown", "cancel_shutdown"})
    await station.ups.arm(30)
    assert station.unit.commands == ["reboot 1"]


async def test_a_trigger_that_somebody_else_set_cannot_be_cancelled(attach):
    station = await attach(unit := BackUps())
    unit.overrides["reboot"] = 1
    with pytest.raises(RefusedError):
        await station.ups.send("cancel_shutdown")
    assert (station.ups.snapshot.countdown, unit.writes) == (Countdown(None, True), [])


async def test_a_smart_ups_is_armed_by_its_reboot_delay(bench):
    station = await bench.attach(SmartUpsUsb(), "usb", "usb_hid")
    assert station.ups.capabilities.arming.recall is Recall.NONE
    assert await station.ups.arm(90)
    assert station.unit.commands[-1] == "reboot 90"
    assert station.ups.snapshot.countdown.ours


async def test_a_powercom_takes_an_index_and_0_for_its_beeper(attach):
    unit = bare(
        Group(OUTPUT, Field(3, 0x84_57, "shutdown", access="w")),
        summary=[Field(4, 0x84_5A, "beeper", access="w")],
        ids=(0x0D9F, 4),
    )
    station = await attach(unit)
    assert "mute" not in station.ups.capabilities.commands
    await station.ups.set("beeper", False)
    assert await station.ups.arm(100) is False
    assert unit.writes == [b"\4\0", b"\3\x0a"]


async def test_one_outlet_of_several_is_not_taken_for_the_output(attach):
    outlets = (
        Group(
            OUTLET,
            Field(report, 0x84_57, "shutdown", DELAY, "w"),
            Field(report + 1, 0x84_56, "startup", DELAY, "w"),
        )
        for report in (3, 5)
    )
    has = (await attach(bare(*outlets))).ups.capabilities
    assert (has.arming, has.commands) == (None, {})


async def test_an_outlets_delay_never_stands_in_for_that_of_the_output(attach):
    def delays(report, prefix=""):
        return (
            Field(report, 0x84_57, f"{prefix}shutdown", DELAY, "w"),
            Field(report + 1, 0x84_56, f"{prefix}startup", DELAY, "w"),
        )

    unit = bare(Group(OUTLET, *delays(5, "outlet1_")), summary=delays(3))
    unit.outlets = [Switch()]
    station = await attach(unit)
    station.server.faults.force(Fault.LOST)
    await station.ups.arm(60)
    assert unit.commands == ["startup 105", "shutdown 60"]


async def test_a_unit_that_keeps_a_delay_of_its_own_is_known_for_it(attach):
    unit, host = BackUps(), Host()
    unit.fixed_delay = 60
    station = await attach(unit, host=host)
    assert await station.ups.arm(300)
    assert 58 <= station.ups.snapshot.countdown.seconds <= 60
    later = await attach(BackUps(), host=Host(memory=dict(host.memory)))
    assert later.ups.capabilities.arming.delay(300) == 60


async def test_a_count_of_minutes_never_promises_more_time_than_is_left(attach, bench):
    station = await attach(CyberPower(), host=(host := Host()))
    await station.ups.arm(120)
    await station.after(50)
    assert 68 <= station.ups.snapshot.countdown.seconds <= 70
    await station.ups.close()
    await bench.connect(station, host=host)
    assert station.ups.snapshot.countdown == Countdown(61, True, ours=True)


async def test_somebody_elses_count_of_minutes_shows_at_its_first_step(attach):
    unit = CyberPower()
    unit.output.off_at = unit.now + 180
    station = await attach(unit)
    assert station.values["shutdown_pending"] is None
    values = await station.after(61)
    assert (values["shutdown_pending"], values["power_failing"]) == (True, True)


async def test_a_delay_that_never_changes_is_no_countdown_on_any_unit(attach):
    unit = generic()
    unit.overrides, unit.ignores_writes = {"shutdown": 1, "startup": 257}, True
    station = await attach(unit, poll=True)
    with pytest.raises(RefusedError):
        await station.ups.arm(120)
    assert (await station.after(100))["shutdown_pending"] is False
    shown = {(each.countdown, each.values["power_failing"]) for each in station.seen}
    assert shown == {(None, False)}
    unit.overrides["imminent"] = 1
    assert (await station.after(7))["power_failing"]


@pytest.mark.parametrize("make", [CyberPower, Eaton, TrippLite])
async def test_no_cut_is_ordered_unless_the_return_has_taken(attach, make):
    station = await attach(unit := make())
    write("startup").lose_always(unit)
    with pytest.raises(RefusedError):
        await station.ups.arm(120)
    assert not unit.shutdown_active
    assert write("shutdown").count(unit) == 0


@pytest.mark.parametrize("make", [CyberPower, Eaton])
async def test_arming_again_replaces_the_countdown(attach, make):
    station = await attach(unit := make())
    await station.ups.arm(600)
    write("shutdown").upset(unit, "lost")
    await station.ups.arm(120)
    assert 115 < unit.output.off_at - unit.now <= 120


@pytest.mark.parametrize("make", [CyberPower, Eaton, TrippLite])
async def test_a_plain_shutdown_stays_off_until_it_is_turned_on(attach, make):
    station = await attach(unit := make())
    await station.ups.arm(120)
    await station.ups.send("turn_on")
    await station.ups.send("shutdown", delay=1)
    assert station.ups.snapshot.countdown.returns is False
    assert unit.output_on
    await asyncio.sleep(300)
    assert not unit.output_on
    await station.ups.send("turn_on")
    assert unit.output_on


async def test_a_unit_with_no_return_can_still_be_shut_down(attach):
    station = await attach(no_return())
    await station.ups.send("shutdown", delay=60)
    await station.ups.send("cancel_shutdown")
    assert station.unit.commands == ["shutdown 60", "shutdown -1"]


@pytest.mark.parametrize(
    ("make", "key", "value", "carried_out"),
    [
        (BackUps, "beeper", False, "beeper 1"),
        (BackUps, "sensitivity", "high", "sensitivity 2"),
        (CyberPower, "sensitivity", "low", "sensitivity 0"),
        (Eaton, "sensitivity", "low", "sensitivity 2"),
        (CyberPower, "high_transfer_voltage", 265, "high_transfer 265"),
        (Eaton, "outlet_2", False, "outlet2_shutdown 0"),
    ],
)
async def test_a_setting_is_written_alone(attach, make, key, value, carried_out):
    station = await attach(make())
    await station.ups.set(key, value)
    assert (station.values[key], station.unit.commands) == (value, [carried_out])


async def test_a_limit_keeps_to_what_its_field_can_hold(attach):
    limits = Group(
        INPUT,
        Field(3, 0x84_53, "low_transfer", Form(8, (0, 100)), "w"),
        Field(4, 0x84_54, "high_transfer", Form(16, (280, 280)), "w"),
    )
    ups = (await attach(bare(limits))).ups
    with pytest.raises(InvalidValueError, match="at most 255 V"):
        await ups.set("low_transfer_voltage", 256)
    assert "high_transfer_voltage" in ups.capabilities.readings


async def test_a_write_that_is_ignored_names_the_value_that_was_kept(attach):
    station = await attach(BackUps())
    station.unit.ignores_writes = True
    with pytest.raises(RefusedError, match="keeps 170"):
        await station.ups.set("low_transfer_voltage", 160)


async def test_a_write_does_not_order_the_test_beside_it(attach):
    shared = [
        Field(3, 0x84_5A, "beeper", access="w"),
        Field(3, 0x84_58, "test", access="w"),
    ]
    station = await attach(unit := bare(summary=shared))
    unit.test_result = Result.PASSED
    await station.ups.set("beeper", False)
    assert unit.commands == ["beeper 1"]


async def test_muting_does_not_enable_a_beeper_that_is_off(attach):
    station = await attach(CyberPower())
    await station.ups.send("mute")
    await station.ups.set("beeper", False)
    await station.ups.send("mute")
    assert station.unit.commands == ["beeper 3", "beeper 1"]


async def test_a_deep_test_can_be_cancelled_and_none_starts_on_battery(attach):
    station = await attach(unit := CyberPower())
    await station.ups.send("start_deep_test")
    assert station.status == "testing"
    await station.ups.send("cancel_test")
    assert (await station.after(5))["test_result"] == "aborted"
    unit.set_mains(False)
    with pytest.raises(RefusedError):
        await station.ups.send("start_test")
    assert unit.commands == ["test 2", "test 3"]


async def test_a_unit_that_shows_no_test_is_told_once(attach):
    station = await attach(unit := CyberPower())
    unit.overrides["test"] = 0
    assert await station.ups.send("start_test") == {"confirmed": False}
    assert (unit.commands, station.values["on_battery"]) == (["test 1"], False)
