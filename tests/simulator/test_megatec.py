"""The simulated Megatec unit against its document's bytes and timer rules."""

import pytest

from simulator.megatec import MegatecUnit

MAINS_FAILED, LOW, REGULATING, TESTING, SHUTDOWN, BEEPER = 7, 6, 5, 2, 1, 0


def ask(unit, request):
    return b"".join(reply.data for reply in unit.receive(request.encode() + b"\r"))


def fields(unit):
    return ask(unit, unit.dialect)[1:].decode().split()


def bit(unit, number):
    return fields(unit)[7][7 - number] == "1"


def assert_output_switches_after(unit, seconds, *, on):
    unit.advance(seconds - 0.5)
    assert unit.output_on is not on
    unit.advance(1)
    assert unit.output_on is on


def test_status_is_the_documents_example():
    unit = MegatecUnit(
        online=True,
        input_voltage=208.4,
        nominal_frequency=59.9,
        temperature=35,
        bypass=True,
        failed=True,
        beeper=False,
        stuck_bits={LOW: False},
    )
    unit.load, unit.charge = 34, 0
    unit.dip(140)
    assert ask(unit, "Q1") == b"(208.4 140.0 208.4 034 59.9 2.05 35.0 00110000\r"
    assert fields(unit)[1] == "208.4"


def test_rating_and_identity_have_fixed_columns():
    unit = MegatecUnit(maker="", model="MicroSinus", version="V5.15C0503", cells=96)
    assert ask(unit, "I") == b"#                MicroSinus V5.15C0503\r"
    assert ask(unit, "F") == b"#230.0 006 192.0 50.0\r"


def test_qs_unit_answers_as_a_salicru_sps_one_does():
    unit = MegatecUnit(dialect="QS", qs_letter="H", nominal_frequency=50.1)
    unit.load, unit.charge, unit.full_runtime = 0, 99, 2920 / 0.99
    assert ask(unit, "M") == b"H\r"
    assert ask(unit, "QI") == b"(099 02920 50.1 000.0 169 279 0 0000010000102000\r"
    assert ask(unit, "Q1") == b"Q1\r"
    assert ask(unit, "S01") == b"S01\r"


def test_request_may_be_split_anywhere():
    unit = MegatecUnit()
    assert unit.receive(b"Q") == []
    assert len(ask(unit, "1")) == 47
    assert (unit.requests, unit.commands) == ([b"Q1"], [])


@pytest.mark.parametrize("text", ["QS", "D", "T00", "T1", "S.1", "S11", "S01R3"])
def test_unknown_request_is_echoed(text):
    unit = MegatecUnit()
    assert ask(unit, text) == text.encode() + b"\r"
    assert unit.commands == []


@pytest.mark.parametrize(
    ("options", "text", "answer"),
    [
        ({}, "Q\x01", b"@\r"),
        ({"garble_next": 1}, "Q1", b"@\r"),
        ({"refusal": b"(NAK"}, "M", b"(NAK\r"),
        ({"refusal": b""}, "M", b""),
        ({"ack": b"ACK"}, "Q", b"ACK\r"),
        ({"terminator": b""}, "F", b"#230.0 006 24.00 50.0"),
        ({"replies": {b"Q1": b"UPS No Ack"}}, "Q1", b"UPS No Ack"),
    ],
)
def test_quirks_change_the_answer(options, text, answer):
    assert ask(MegatecUnit(**options), text) == answer


def test_hung_unit_is_silent_until_it_restarts():
    unit = MegatecUnit(hangs_on=[b"F"])
    assert ask(unit, "F") == ask(unit, "Q1") == b""
    unit.restart()
    assert len(ask(unit, "Q1")) == 47


def test_beeper_toggles():
    unit = MegatecUnit()
    for expected in (False, True):
        assert ask(unit, "Q") == b""
        assert bit(unit, BEEPER) is expected


@pytest.mark.parametrize(("volts", "output"), [(200, "230.0"), (260, "221.0")])
def test_standby_unit_regulates(volts, output):
    unit = MegatecUnit(input_voltage=volts)
    assert fields(unit)[2] == output
    assert bit(unit, REGULATING)


def test_outage_drains_the_battery_and_drops_the_load():
    unit = MegatecUnit()
    floating = float(fields(unit)[5])
    unit.set_mains(False)
    sagging = float(fields(unit)[5])
    unit.advance(1500)
    assert floating > sagging > float(fields(unit)[5])
    assert bit(unit, MAINS_FAILED)
    assert bit(unit, LOW)
    unit.advance(301)
    assert not unit.output_on
    unit.set_mains(True)
    assert_output_switches_after(unit, 10, on=True)


@pytest.mark.parametrize(
    ("command", "seconds"), [("T", 10), ("T02", 120), ("TL", 1440), ("T99", 1440)]
)
def test_battery_test_ends_on_time_or_when_low(command, seconds):
    unit = MegatecUnit()
    ask(unit, command)
    unit.advance(seconds - 1)
    assert bit(unit, TESTING)
    assert not bit(unit, MAINS_FAILED)
    unit.advance(3)
    assert not bit(unit, TESTING)


def test_battery_test_can_be_cancelled():
    unit = MegatecUnit()
    ask(unit, "TL")
    ask(unit, "CT")
    assert not bit(unit, TESTING)


@pytest.mark.parametrize(
    ("command", "delay", "off_for"), [("S.3", 18, 10), ("S01R0003", 60, 180)]
)
def test_shutdown_cuts_the_output_even_on_mains(command, delay, off_for):
    unit = MegatecUnit()
    ask(unit, command)
    assert bit(unit, SHUTDOWN)
    assert_output_switches_after(unit, delay, on=False)
    assert_output_switches_after(unit, off_for - 0.5, on=True)
    assert not bit(unit, SHUTDOWN)


@pytest.mark.parametrize(("dialect", "seconds"), [("Q1", 10), ("QS", 180)])
def test_restore_waits_for_mains(dialect, seconds):
    unit = MegatecUnit(dialect=dialect)
    unit.set_mains(False)
    ask(unit, "S.2R0003")
    unit.advance(3600)
    unit.set_mains(True)
    assert_output_switches_after(unit, seconds, on=True)


def test_low_battery_cuts_the_countdown_short():
    unit = MegatecUnit()
    unit.set_mains(False)
    unit.charge = 21
    ask(unit, "S10")
    unit.advance(20)
    assert not unit.output_on


def test_cancel_stops_a_countdown():
    unit = MegatecUnit()
    ask(unit, "S.2R0003")
    ask(unit, "C")
    unit.advance(60)
    assert unit.output_on


def test_cancel_restores_the_output_after_ten_seconds_off():
    unit = MegatecUnit()
    ask(unit, "S.2R9999")
    unit.advance(15)
    ask(unit, "C")
    assert_output_switches_after(unit, 7, on=True)


@pytest.mark.parametrize(
    ("early", "command"), [(False, "S.2R0000"), (True, "S.2R0002")]
)
def test_output_can_stay_off_for_good(early, command):
    unit = MegatecUnit(early_firmware=early)
    ask(unit, command)
    unit.advance(86400)
    assert not unit.output_on


def test_immediate_off_can_disable_backup_instead():
    unit = MegatecUnit(s00_disables_backup=True)
    ask(unit, "S00R0000")
    assert unit.output_on
    unit.set_mains(False)
    assert not unit.output_on
