from hypothesis import given, strategies as st
import pytest

from simulator.nut.words import split
from upswire.errors import BadAnswerError
from upswire.protocols.nut.codec import MAX_LINE_BYTES, Reply, encode_request

LIST = b'BEGIN LIST VAR ups\nVAR ups a "1"\r\n\nVAR ups b ""\nEND LIST VAR ups\n'


def value_of(text):
    reply = Reply()
    assert reply.feed(b"BEGIN LIST VAR u\nVAR u a " + text + b"\nEND LIST VAR u\n")
    return reply.variables()["a"]


def test_a_list_is_whole_at_its_last_byte_however_it_is_split():
    reply = Reply()
    whole = [reply.feed(bytes([byte])) for byte in LIST]
    assert whole == [False] * (len(LIST) - 1) + [True]
    assert reply.variables() == {"a": "1", "b": ""}


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        (rb'"a \"b\" \\ \#1"', r'a "b" \ #1'),
        (b'"19" rack"', '19" rack'),
        (b"OL CHRG", "OL CHRG"),
        ('"Büro"'.encode(), "Büro"),
        ('"Büro"'.encode("latin-1"), "Büro"),
        (b'"a\x1b[2J\x00b  "', "a [2J b"),
        (b'"' + b"x" * 1000 + b'"', "x" * 200),
    ],
)
def test_a_value_is_one_short_line_of_printable_text(sent, read):
    assert value_of(sent) == read


def test_an_error_in_the_middle_of_a_list_replaces_it():
    reply = Reply()
    assert reply.feed(b'BEGIN LIST VAR ups\nVAR ups a "1"\nERR DATA-STALE\n')
    assert (reply.error, reply.variables()) == ("DATA-STALE", {})


def test_an_error_carries_no_free_text():
    reply = Reply()
    reply.feed(b"ERR hunter2 is wrong\n")
    assert reply.error == "UNKNOWN"


def test_an_endless_line_is_an_error():
    reply = Reply()
    assert not reply.feed(b"x" * MAX_LINE_BYTES)
    with pytest.raises(BadAnswerError, match="longer than 4096 bytes"):
        reply.feed(b"x")


@given(st.text(min_size=1).filter(str.isprintable))
def test_a_server_reads_any_password_as_one_word(password):
    assert split(encode_request(["PASSWORD", password])) == ["PASSWORD", password]
