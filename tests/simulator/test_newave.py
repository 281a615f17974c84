"""The simulated Newave unit against its document's tables."""

from datetime import datetime

import pytest

from simulator.newave import NewaveUnit


def make(**options):
    return NewaveUnit(
        request_frame="{type}{xid}{data}\r",
        reply_frame="{data}\r",
        scramble=lambda challenge: challenge + 1,
        **options,
    )


def ask(unit, request):
    replies = unit.receive(request.encode() + b"\r")
    return replies[0].data.decode()[:-1] if replies else None


def unlock(unit, level):
    ask(unit, f"X3022{level}{int(ask(unit, 'G3022'), 16) + 1:08X}")


@pytest.mark.parametrize(
    ("checksum", "sent", "answer"),
    [
        ("none", b"<01G0171>", b"<01A01711>"),
        ("sum8", b"<01G0171AD>", b"<01A01711D8>"),
        ("xor8", b"<01G01717D>", b"<01A017114A>"),
    ],
)
def test_envelope_follows_the_templates(checksum, sent, answer):
    frame = "<{address}{type}{xid}{data}{checksum}>"
    unit = NewaveUnit(
        request_frame=frame, reply_frame=frame, checksum=checksum, address="01"
    )
    stream = b"\xff<02G0171><01G0171FF>" + sent
    replies = [reply for byte in stream for reply in unit.receive(bytes([byte]))]
    assert [reply.data for reply in replies] == [answer]


def test_request_frame_without_an_end_is_rejected():
    with pytest.raises(ValueError, match="fixed text after"):
        NewaveUnit(request_frame="{type}{xid}{data}", reply_frame="{data}\r")


def test_status_word_follows_mains():
    unit = make()
    assert ask(unit, "G3017") == "80C280B3"
    unit.set_mains(False)
    assert ask(unit, "G3017") == "B0C2A0A0"
    assert ask(make(decimal=True), "G3017") == str(0x80C280B3)


@pytest.mark.parametrize(
    ("options", "bits"),
    [
        ({"alarms": {601, 608}}, "80808080808181"),
        ({"alarms": {626}}, "80808090808080"),
        ({"alarms": {3009}}, "80C08080808080"),
        ({"battery_status": 1, "output_source": 4}, "C4808080808080"),
    ],
)
def test_alarms_sit_where_the_table_puts_them(options, bits):
    assert ask(make(**options), "G0645") == bits


def test_measures_give_the_load_in_tenths():
    assert ask(make(), "G3024") == "30,100,229,231,228,230,230,230,12,13,11,300,325,275"


@pytest.mark.parametrize(
    ("xid", "value"),
    [("0105", "0012301"), ("0112", "SIM3"), ("0171", "1"), ("3025", "I:0100O:10010")],
)
def test_older_units_lack_the_newest_items(xid, value):
    assert ask(make(), f"G{xid}") == value
    assert ask(make(revision=1.7), f"G{xid}") is None


def test_events_come_five_at_a_time_and_resume():
    unit = make(age=1)
    for code in range(1, 7):
        unit.log_event(code)
    assert len(ask(unit, "G30215000000000000")) == 101
    assert ask(unit, "G30215000000050005") == "1000680C280B300000005"
    assert ask(unit, "G30215000000050006") == "0"
    assert ask(unit, "G3021100000004FFFF") == "1000180C280B300000005"


def test_unit_with_a_clock_stamps_the_calendar():
    unit = make(clock=datetime.fromisoformat("2006-06-15 13:30:45"))
    unit.log_event(1)
    assert unit.events[0].time == 0b1_00110_0110_01111_1_0001_011110_101101


def test_commands_need_the_password_for_thirty_minutes_at_a_time():
    unit = make(ack="OK", refusal="NO")
    assert ask(unit, "X08068100") == "NO"
    unlock(unit, 5)
    unit.advance(1799)
    assert ask(unit, "X08068100") == "OK"
    unit.advance(2)
    assert ask(unit, "X08060100") == "NO"
    assert unit.eco_mode
    assert unit.commands == ["806 8100"]


def test_password_serves_once_and_level_zero_locks():
    unit = make()
    unlock(unit, 5)
    overheard = unit.requests[-1]
    ask(unit, "X3022000000000")
    unit.receive(overheard)
    assert unit.access_level == 0


def test_functions_need_level_nine():
    unit = make(functions={7: lambda values: values[::-1]})
    unlock(unit, 5)
    assert ask(unit, "G3023071,2") is None
    unlock(unit, 9)
    assert ask(unit, "G3023071,2") == "2,1"


def test_board_takes_the_documents_example():
    unit = make()
    ask(unit, "X0170002123456,78")
    assert unit.boards == {0: ["123456", "78"]}
