from contextlib import suppress

from hypothesis import given, strategies as st
import pytest

from upswire import Identity
from upswire.errors import BadAnswerError
from upswire.megatec import codec
from upswire.megatec.status import State

LINE = b"(229.4 229.4 229.4 013 49.9 13.1 25.0 00001001"
SOUND = {
    codec.parse_status: LINE,
    codec.parse_rating: b"#230.0 008 24.00 50.0",
    codec.parse_identity: b"#Maker           Model      V1.0      ",
    codec.parse_extras: b"(099 02920 50.1 000.0 169 279 0 0000010000102000",
}
EDITS = st.lists(
    st.tuples(st.integers(0, 48), st.integers(0, 3), st.binary(max_size=3))
)


@pytest.mark.parametrize("parse", SOUND)
@given(junk=st.binary(max_size=300), edits=EDITS)
def test_any_bytes_give_a_value_or_a_short_printable_error(parse, junk, edits):
    damaged = bytearray(SOUND[parse])
    for start, length, patch in edits:
        damaged[start : start + length] = patch
    for line in (junk, bytes(damaged)):
        try:
            said = repr(parse(line))
        except BadAnswerError as error:
            said = str(error)
        assert said.isprintable()
        assert len(said) < 400


@given(
    volts=st.tuples(*[st.integers(1, 9999)] * 3),
    load=st.integers(0, 999),
    flags=st.integers(0, 255),
    fragment=st.binary(max_size=50),
)
def test_a_status_is_read_behind_any_fragment(volts, load, flags, fragment):
    volts = tuple(tenths / 10 for tenths in volts)
    text = "({:05.1f} {:05.1f} {:05.1f} {:03} 50.0 2.27 --.- {:08b}"
    line = codec.parse_status(fragment + text.format(*volts, load, flags).encode())
    assert line == codec.StatusLine(*volts, load, 50.0, 2.27, None, flags)
    if not flags & codec.Flag.MAINS_FAILED:
        assert State.of(line).mains


@given(at=st.integers(0, len(LINE) - 1), extra=st.binary(min_size=1, max_size=1))
def test_a_lost_or_extra_byte_never_shifts_a_value(at, extra):
    for damaged in (LINE[:at] + LINE[at + 1 :], LINE[:at] + extra + LINE[at:]):
        with suppress(BadAnswerError):
            assert codec.parse_status(damaged) == codec.parse_status(LINE)


@pytest.mark.parametrize("pad", [b" ", b"#"])
def test_numbers_may_be_padded(pad):
    line = b"(__9.4 229.4 229.4 _13 49.9 13.1 -5.0 00001001".replace(b"_", pad)
    status = codec.parse_status(line)
    assert (status.input_voltage, status.load, status.temperature) == (9.4, 13, -5)


def test_only_one_flag_may_be_a_nul():
    with pytest.raises(BadAnswerError):
        codec.parse_status(LINE[:-8] + b"\0\0001001".ljust(8, b"0"))


@pytest.mark.parametrize(
    ("line", "rating"),
    [
        (b"#220.0 3.4 036.0 50.0", codec.Rating(220, 3.4, 36, 50)),
        (b"#000.0 0.0 00.00 00.0", codec.Rating()),
        (b"#230.0 --- 11.50 --.-", codec.Rating(230, None, 11.5, None)),
    ],
)
def test_ratings_come_in_several_forms(line, rating):
    assert codec.parse_rating(line) == rating


@pytest.mark.parametrize(
    ("line", "identity"),
    [
        (b"#Big Power Co    On Line 3K V 2       ", ("Big Power Co", "On Line 3K")),
        (b"#" + b" " * 37, (None, None)),
        (b"#" + b"2" * 37, (None, None)),
        (b"#\x1b[2J            Model      ", (None, "Model")),
    ],
)
def test_the_name_is_read_by_column(line, identity):
    found = codec.parse_identity(line)
    assert Identity(found.manufacturer, found.model) == Identity(*identity)


@pytest.mark.parametrize("parse", SOUND)
def test_no_reply_passes_for_another(parse):
    for other in SOUND.keys() - {parse}:
        with pytest.raises(BadAnswerError):
            parse(SOUND[other])


@given(delay=st.integers(0, 600), off=st.integers(180, 9999 * 60))
def test_times_are_rounded_up_to_what_the_unit_can_do(delay, off):
    command = codec.shutdown(delay, off)
    assert command[1:3] in [b".%d" % n for n in range(2, 10)] + [
        b"%02d" % n for n in range(1, 11)
    ]
    assert delay <= round(60 * float(command[1:3])) < delay + 60
    assert off <= 60 * int(command[4:]) < off + 60
    assert len(command) == len(b"S01R0003")
