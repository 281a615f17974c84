"""The commands that only upswire offers."""

import asyncio
import json
import logging
import math

import pytest

from simulator.server import serve_tcp
from simulator.xcp import Ack, unit_9355, unit_with_outlets
from simulator.xcp.state import Result
from upswire import Rank, errors
from upswire.cli import main
from upswire.protocols.xcp import XcpDriver, errors as xcp
from upswire.protocols.xcp.codec.hawk import Power
from upswire.protocols.xcp.service import Service

from .rig import altered, answering


@pytest.fixture
async def rig(attach):
    return await attach(unit_with_outlets())


@pytest.fixture
def service(rig):
    return rig.ups.service


async def test_ports_are_set_up_and_listed(service):
    await service.set_baudrate(2400, port=2)
    for parameter, value in (
        *(("stop_bits", 2), ("data_bits", 7), ("parity", "even")),
        *(("usage", "waiting_for_ups"), ("assign_outlet", 1), ("assign_outlet", 3)),
        ("release_outlet", 1),
    ):
        await service.set_port(2, parameter, value)
    first, second, _ = await service.list_ports()
    assert (first.this_port, first.usage, first.parity) == (True, "software", "none")
    assert (second.data_bits, second.parity, second.stop_bits) == (7, "even", 2)
    assert (second.baudrate, second.outlets) == (2400, (3,))
    assert second.usage == "waiting_for_ups"


async def test_a_change_that_would_cut_the_link_is_not_sent(rig, service):
    with pytest.raises(xcp.OwnPortError):
        await service.set_port(1, "parity", "odd")
    with pytest.raises(xcp.FixedSpeedError):
        await service.set_baudrate(19200)
    with pytest.raises(errors.InvalidValueError, match="7 or 8"):
        await service.set_port(2, "data_bits", 9)
    assert rig.unit.commands == []


@pytest.mark.parametrize("acknowledged", [True, False])
async def test_a_change_of_speed_is_followed_and_remembered(attach, acknowledged):
    rig = await attach(unit_9355(), pty=True)
    rig.lose(0x98, times=not acknowledged)
    await rig.ups.service.set_baudrate(19200)
    assert rig.unit.baudrate == rig.ups.config.baudrate == 19200
    await rig.ups.connect()
    assert (await rig.after())["mains"]


async def test_the_old_speed_is_kept_if_the_unit_keeps_it(attach):
    rig = await attach(unit_9355(), pty=True)
    with pytest.raises(xcp.InvalidParameterError):
        await rig.ups.service.set_baudrate(4800)
    rig.unit.password = "secret"
    with pytest.raises(xcp.UnacknowledgedError):
        await rig.ups.service.set_baudrate(19200)
    assert (await rig.after())["mains"]
    assert rig.ups.config.baudrate == 9600


async def test_scratchpad(service):
    await service.write_scratchpad(2, b"sixteen letters!")
    assert await service.read_scratchpad(2) == b"sixteen letters!"
    with pytest.raises(xcp.InvalidParameterError):
        await service.read_scratchpad(5)
    with pytest.raises(errors.InvalidValueError, match="at least 16"):
        await service.write_scratchpad(2, b"short")


async def test_the_longest_waveform_comes_again_if_it_is_damaged(rig, service):
    rig.lose(0x3A, frames={5})
    async with rig.monitored() as news:
        wave = await service.read_waveform("bypass_voltage", interval=1, samples=4000)
    assert (wave.source, wave.interval, news) == ("bypass_voltage", 100, [])
    assert math.hypot(*wave.samples) / math.sqrt(4000) == pytest.approx(230, abs=0.1)


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        ("10 0200 00ff", (-5, 122.5)),
        ("15 0200 00ff", (-5, -5.5)),
        ("20 0100 00ff", (32635,)),
    ],
)
async def test_each_form_of_sample_is_offset_and_scaled(
    rig, service, samples, expected
):
    answering(rig.unit, {0x3A: f"01 01 6400 0a00 0000003f {samples}"})
    assert (await service.read_waveform("inverter_voltage")).samples == expected


async def test_the_mimic(service):
    mimic = await service.read_mimic()
    assert (mimic.kind, mimic.lamps) == ("power_module_with_bypass", {1: ("normal",)})
    assert (mimic.capacity, mimic.parallel) == (Power(3000, 2700, 13.0), ())
    assert {"rectifier", "inverter"} < {*mimic.paths}
    assert "bypass" not in mimic.paths


async def test_circular_logs_come_oldest_first(rig, service):
    assert await service.read_battery_log() == []
    for index in range(34):
        await asyncio.sleep(60)
        rig.unit.end_battery_test(Result.ABORTED if index == 33 else Result.PASSED)
    tests = await service.read_battery_log()
    assert [each.minute for each in tests] == list(range(5, 35))
    assert (tests[0].health, tests[0].end_voltage) == (100, 54)
    assert [each.result for each in tests[-2:]] == ["passed", "aborted"]
    rig.unit.set_alarm(193)
    first, last = await service.read_service_log()
    assert (first.number, last.text) == (138, "ALARM 193 ACTIVE")
    assert last.time.isoformat(timespec="minutes") == "2026-01-01T12:34"


async def test_every_battery_of_every_string(service):
    assert (await service.read_battery_data()).strings[0].voltages[3] == 12.1


async def test_a_custom_parameter(service):
    await service.set_parameter(0x81, 0x1234)
    found = await service.read_parameters()
    assert (found.values[0x81], found.writable[-1]) == (0x1234, 0x81)


async def test_voltage_steps_are_read_back(service):
    assert [await service.lower_voltage() for _ in range(2)] == [-1, -2]
    assert await service.raise_voltage() == -1


@pytest.mark.parametrize("mains_returns", [True, False])
async def test_a_conditional_shutdown(rig, service, mains_returns):
    rig.unit.set_mains(False)
    await service.shutdown_unless_mains_returns(20)
    assert rig.values["shutdown_pending"]
    rig.unit.set_mains(mains_returns)
    assert (await rig.after(21))["outlet_1"] == mains_returns


async def test_a_power_source_status_is_cut_to_fit(attach):
    rig = await attach(altered(unit_with_outlets(), max_command=16))
    await rig.ups.service.update_power_source(bytes(range(19)), shutdown_imminent=True)
    assert rig.unit.power_source == (bytes(range(9)), b"\x10")


@pytest.mark.parametrize("key", ["exit_xcp", "exit_to_menu"])
async def test_leaving_xcp_lasts_until_the_next_connection(attach, key):
    rig = await attach(unit_with_outlets(), unrequested_mode=True)
    await rig.ups.send(key)
    await rig.ups.close()
    assert not rig.unit.xcp_mode
    await rig.ups.connect()
    assert rig.unit.xcp_mode


async def test_configuration_fields(attach):
    rig = await attach(unit_9355())
    service = rig.ups.service
    readable, writable = (
        await service.list_fields(),
        await service.list_writable_fields(),
    )
    assert (len(readable), readable[26], 10 in writable) == (30, "serial_number", False)
    assert None not in (readable | writable).values()
    assert await service.read_field(26) == "SIM9355000"
    for field, value in ((4, -12), (2, 240), (16, -1), (21, "0123"), (30, 0xFF05)):
        await service.write_field(field, value)
        assert await service.read_field(field) == value
    for field, value in ((1, 256), (3, -129), (21, "é"), (21, "x" * 54)):
        with pytest.raises(errors.InvalidValueError):
            await service.write_field(field, value)
    with pytest.raises(errors.NotSupportedError):
        await service.write_field(99, 1)
    with pytest.raises(xcp.InvalidParameterError):
        await service.write_field(10, 1)


async def test_a_new_password_is_never_logged_or_shown(attach, caplog):
    caplog.set_level(logging.DEBUG)
    rig = await attach(unit_9355())
    await rig.ups.service.write_field(23, "Zx9!qK")
    with pytest.raises(errors.InvalidValueError) as caught:
        await rig.ups.service.write_field(23, "Zx9!qé")
    assert rig.unit.fields[23] == b"Zx9!qK"
    dump = [each.text for each in rig.ups.host.wire.transfers]
    text = " ".join([caplog.text, str(caught.value), *dump])
    assert "Zx9" not in text
    assert b"Zx9".hex(" ") not in text


async def test_provided_data_reaches_a_unit_even_after_a_restart(attach):
    rig = await attach(unit_9355())
    assert await rig.ups.service.provide_data(21) == ["temperature"]
    rig.unit.restart()
    await rig.ups.service.provide_data(-7, humidity=40)
    assert rig.unit.provided == {1: -7, 2: 40}
    rig.unit.refusals[0x50] = Ack.BUSY
    with pytest.raises(xcp.BusyError):
        await rig.ups.service.provide_data(21)


async def test_a_call_that_the_unit_does_not_list_is_not_sent(service):
    with pytest.raises(errors.NotSupportedError, match="list_fields"):
        await service.list_fields()


def test_help_lists_every_typed_call_and_none_is_for_home_assistant(capsys):
    with pytest.raises(SystemExit):
        main(["send", "--help"])
    listed = {*capsys.readouterr().out.replace("*", "").split()}
    calls = {name for name in dir(Service) if not name.startswith("_")}
    library = {each.key for each in XcpDriver.features if each.rank is Rank.LIBRARY}
    assert calls <= library <= listed


async def test_the_command_line(socket_enabled, capsys):
    unit = unit_with_outlets(baudrate=115200)

    async def run(action, *words):
        words = [action, server.address, *words, "--protocol", "xcp", "--json"]
        assert await asyncio.to_thread(main, words) == 0
        return json.loads(capsys.readouterr().out)

    async with serve_tcp(altered(unit, without=(0x95, 0x9A, 0xB2))) as server:
        assert await run("history") == [
            {
                "time": "2026-01-01T12:00:00",
                "alarm": "control_power_on",
                "name": "Control power on",
                "number": 138,
                "active": True,
            }
        ]
        sent = await run("send", "read_waveform", "battery_voltage", "samples=2")
        assert sent["result"]["samples"] == [54, 54]
