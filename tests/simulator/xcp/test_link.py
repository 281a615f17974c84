"""Framing, authorization, modes and sub-units."""

import random

import pytest

from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets

from .host import (
    ACCEPTED,
    ADJUSTED,
    AUTHORIZATION,
    BUSY,
    INVALID,
    NOT_IMPLEMENTED,
    OUT_OF_RANGE,
    UNRECOGNIZED,
    ack,
    ask,
    frame,
    frames,
)

h = bytes.fromhex


def blocks(replies):
    return [reply.data[1] for reply in replies if reply.data[3] & 0x80]


@pytest.mark.parametrize(
    ("before", "wait", "obeyed"),
    [
        (b"", 1, False),
        (AUTHORIZATION, 0.5, False),
        (AUTHORIZATION, 1, True),
        (AUTHORIZATION, 17, False),
        (AUTHORIZATION + frame("33"), 1, False),
    ],
)
def test_control_needs_fresh_authorization_and_the_pause(before, wait, obeyed):
    unit = unit_9355(authorization_pause=1)
    unit.receive(before)
    unit.advance(wait)
    assert bool(unit.receive(frame("8B"))) is obeyed
    assert unit.output_on is not obeyed


def test_frame_is_found_after_noise_and_split_anywhere():
    unit = unit_minimal()
    stream = b"Q1\r\x1b" + h("AB FF AB 01 33 00") + frame("33")
    assert blocks(r for byte in stream for r in unit.receive(bytes([byte]))) == [0x03]


def test_unfinished_frame_times_out():
    unit = unit_minimal()
    unit.receive(h("AB 20"))
    unit.advance(0.3)
    assert ask(unit, "33") == h("50 82")


def test_ascii_mode_takes_the_example_with_a_password():
    unit = unit_with_outlets(ascii_mode=True, password="Secret")
    assert unit.receive(frame("33") + b"AB04CF69E8D55C\r\nAB038A2C019B\r\n") == []
    stream = frame(f"CF {b'Secret'.hex()}").hex().upper().encode() + b"AB038A2C019B"
    replies = [r.data for byte in stream for r in unit.receive(bytes([byte]))]
    assert replies == [b"AB090481318A2C01DF\r\n"]


def test_service_port_loses_the_first_command_of_a_session():
    unit = unit_9355(service_port=True)
    assert [bool(frames(unit, "33")) for _ in range(2)] == [False, True]
    unit.advance(41)
    assert [bool(frames(unit, "33")) for _ in range(2)] == [False, True]
    ack(unit, "FF")
    assert [bool(frames(unit, "33")) for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("make", "request_", "code"),
    [
        (unit_minimal, "40", NOT_IMPLEMENTED),
        (unit_minimal, "3D", UNRECOGNIZED),
        (unit_9355, "8B 01", INVALID),
        (unit_9355, "90 A0011301 00000000", INVALID),
        (unit_9355, "96 0A00 0100", INVALID),
        (unit_with_outlets, "8B 09", INVALID),
        (unit_with_outlets, "95 05 B400", OUT_OF_RANGE),
        (unit_with_outlets, "95 06 0500", INVALID),
        (unit_with_outlets, "95 0B E800", ADJUSTED),
        (unit_with_outlets, "B3 04 F01A0000 01 00", ACCEPTED),
    ],
)
def test_acknowledgement_gives_the_reason(make, request_, code):
    unit = make()
    assert ack(unit, request_) == code
    assert bool(unit.commands) is (code in (ACCEPTED, ADJUSTED))


@pytest.mark.parametrize(
    ("write", "read", "expected"),
    [
        (f"99 03 {'5A' * 16}", "45 03", f"03 {'5A' * 16}"),
        ("96 1500 01 02 3432", "46 1500", f"31 46 1500 01 02 3432 {'3F' * 30}"),
        ("96 1E00 FF 05", "46 1E00", "31 46 1E00 05 FF"),
    ],
)
def test_what_is_written_reads_back(write, read, expected):
    unit = unit_9355()
    assert ack(unit, write) == ACCEPTED
    assert ask(unit, read) == h(expected)


def test_data_provider_must_offer_its_items_first():
    unit = unit_9355()
    assert ask(unit, "50 01 01 FBFF") == h("33 50 01")
    ask(unit, "50 FF 01")
    assert (ask(unit, "50 01 01 FBFF"), unit.provided) == (h("31 50 01"), {1: -5})


def test_baud_rate_changes_after_the_reply():
    unit = unit_9355()
    assert (ack(unit, "98 00 01 004B"), unit.baudrate) == (ACCEPTED, 9600)
    unit.advance(0.1)
    assert (unit.baudrate, ask(unit, "36")[30:32]) == (19200, h("04 09"))


def test_unrequested_mode_pushes_changes_and_repeats():
    unit = unit_with_outlets()
    ask(unit, "A1")
    assert unit.advance(29) == []
    assert blocks(unit.advance(1)) == [0x03, 0x05, 0x04]
    unit.set_mains(False)
    assert blocks(unit.advance(0.1)) == [0x03, 0x05]
    assert blocks(unit.advance(90)) == [0x01, 0x03, 0x05, 0x04]
    ask(unit, "A0")
    assert unit.advance(600) == []


def test_unit_in_its_menu_waits_for_a_mode():
    unit = unit_with_outlets()
    ack(unit, "FA")
    assert [bool(frames(unit, code)) for code in ("33", "A0", "33")] == [
        False,
        True,
        True,
    ]


def test_command_is_taken_by_the_selected_level():
    system = unit_9355(sub_units=2)
    assert ask(system, "CE FF") == h("31 CE FF 00 01 02")
    assert [ack(system, f"CE 0{n}") for n in (1, 2, 3)] == [ACCEPTED, BUSY, INVALID]
    assert (ask(system, "33")[2], len(ask(system, "40"))) == (1, 26)
    assert (ack(system, "8B"), ack(system, "B2 01")) == (NOT_IMPLEMENTED, ACCEPTED)
    ask(system, "A0")
    assert (ack(system, "8B"), ack(system, "95 06 0100")) == (ACCEPTED, NOT_IMPLEMENTED)
    assert system.commands == ["output_off"]
    assert system.sub_units[1].commands == ["system_test 1"]
    assert not system.sub_units[2].output_on


def test_system_shows_its_sub_units_alarms_and_lowest_charge():
    system = unit_9355(sub_units=3, redundant=True)
    system.sub_units[2].set_alarm(192, 12)
    system.sub_units[3].charge = 60
    system.set_mains(False)
    system.advance(180)
    assert (ask(system, "35")[79], system.charge) == (12, pytest.approx(50))
    assert ask(system, "31")[18:20] == h("5802")


@pytest.mark.parametrize(
    "make",
    [unit_9355, unit_minimal, unit_with_outlets, lambda: unit_9355(sub_units=2)],
)
def test_every_authorized_request_gets_a_well_formed_answer(make):
    chance, unit = random.Random(1), make()
    for _ in range(1500):
        code = chance.choice(list(unit.table))
        args = chance.choices((0, 1, 2, 3, 4, 0x20, 0xA0, 0xFF), k=chance.randrange(9))
        assert ask(unit, bytes([code, *args]).hex())
        unit.set_mains(chance.random() < 0.8)
        unit.advance(chance.choice((0.1, 100)))
        unit.xcp_mode = True
