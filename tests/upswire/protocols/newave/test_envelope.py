import pytest

import upswire
from upswire.errors import InvalidValueError
from upswire.protocols.newave import NewaveDriver
from upswire.protocols.newave.codec.envelope import Envelope, Frame

from .rig import BARE, FULL, config


@pytest.mark.parametrize(
    ("template", "checksum", "expected"),
    [
        (r"{type}{xid}{data}\r\n", "none", b"G0645\r\n"),
        ("{type}{xid}{data}\r", "none", b"G0645\r"),
        (r"  {Type}{ xid }{data}\r ", "none", b"G0645\r"),
        (r"\{{type}\\{xid}\t{data}\}", "none", b"{G\\0645\t}"),
        (r"\x02{address}{type}{xid}{data}\xfF", "none", b"\x02\x01G0645\xff"),
        (r"#{type}{xid}{data}{checksum}\r", "sum8", b"#G064539\r"),
        (r"#{type}{xid}{data}*{checksum}", "xor8", b"#G0645*49"),
    ],
)
def test_a_request_follows_its_template(template, checksum, expected):
    envelope = Envelope(template, r"{data}\r", checksum, r"\x01")
    assert envelope.wrap("G", 645) == expected


def test_only_sound_replies_for_our_address_are_unwrapped():
    good, wrong_sum = b"<01A01713DA>", b"<01A01714DA>"
    other_unit, echo = b"<02A01713DB>", b"<01G0171AD>"
    received = b"\xff" + wrong_sum + other_unit + good + echo + b"<01A"
    assert Envelope(**FULL).unwrap(received) == ([Frame(171, "3")], echo + b"<01A")


def test_a_checksum_after_the_end_mark_is_waited_for():
    envelope = Envelope(BARE["request_frame"], "{data}*{checksum}", "xor8")
    assert envelope.unwrap(b"3*1") == ([], b"3*1")
    assert envelope.unwrap(b"3*19") == ([Frame(None, "3")], b"")


@pytest.mark.parametrize(
    ("change", "name", "fault"),
    [
        ({"request_frame": None}, "request_frame", "is needed"),
        ({"request_frame": "{type}{data}>"}, "request_frame", "{xid} is missing"),
        ({"reply_frame": " "}, "reply_frame", "{data} is missing"),
        ({"reply_frame": "{crc}{data}>"}, "reply_frame", "{crc} is unknown"),
        ({"reply_frame": "{data}{data}>"}, "reply_frame", "{data} is repeated"),
        ({"reply_frame": r"{data}\q"}, "reply_frame", r"\q is a bad escape"),
        ({"reply_frame": r"{data}\x0"}, "reply_frame", r"\x is a bad escape"),
        ({"reply_frame": "{data}>\\"}, "reply_frame", "\\ is a bad escape"),
        ({"reply_frame": "{xid{data}>"}, "reply_frame", "{ has no partner"),
        ({"reply_frame": "{data}§"}, "reply_frame", "§ is not ASCII"),
        ({"reply_frame": "<{data}"}, "reply_frame", "where a reply ends"),
        ({"reply_frame": "{data},"}, "reply_frame", "where a reply ends"),
        ({"reply_frame": "{data}{checksum}>"}, "checksum", "choose sum8 or xor8"),
        ({"checksum": "sum8"}, "checksum", "neither frame has {checksum}"),
        ({"checksum": "crc"}, "checksum", "one of none, sum8, xor8"),
        ({"reply_frame": "{address}{data}>"}, "address", "is needed"),
        ({"address": "{xid}"}, "address", "cannot hold a field"),
        ({"voltage_scale": 0}, "voltage_scale", "at least"),
    ],
)
def test_a_faulty_envelope_is_refused_by_option_and_fault(change, name, fault):
    with pytest.raises(InvalidValueError) as raised:
        upswire.create_driver(config("/dev/null", BARE | change))
    assert raised.value.placeholders["name"] == name
    assert fault in str(raised.value)


def test_option_texts_hold_nothing_that_translations_take_for_syntax():
    for option in NewaveDriver.options:
        assert set("{}<>").isdisjoint(option.name + option.description)
