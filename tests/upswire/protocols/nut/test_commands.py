import pytest

from simulator.nut import NutUnit
from upswire import errors

from .rig import ADMIN, MONITOR, follow, serve

OLD_SERVER = dict.fromkeys(("SET TRACKING", "GET TRACKING"), "INVALID-ARGUMENT")


def orders(station):
    sent = station.server.requests
    return [line for line in sent if line.startswith(("INSTCMD", "SET VAR"))]


async def test_nothing_is_offered_without_a_login(bench):
    has = (await follow(bench)).ups.capabilities
    assert (has.commands, has.settings, has.arming) == ({}, {}, None)
    assert has.outlets == {1: "Group 1", 2: "Group 2"}


async def test_a_login_gets_what_the_unit_lists_and_nothing_of_its_driver(bench):
    has = (await follow(bench, **ADMIN)).ups.capabilities
    assert {key for key, command in has.commands.items() if not command.power} == {
        "start_test",
        "start_deep_test",
        "cancel_test",
        "mute",
    }
    assert not any("driver" in key or "kill" in key for key in has.commands)
    assert [key for key, each in has.settings.items() if not each.power] == ["beeper"]
    low = has.settings["low_transfer_voltage"].accepts
    assert (low.minimum, low.maximum, has.arming) == (160, 200, None)


async def test_power_needs_power_control(bench):
    station = await follow(bench, power=False, **ADMIN)
    with pytest.raises(errors.PowerControlDisabledError):
        await station.ups.send("turn_off")
    with pytest.raises(errors.PowerControlDisabledError):
        await station.ups.set("outlet_1", False)
    assert orders(station) == []


@pytest.mark.parametrize("lacks", [{}, OLD_SERVER])
@pytest.mark.parametrize(
    ("key", "value", "record"),
    [
        ("outlet_2", False, "outlet.2.load.off"),
        ("beeper", False, "beeper.disable"),
        ("sensitivity", "high", "input.sensitivity=high"),
        ("shutdown_delay", 120, "ups.delay.shutdown=120"),
    ],
)
async def test_a_setting_is_read_back(bench, lacks, key, value, record):
    station = await follow(bench, **ADMIN)
    station.server.errors, station.unit.order_delay = lacks, 3
    await station.ups.set(key, value)
    assert (station.values[key], station.unit.commands) == (value, [record])


async def test_a_countdown_is_read_back_and_can_be_cancelled(bench):
    station = await follow(bench, **ADMIN)
    assert await station.ups.send("restart_after_own_delay") is None
    assert station.values["shutdown_pending"]
    assert await station.ups.send("cancel_shutdown") is None
    assert (await station.after(30))["shutdown_pending"] is False
    assert station.unit.output_on


async def test_a_command_that_nothing_shows_is_not_called_confirmed(bench):
    station = await follow(bench, **ADMIN)
    assert await station.ups.send("mute") == {"confirmed": False}
    assert station.unit.beeper == "muted"


async def test_a_beeper_that_only_toggles_is_not_toggled_away(bench):
    unit = NutUnit()
    unit.instant_commands = {"beeper.toggle": unit.instant_commands["beeper.disable"]}
    station = await follow(bench, unit, **ADMIN)
    for _ in range(2):
        await station.ups.set("beeper", False)
    assert unit.commands == ["beeper.toggle"]


@pytest.mark.parametrize(
    ("lacks", "error"),
    [({}, errors.OrderFailedError), (OLD_SERVER, errors.NotConfirmedError)],
)
async def test_ok_is_not_done_and_nothing_is_sent_twice(bench, lacks, error):
    station = await follow(bench, **ADMIN)
    station.server.errors, station.unit.obeys = lacks, False
    with pytest.raises(error, match="turn_off"):
        await station.ups.send("turn_off")
    assert orders(station) == ["INSTCMD ups load.off"]


async def test_a_user_without_the_right_is_told_which_line_it_needs(bench):
    station = await follow(bench, **MONITOR)
    with pytest.raises(errors.CommandDeniedError, match="instcmds"):
        await station.ups.send("start_test")
    assert station.unit.commands == []


async def test_a_value_that_the_server_rejects_is_refused_in_words(bench):
    station = await bench.connect(await serve(bench), **ADMIN)
    station.server.errors["SET VAR"] = "INVALID-VALUE"
    with pytest.raises(errors.RefusedError, match="It answered INVALID-VALUE"):
        await station.ups.set("low_transfer_voltage", 161)
