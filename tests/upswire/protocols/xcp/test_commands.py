import asyncio
from datetime import datetime

import pytest

from simulator.xcp import Ack, Parameter, unit_9355, unit_with_outlets
from tests.clock import until
from upswire import errors
from upswire.protocols.xcp import errors as xcp

from .rig import altered, answering, running

at = datetime.fromisoformat


@pytest.mark.parametrize(
    ("key", "values", "effect"),
    [
        ("turn_off", {}, ["output_off"]),
        ("enter_bypass", {}, ["bypass"]),
        ("leave_bypass", {}, ["output_on"]),
        ("enter_bypass_after", {"delay": 9}, ["bypass_in_seconds 9"]),
        ("turn_on_after", {"delay": 0}, ["on_in_minutes 1"]),
        ("turn_off_after", {"delay": 120}, ["off_in_minutes 3"]),
        (
            "shutdown_and_restore",
            {"delay": 60, "duration": 600},
            ["on_in_minutes 13", "off_in_minutes 2"],
        ),
        ("turn_on_at", {"time": "2026-06-01T07:00:01"}, ["on_at 2026-06-01T07:01"]),
        ("cancel_shutdown", {}, ["off_in_minutes 0", "off_at 0"]),
        ("cancel_start", {}, ["on_in_minutes 0", "on_at 0"]),
        ("outlet_2_turn_off_after", {"delay": 0}, ["off_in_seconds 1 outlet 2"]),
        ("outlet_3_turn_on_after", {"delay": 36000}, ["on_in_minutes 600 outlet 3"]),
        ("outlet_1_shutdown_and_return", {"delay": 5}, ["off_and_restart 5 outlet 1"]),
        ("panel_test", {}, ["system_test 4 10"]),
        ("mute", {}, ["set_parameter 6 2"]),
        ("force_high_efficiency", {}, ["set_strategy 4"]),
    ],
)
async def test_each_command_has_its_effect(attach, key, values, effect):
    rig = await attach(unit_with_outlets())
    await rig.ups.send(key, **values)
    assert rig.unit.commands == effect


async def test_every_setting_is_written_and_read_back(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.set_alarm(193)
    wanted = {
        "frequency_tolerance": 1.25,
        "bypass_or_boost_low_limit": 190,
        "bypass_or_buck_high_limit": 260,
        "phase_tolerance": 12,
        "low_battery_time": 180,
        "horn": "muted",
        "restart_delay": 45,
        "charge_needed_to_restart": 15,
        "low_temperature_limit": -5,
        "high_temperature_limit": 45,
        "nominal_output_voltage": 240,
        "input_voltage_detection": True,
        "site_wiring_check": False,
        "sleep_below_load": 5,
        "sleep_delay": 300,
        "battery_strings": 2,
        "output_voltage_low_limit": 200,
        "output_voltage_high_limit": 250,
        "nominal_battery_voltage": 72,
        "battery_equalizing_voltage": 84,
        "power_strategy": "high_efficiency",
    }
    for n in (1, 2, 3):
        wanted |= {f"outlet_{n}_auto_off_delay": 60 * n, f"outlet_{n}": False}
        wanted |= {f"outlet_{n}_auto_on_delay": -1}
    assert wanted.keys() == rig.ups.capabilities.settings.keys()
    for key, value in wanted.items():
        await rig.ups.set(key, value)
        assert rig.values[key] == value
    assert rig.unit.parameters[Parameter.FLAGS] == 0b10
    assert rig.unit.parameters[Parameter.LOW_BATTERY_MINUTES] == 3


async def test_a_parameter_that_no_block_shows_keeps_the_value_written(attach):
    rig = await attach(altered(unit_with_outlets(), limits_size=31))
    await rig.ups.set("nominal_battery_voltage", 72)
    assert (await rig.after())["nominal_battery_voltage"] == 72


async def test_high_alert_is_seen_to_end(attach):
    rig = await attach(unit_9355(), tick=600)
    await rig.ups.set("power_strategy", "high_alert")
    assert (await rig.after(3700))["power_strategy"] == "high_alert"
    assert (await rig.after(24 * 3600))["power_strategy"] == "standard"


async def test_the_clock_is_set_and_a_schedule_is_shown_and_kept(attach):
    rig = await attach(unit_with_outlets())
    await rig.ups.send("set_clock", time=at("2030-05-06T07:08:00"))
    assert rig.values["clock"] == at("2030-05-06T07:08:00")
    await rig.ups.send("outlet_2_turn_off_at", time=at("2030-05-06T07:10"))
    assert rig.values["outlet_2_scheduled_shutdown"] == at("2030-05-06T07:10")
    assert not rig.values["shutdown_pending"]
    values = await rig.after(120)
    assert [values[f"outlet_{n}"] for n in (1, 2, 3)] == [True, False, True]


@pytest.mark.parametrize("time", ["2030-01-01T00:00+01:00", "9999-12-31T23:59:59"])
async def test_a_time_that_the_unit_cannot_keep_is_not_sent(attach, time):
    rig = await attach(unit_with_outlets())
    with pytest.raises(errors.InvalidValueError, match="time cannot be"):
        await rig.ups.send("turn_off_at", time=time)
    assert rig.unit.commands == []


@pytest.mark.parametrize(
    ("make", "countdown"),
    [
        (unit_9355, "shutdown_countdown"),
        (unit_with_outlets, "outlet_3_shutdown_countdown"),
    ],
)
async def test_shutdown_and_return_goes_through_although_mains_is_back(
    attach, make, countdown
):
    rig = await attach(make())
    rig.unit.set_mains(False)
    await rig.ups.send("shutdown_and_return", delay=30)
    assert rig.values["shutdown_pending"]
    assert rig.values[countdown] in (29, 30)
    rig.unit.set_mains(True)
    with pytest.raises(xcp.CannotCancelError):
        await rig.ups.send("cancel_shutdown")
    with pytest.raises(xcp.AdjustedError):
        await rig.ups.send("shutdown_and_return", delay=5)
    with pytest.raises(xcp.BusyError):
        await rig.ups.send("turn_off")
    await until(lambda: not rig.unit.output_on, 30)
    await until(lambda: rig.unit.output_on, 31)


async def test_shutdown_and_return_is_refused_where_nothing_would_return(attach):
    plain, outlets = await attach(unit_9355()), await attach(unit_with_outlets())
    plain.unit.parameters[Parameter.RETURN_DELAY] = 0
    outlets.unit.outlets[2].auto_on = -1
    for rig, key in ((plain, ""), (outlets, "outlet_2_")):
        with pytest.raises(xcp.WouldNotReturnError):
            await rig.ups.send(f"{key}shutdown_and_return", delay=5)
        assert rig.unit.commands == []
    await outlets.ups.send("shutdown_and_return", delay=5)


async def test_only_listed_commands_are_offered(attach):
    has = (
        await attach(altered(unit_9355(), without=(0x88, 0x91, 0x9A)))
    ).ups.capabilities
    assert {"turn_off_after", "mute"} <= has.commands.keys()
    assert has.commands.keys().isdisjoint(
        ("enter_bypass", "shutdown_and_restore", "turn_on_at", "force_high_efficiency")
    )
    assert list(has.settings) == ["horn"]


async def test_a_unit_that_cannot_list_its_tests_has_the_general_one(attach):
    unit = unit_with_outlets()
    unit.refusals[0xB2] = Ack.INVALID
    rig = await attach(unit)
    unit.refusals.clear()
    assert "panel_test" not in rig.ups.capabilities.commands
    await rig.ups.send("start_system_test")
    assert rig.values["system_test_result"] == "in_progress"
    assert (await rig.after(10))["system_test_result"] == "passed"


async def test_old_outlets_are_switched_by_the_one_command_that_knows_them(attach):
    unit = unit_with_outlets(outlets=12)
    rig = await attach(answering(unit, {0x41: "02 06 0b01ffff0000 0c01ffff0000"}))
    assert "outlet_2_shutdown_and_return" not in rig.ups.capabilities.commands
    await rig.ups.set("outlet_2", False)
    assert unit.commands == ["off_in_seconds 1 outlet 12"]


async def test_without_power_control_nothing_that_affects_the_output_is_sent(attach):
    rig = await attach(unit_with_outlets(), power=False)
    has, rig.unit.requests = rig.ups.capabilities, []
    harmless = {key for key, each in has.commands.items() if not each.power}
    assert not [key for key in harmless if "turn" in key or "shutdown" in key]
    for call in (
        rig.ups.send("turn_off"),
        rig.ups.set("outlet_1", False),
        rig.ups.set("power_strategy", "high_efficiency"),
        rig.ups.service.raise_voltage(),
        rig.ups.service.shutdown_unless_mains_returns(10),
        rig.ups.service.set_parameter(11, 220),
        rig.ups.service.set_port(0, "assign_outlet", 1),
        rig.ups.service.update_power_source(bytes(4)),
    ):
        with pytest.raises(errors.PowerControlDisabledError):
            await call
    assert rig.heard == []


@pytest.mark.parametrize(
    ("ack", "error"),
    [
        (Ack.NOT_IMPLEMENTED, xcp.NotImplementedByUnitError),
        (Ack.BUSY, xcp.BusyError),
        (Ack.UNRECOGNIZED, xcp.UnrecognizedError),
        (Ack.OUT_OF_RANGE, xcp.OutOfRangeError),
        (Ack.INVALID, xcp.InvalidParameterError),
        (Ack.ADJUSTED, xcp.AdjustedError),
    ],
)
async def test_each_refusal_has_its_own_words_and_only_some_are_tried_again(
    attach, ack, error
):
    rig = await attach(unit_9355())
    rig.unit.refusals[0x8B] = ack
    with pytest.raises(error, match="turn_off"):
        await rig.ups.send("turn_off")
    assert rig.heard.count("8b") == (3 if ack in (Ack.BUSY, Ack.UNRECOGNIZED) else 1)


async def test_an_adjusted_value_is_shown(attach):
    rig = await attach(unit_with_outlets())
    with pytest.raises(xcp.AdjustedError):
        await rig.ups.set("nominal_output_voltage", 238)
    assert rig.values["nominal_output_voltage"] == 240


async def test_an_early_unit_refuses_a_test_with_its_battery_block(attach):
    rig = await attach(unit_with_outlets())
    execute = rig.unit.execute
    rig.unit.execute = lambda r: (0x0B, b"\x03") if r[0] == 0xB1 else execute(r)
    with pytest.raises(xcp.BusyError):
        await rig.ups.send("start_test")


@pytest.mark.parametrize(
    ("make", "code", "key", "values"),
    [
        (unit_9355, 0x8B, "turn_off", {}),
        (unit_9355, 0x88, "enter_bypass", {}),
        (unit_9355, 0x8A, "shutdown_and_return", {"delay": 60}),
        (unit_9355, 0x93, "turn_off_after", {"delay": 600}),
        (unit_9355, 0x91, "cancel_start", {}),
        (unit_with_outlets, 0x8A, "shutdown_and_return", {"delay": 60}),
        (unit_with_outlets, 0x94, "outlet_1_turn_off_at", {"time": "2030-01-01"}),
        (unit_with_outlets, 0x97, "outlet_1_turn_off_after", {"delay": 1}),
        (unit_with_outlets, 0xB1, "start_test", {}),
        (unit_with_outlets, 0x8D, "raise_voltage", {}),
    ],
)
async def test_a_lost_acknowledgement_is_made_good_by_the_effect(
    attach, make, code, key, values
):
    rig = await attach(make())
    rig.lose(code)
    await rig.ups.send(key, **values)
    assert len(rig.unit.commands) == 1


async def test_a_lost_acknowledgement_of_a_setting_is_made_good(attach):
    rig = await attach(unit_with_outlets())
    rig.lose(0x95)
    await rig.ups.set("restart_delay", 45)
    assert rig.unit.commands == ["set_parameter 7 45"]


async def test_a_command_that_is_ignored_is_reported_and_not_repeated(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.password, rig.unit.requests = "secret", []
    for key in ("turn_off", "panel_test", "lower_voltage"):
        with pytest.raises(xcp.UnacknowledgedError, match="password"):
            await rig.ups.send(key)
    assert rig.heard.count("cf 69 e8 d5") == 3


async def test_what_shows_that_it_was_ignored_is_tried_again_and_then_reported(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.password, rig.unit.requests = "secret", []
    with pytest.raises(xcp.IgnoredError, match="password"):
        await rig.ups.set("restart_delay", 45)
    with pytest.raises(xcp.IgnoredError, match="password"):
        await rig.ups.send("turn_off_after", delay=600)
    assert rig.heard.count("cf 69 e8 d5") == 6


async def test_a_setting_that_is_acknowledged_and_not_kept_names_the_value(attach):
    rig = await attach(unit_with_outlets())
    rig.unit.refusals[0x95] = Ack.ACCEPTED
    with pytest.raises(errors.ValueKeptError, match="keeps enabled"):
        await rig.ups.set("horn", "disabled")


@pytest.mark.parametrize(
    ("needed", "option"), [(0.25, None), (0.5, None), (1.5, None), (3, 3)]
)
async def test_the_pause_that_a_slow_unit_needs_is_kept(attach, needed, option):
    unit = unit_9355(authorization_pause=needed)
    rig = await attach(unit, authorization_pause=option)
    async with rig.monitored() as news:
        await rig.ups.send("enter_bypass")
        await rig.ups.send("mute")
    assert (unit.commands, news) == (["bypass", "set_parameter 6 2"], [])


@pytest.mark.parametrize("moment", [0.01, 0.14, 0.2, 0.5, 0.75, 0.9])
async def test_a_cancelled_command_runs_at_most_once_and_spoils_nothing(attach, moment):
    rig = await attach(unit_9355())
    async with running(rig.ups.send("enter_bypass")):
        await asyncio.sleep(moment)
    rig.unit.refusals[0x88] = Ack.BUSY
    with pytest.raises(xcp.BusyError):
        await rig.ups.send("enter_bypass")
    assert rig.unit.commands == ["bypass"] * (moment > 0.7)


async def test_closing_in_the_pause_sends_no_command(attach):
    rig = await attach(unit_9355())
    command = asyncio.create_task(rig.ups.send("turn_off"))
    await until(lambda: rig.heard[-1].startswith("cf"), 1)
    await rig.ups.close()
    with pytest.raises(errors.LinkError):
        await command
    assert rig.unit.commands == []
