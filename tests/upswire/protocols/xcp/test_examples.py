"""The worked examples of the specification (C1) and of the 9355's document (M6).

Where a printed frame has a wrong length or checksum, the corrected one is here.
"""

from datetime import date, datetime, time
import struct

import pytest

from simulator.xcp import unit_9355, unit_with_outlets
from upswire import connect
from upswire.protocols.xcp.channel import data_of
from upswire.protocols.xcp.codec import formats, frames, history, identity, status
from upswire.protocols.xcp.codec.battery import parse_battery
from upswire.protocols.xcp.codec.port_blocks import parse_port_capabilities
from upswire.protocols.xcp.codec.requests import Code, Request

from .rig import answering

AUTHORIZATION = "ab 04 cf 69 e8 d5 5c"
at = datetime.fromisoformat


def sent(rig):
    return [frame.hex(" ") for frame in rig.unit.requests]


def reply(rig, code, data):
    """Answer a command with exactly this acknowledgement."""
    execute = rig.unit.execute
    rig.unit.execute = lambda request: (
        (0x09, bytes.fromhex(data)) if request.startswith(code) else execute(request)
    )


def test_a_command_is_framed_in_binary_and_in_ascii():
    payload = bytes.fromhex("8a 2c 01")
    assert frames.encode(payload).hex(" ") == "ab 03 8a 2c 01 9b"
    assert frames.encode(payload, ascii_mode=True) == bytes.fromhex(
        "41 42 30 33 38 41 32 43 30 31 39 42"
    )


def test_an_acknowledgement_answers_its_command():
    (frame,) = frames.FrameDecoder().feed(bytes.fromhex("ab 09 04 81 31 8a 2c 01 df"))
    block = frames.Assembler().add(frame)
    request = Request(Code.OFF_AND_RESTART, b"\x2c\x01")
    assert request.answered_by(block)
    assert not Request(Code.TURN_OFF).answered_by(block)
    assert data_of(request, block) == b"\x2c\x01"


@pytest.mark.parametrize(
    ("form", "raw", "expected"),
    [
        (0x97, "db 0f 49 40", 3.1415927),
        (0x51, "db 0f 49 40", 3.1),
        (0xF8, "c0 3b 00 00", 59.75),
        (0xF8, "40 c4 ff ff", -59.75),
        (0xE2, "2c 01 00 00", 300),
        (0xE0, "16 03 01 a0", date(2001, 3, 16)),
        (0xE0, "32 00 01 20", date(2001, 2, 1)),
        (0xE0, "00 00 00 00", None),
        (0xE1, "00 21 30 17", time(17, 30, 21)),
        (0x51, "00 00 c0 7f", None),
    ],
)
def test_meter_formats(form, raw, expected):
    assert formats.parse_measures({1: form}, bytes.fromhex(raw)) == {1: expected}


def test_the_9355_prints_its_date_and_time_in_binary():
    data = struct.pack("<II", 0x14050717, 0x0F062663)
    assert formats.parse_measures({73: 0xE0, 74: 0xE1}, data) == {
        73: date(2005, 7, 23),
        74: time(15, 6, 38),
    }


def test_version_rating_and_alarm_map():
    block = identity.parse_identification(
        bytes.fromhex("01 1703 00 0f00 01 00 00 00 01 43")
    )
    assert (block.firmware, block.volt_amperes) == ("3.17", 750)
    assert block.alarms == (0, 1, 6)  # printed as 0, 1 and 7


def test_table_of_parameters():
    data = bytes(31) + bytes.fromhex("04 0b3412 812143 893322 855442")
    expected = {0x0B: 0x1234, 0x81: 0x4321, 0x89: 0x2233, 0x85: 0x4254}
    assert identity.parse_limits(data).parameters.items() >= expected.items()


def test_history_entry():
    assert history.parse_history(bytes.fromhex("8301 03 13 98 08 57 38 10")) == [
        history.Event(193, True, at("1998-03-13T08:57:38.10"))
    ]


def test_the_last_100_of_1800_bytes_are_asked_for_again():
    sequences = {n: bytes(100) for n in range(1, 18)} | {19: b""}
    assert history.pieces(frames.Block(2, sequences))[1] == range(0x06A4, 0x0707 + 1)


def test_a_start_at_a_date_in_the_status():
    data = bytes.fromhex("10 00 00 00 08 a0 01 03 22 16 20") + bytes(8)
    block = status.parse_status(identity.Configuration(), data)
    assert block.turn_on == at("2001-03-22T16:20")


def test_five_battery_strings():
    def row(name):
        return struct.pack("<B2sBBfB4f", 25, name, 100, 37, 1.2, 4, *voltages)

    voltages = (11.8, 11.9, 12.0, 12.1)
    battery = parse_battery(
        struct.pack("<BffBff", 2, 48.0, 47.5, 30, 230.0, 14.2)
        + bytes.fromhex("05 02 02 06 02 02  01 04  05")
        + b"".join((row(b"I1"), row(b"I2"), b"\0", row(b"I4"), b"\x02E1"))
    )
    assert (battery.start_voltage, battery.end_voltage) == (48.0, 47.5)
    assert (battery.string_states, battery.chargers) == ((2, 2, 6, 2, 2), (4,))
    assert [each.name for each in battery.strings] == ["I1", "I2", None, "I4", "E1"]
    fourth = battery.strings[3]
    assert (fourth.health, fourth.temperature, fourth.current) == (100, 37, 1.2)
    assert fourth.voltages == voltages


def test_the_9355s_port_capabilities():
    data = bytes.fromhex("01 04 b004 6009 8025 004b 3d c800")
    found = parse_port_capabilities(data)
    assert found.baudrates == (1200, 2400, 9600, 19200)
    assert (found.port, found.longest_command, found.longest_response) == (1, 61, 200)


async def test_the_requests_of_a_parallel_9355(attach):
    rig = await attach(unit_9355(sub_units=2))
    assert set(sent(rig)) == {
        *("ab 01 31 23", "ab 01 33 21", "ab 01 34 20", "ab 01 35 1f", "ab 01 36 1e"),
        *("ab 01 3b 19", "ab 01 3c 18", "ab 01 3f 15", "ab 01 40 14", "ab 01 43 11"),
        *(AUTHORIZATION, "ab 04 95 ff 00 00 bd", "ab 02 b2 ff a2"),
        *("ab 02 9a ff ba", "ab 02 9a 00 b9"),
        *("ab 02 ce ff 86", "ab 02 ce fe 87", "ab 02 ce 01 84", "ab 02 ce 02 83"),
    }


@pytest.mark.parametrize(
    ("make", "key", "values", "frame"),
    [
        (unit_9355, "enter_bypass", {}, "ab 01 88 cc"),
        (unit_9355, "turn_on", {}, "ab 01 89 cb"),
        (unit_9355, "turn_off", {}, "ab 01 8b c9"),
        (unit_9355, "shutdown_and_return", {"delay": 300}, "ab 03 8a 2c 01 9b"),
        (unit_9355, "start_test", {}, "ab 03 b1 0a 1e"),
        (unit_9355, "start_system_test", {}, "ab 02 b2 01 a0"),
        (unit_9355, "start_commissioning_test", {}, "ab 02 b2 02 9f"),
        (unit_9355, "test_alternate_input", {}, "ab 02 b2 03 9e"),
        (unit_9355, "exit_xcp", {}, "ab 01 ff 55"),
        (unit_9355, "read_port_capabilities", {}, "ab 02 42 00 11"),
        (unit_9355, "read_port_capabilities", {"port": 1}, "ab 02 42 01 10"),
        (unit_9355, "list_fields", {}, "ab 03 46 ff ff 0e"),
        (unit_9355, "list_writable_fields", {}, "ab 03 96 ff ff be"),
        (unit_9355, "list_port_parameters", {}, "ab 05 98 00 ff 00 00 b9"),
        (unit_9355, "count_scratchpad_sectors", {}, "ab 03 99 ff 00 ba"),
        (unit_9355, "read_scratchpad", {"sector": 3}, "ab 02 45 03"),
        (
            unit_9355,
            "set_clock",
            {"time": "2001-02-03T14:13:11.85"},
            "ab 09 90 a0 01 02 03 14 13 11 85",
        ),
        (
            unit_with_outlets,
            "set_clock",
            {"time": "2001-03-16T17:30:21"},
            "ab 09 90 a0 01 03 16 17 30 21 00",
        ),
        (
            unit_with_outlets,
            "outlet_2_turn_off_at",
            {"time": "2001-03-16T17:30"},
            "ab 08 94 a0 01 03 16 17 30 02 b6",
        ),
    ],
)
async def test_commands_are_sent_as_printed(attach, make, key, values, frame):
    rig = await attach(make())
    rig.unit.clock = at("2001-01-01")
    rig.unit.requests.clear()
    await rig.ups.send(key, **values)
    (index,) = (n for n, each in enumerate(sent(rig)) if each.startswith(frame))
    assert (AUTHORIZATION in sent(rig)[index - 1 : index]) == (frame[6:8] >= "80")


@pytest.mark.parametrize(
    ("key", "code", "data", "expected"),
    [
        ("count_scratchpad_sectors", b"\x99", "31 99 ff 04", 4),
        (
            "list_waveforms",
            b"\x3a",
            "31 3a ff 05 06 09 0a 0b 0c",
            [
                *("battery_voltage", "auto_balance_voltage", "temperature"),
                *("battery_current", "bypass_voltage", "bypass_current"),
            ],
        ),
    ],
)
async def test_lists_of_capabilities(attach, key, code, data, expected):
    rig = await attach(unit_with_outlets())
    reply(rig, code, data)
    assert await rig.ups.send(key) == expected


async def test_three_ports_with_three_parameters(attach):
    rig = await attach(unit_with_outlets())
    reply(rig, b"\x98", "31 98 03 ff 01 02 03")
    found = await rig.ups.service.list_port_parameters()
    assert (found.ports, found.parameters) == (
        3,
        ("baudrate", "stop_bits", "data_bits"),
    )


async def test_writable_parameters_tests_and_strategies(serve):
    rig = await serve(unit_with_outlets())
    reply(rig, b"\x95", "31 95 ff 05 06 09 0a 81 86")
    reply(rig, b"\xb2", "31 b2 ff 01 02 03 04")
    reply(rig, b"\x9a\xff", "31 9a ff 00 01 02 03")
    # The 9355's document prints this echo with FF, and the specification with 00.
    reply(rig, b"\x9a\x00", "31 9a ff 03")
    ups = await connect(rig.config())
    await ups.read()
    await ups.close()
    assert ups.profile.writable == {5, 6, 9, 10, 0x81, 0x86}
    assert ups.profile.tests == {1, 2, 3, 4}
    assert ups.profile.strategies == {0, 1, 2, 3}
    assert ups.snapshot.values["power_strategy"] == "high_efficiency"


async def test_scratchpad_sector_three(attach):
    data = bytes(range(1, 17))
    rig = await attach(answering(unit_with_outlets(), {0x45: "03" + data.hex()}))
    assert await rig.ups.service.read_scratchpad(3) == data


async def test_the_first_four_bytes_of_a_status_go_to_a_device_downstream(attach):
    rig = await attach(unit_with_outlets())
    await rig.ups.service.update_power_source(bytes.fromhex("f0 18 00 00"))
    assert rig.heard[-1] == "b3 04 f0 18 00 00 01 00"
