import logging

from upswire.links.wire import WireLog


def dumped(wire, *private):
    return [line.partition(" ")[2] for line in wire.dump(private)]


def test_the_pieces_of_a_reply_are_joined():
    wire = WireLog()
    wire.sent(b"F\r")
    wire.received(b"#2")
    wire.received(b"30")
    assert dumped(wire) == ["> 46 0d", "< 23 32 33 30"]


def test_an_endless_stream_takes_bounded_room():
    wire = WireLog()
    for size in range(0, 5000, 10):
        wire.received(bytes(size))
    assert len(wire.transfers) == 60
    assert max(len(each.data) for each in wire.transfers) <= 1024


def test_a_private_text_is_hidden_even_if_framing_cuts_it():
    wire = WireLog()
    wire.received(b"\1AB12\2CD34\3")
    assert dumped(wire, "AB12CD34", "") == ["< 01 ** ** ** ** 02 ** ** ** ** 03"]


def test_a_secret_reaches_neither_the_record_nor_the_log(caplog):
    caplog.set_level(logging.DEBUG, "upswire")
    wire = WireLog()
    wire.sent(b"\1")
    wire.concealed = True
    wire.sent(b"password")
    wire.received(b"password")
    assert dumped(wire) == caplog.messages == ["> 01", "> (secret)", "< (secret)"]
