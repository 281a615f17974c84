import asyncio
import logging

import pytest

from simulator.faults import Fault
from tests.clock import until
from tests.upswire.protocols.contract.subject import Order
from upswire import Status
from upswire.errors import (
    InvalidValueError,
    NoAnswerError,
    NotConfirmedError,
    NotSupportedError,
    PowerControlDisabledError,
)
from upswire.protocols.newave.errors import LockedError, NoEffectError

from .rig import BARE, FULL, connected, scramble


def writes(unit):
    return [request for request in unit.requests if b"X" in request]


@pytest.mark.parametrize(("decimal", "ack"), [(False, None), (True, "OK")])
async def test_each_command_is_sent_once_and_read_back(envelope, decimal, ack):
    steps = [
        ("mute", "8001", "buzzer_sounding", False),
        ("enter_bypass", "8040", "bypass_on", True),
        ("leave_bypass", "0040", "bypass_on", False),
        ("turn_rectifier_off", "0020", "rectifier_on", False),
        ("turn_rectifier_on", "8020", "rectifier_on", True),
        ("turn_inverter_off", "0010", "inverter_on", False),
        ("turn_inverter_on", "8010", "inverter_on", True),
        ("turn_eco_mode_on", "8100", "eco_mode_on", True),
        ("turn_eco_mode_off", "0100", "eco_mode_on", False),
        ("turn_energy_management_on", "8200", "energy_management_on", True),
        ("turn_energy_management_off", "0200", "energy_management_on", False),
        ("turn_parallel_readings_on", "9000", "parallel_values", True),
        ("turn_parallel_readings_off", "1000", "parallel_values", False),
    ]
    quirks = {"decimal": decimal, "ack": ack, "alarms": {626}}
    async with connected(envelope, **quirks) as (driver, unit, _):
        await driver.unlock_with(scramble)
        for key, _, flag, state in steps:
            await driver.send(key)
            assert driver.snapshot.values[flag] is state
    assert unit.commands == [f"806 {step[1]}" for step in steps]


async def test_the_owners_answer_unlocks_and_stays_off_the_logs(envelope, caplog):
    caplog.set_level(logging.DEBUG, "upswire")
    async with connected(envelope) as (driver, unit, server):
        challenge = (await driver.send("get_challenge"))["challenge"]
        answer = f"{scramble(int(challenge, 16)):08X}".encode()
        unlock = asyncio.create_task(
            driver.send("unlock", answer=f" 0x{answer.decode().lower()} ")
        )
        await until(lambda: writes(unit), 1, step=0.001)
        server.send(writes(unit)[0])  # As a line that echoes does.
        await unlock
        assert unit.access_level == 5
        await driver.send("lock")
        assert unit.access_level == 0
    wire = driver.host.wire
    assert not wire.concealed
    assert not any(answer in transfer.data for transfer in wire.transfers)
    assert challenge.encode().hex(" ")[:8] in caplog.text
    assert answer.hex(" ") not in caplog.text


async def test_a_locked_unit_says_so_before_an_unlock_and_after_it_ran_out(envelope):
    async with connected(envelope, refusal="?") as (driver, unit, _):
        with pytest.raises(LockedError, match="enter_bypass needs access level 5"):
            await driver.send("enter_bypass")
        await driver.unlock_with(scramble)
        await asyncio.sleep(30 * 60)
        with pytest.raises(LockedError):
            await driver.send("enter_bypass")
    assert unit.commands == []


async def test_a_wrong_answer_shows_at_the_next_command(envelope):
    async with connected(envelope) as (driver, unit, _):
        await driver.unlock_with(lambda challenge: challenge)
        with pytest.raises(NoEffectError, match="may still be locked"):
            await driver.send("enter_bypass")
    assert unit.commands == []


@pytest.mark.parametrize("mishap", ["lost", "damaged"])
async def test_a_command_that_did_not_arrive_is_sent_again(envelope, mishap):
    async with connected(envelope) as (driver, unit, _):
        await driver.unlock_with(scramble)
        Order(b"X0806", "806").upset(unit, mishap)
        assert await driver.send("enter_bypass") is None
    assert unit.commands == ["806 8040"]


async def test_a_unit_that_hides_its_commands_offers_them_once_unlocked(envelope):
    async with connected(envelope, mask_needs_password=True) as (driver, unit, _):
        assert "enter_bypass" not in driver.capabilities.commands
        with pytest.raises(LockedError):
            await driver.send("enter_bypass")
        await driver.unlock_with(scramble)
        await driver.send("enter_bypass")
        assert driver.snapshot.status is Status.BYPASS
        unit.restart()
        await driver.close()
        await driver.connect()
        assert "enter_bypass" in driver.capabilities.commands


async def test_a_command_outside_the_mask_is_not_offered(clock):
    async with connected(FULL, supported_commands=0x0001) as (driver, _, _):
        assert "mute" in driver.capabilities.commands
        with pytest.raises(NotSupportedError):
            await driver.send("enter_bypass")


async def test_only_harmless_commands_work_without_power_control(clock):
    harmless = {"get_challenge", "unlock", "lock", "mute"}
    harmless |= {"turn_parallel_readings_on", "turn_parallel_readings_off"}
    async with connected(FULL, options={"power": False}) as (driver, unit, _):
        for key in driver.capabilities.commands.keys() - harmless:
            with pytest.raises(PowerControlDisabledError):
                await driver.send(key)
    assert writes(unit) == []


async def test_an_effect_that_the_status_cannot_show_is_not_confirmed(clock):
    async with connected(FULL, supported_status=0x7173) as (driver, unit, _):
        await driver.unlock_with(scramble)
        assert await driver.send("turn_eco_mode_on") == {"confirmed": False}
    assert unit.commands == ["806 8100"]


async def test_a_link_that_dies_after_a_command_leaves_it_unconfirmed(envelope):
    async with connected(envelope) as (driver, unit, server):
        await driver.unlock_with(scramble)
        command = asyncio.create_task(driver.send("enter_bypass"))
        await until(lambda: unit.commands, 1)
        server.silent = True
        with pytest.raises(NotConfirmedError):
            await command
    assert unit.commands == ["806 8040"]


async def test_a_unit_without_a_challenge_does_not_answer(clock):
    async with connected(FULL, replies={3022: None}) as (driver, _, _):
        with pytest.raises(NoAnswerError):
            await driver.send("get_challenge")


async def test_functions_need_level_9_and_are_never_repeated(envelope):
    functions = {7: lambda inputs: f"{inputs},3", 12: lambda _: ""}
    async with connected(envelope, functions=functions) as (driver, unit, server):
        await driver.unlock_with(scramble)
        with pytest.raises(LockedError, match="level 9"):
            await driver.send("call_function", number=7)
        await driver.unlock_with(scramble, level=9)
        result = await driver.send("call_function", number=7, inputs="1,2")
        assert result == {"outputs": ["1", "2", "3"]}
        assert await driver.send("call_function", number=12) == {"outputs": []}
        assert await driver.send("run_function", number=12) == {"confirmed": False}
        await driver.read_status()
        functions[7] = lambda _: server.faults.force(Fault.LOST) or "1"
        with pytest.raises(NotConfirmedError):
            await driver.send("call_function", number=7)
    assert unit.commands == ["3023 071,2", "3023 12", "3023 12", "3023 07"]


async def test_a_board_is_configured_as_in_the_documents_example(clock):
    async with connected(BARE) as (driver, unit, _):
        await driver.send("configure_board", board_type=0, parameters="123456,78")
        await driver.read_status()
    assert writes(unit) == [b"X0170002123456,78\r"]


@pytest.mark.parametrize(
    ("key", "arguments", "words"),
    [
        ("unlock", {"answer": "my secret"}, "answer cannot be that: .* in hex"),
        ("unlock", {"answer": "123456789"}, "up to eight digits"),
        ("call_function", {"number": 100}, "at most 99"),
        ("call_function", {"number": 1, "inputs": "1>2"}, "cannot carry '>'"),
        ("run_function", {"number": 1, "inputs": "é"}, "cannot carry 'é'"),
        ("configure_board", {"board_type": 0, "parameters": "123,,4"}, "1 to 10"),
        ("configure_board", {"board_type": 0, "parameters": "1" + ",1" * 10}, "to 10"),
    ],
)
async def test_a_bad_value_sends_nothing(clock, key, arguments, words):
    async with connected(FULL) as (driver, unit, _):
        unit.requests.clear()
        with pytest.raises(InvalidValueError, match=words):
            await driver.send(key, **arguments)
    assert unit.requests == []


async def test_a_cancelled_command_is_not_sent_again(envelope):
    async with connected(envelope) as (driver, unit, _):
        await driver.unlock_with(scramble)
        command = asyncio.create_task(driver.send("turn_eco_mode_on"))
        await until(lambda: unit.commands, 2)
        command.cancel()
        await driver.close()
        await driver.connect()
        assert (await driver.read()).values["eco_mode_on"] is True
    assert command.cancelled()
    assert unit.commands == ["806 8100"]
