from contextlib import suppress

from hypothesis import given, settings, strategies as st
import pytest

from upswire import Identity
from upswire.errors import BadAnswerError
from upswire.protocols.megatec.codec import binary, qgs, text
from upswire.protocols.megatec.codec.replies import Flag, Rating
from upswire.protocols.megatec.status import State

LINE = b"(229.4 229.4 229.4 013 49.9 13.1 25.0 00001001"
# The two examples of Voltronic's document on QS.
P_LINE = bytes.fromhex("23 0600 2068 207001 2069 200c 2061a8 20280212d0 20d5 201e 2089")
T_LINE = bytes.fromhex(
    "23 0102 2065 207301 2065 2000 206000 2012c000 20cc203c 2089 2023"
)
SOUND = {
    text.parse_status: LINE,
    text.parse_rating: b"#230.0 008 24.00 50.0",
    text.parse_identity: b"#Maker           Model      V1.0      ",
    text.parse_extras: b"(099 02920 50.1 000.0 169 279 0 0000010000102000",
    binary.P.parse: P_LINE,
    binary.T.parse: T_LINE,
    qgs.parse_status: (
        b"(244.5 50.2 229.9 50.2 000.8 006 373.3 374.3 082.0 ---.- 026.4 100000000001"
    ),
    qgs.parse_battery: b"(082.0 06 01 100 102",
    qgs.parse_mode: b"(L",
    qgs.parse_warnings: b"(" + b"0" * 64,
    qgs.parse_model: b"(############G3K ###3000 80 1/1 230 230 06 12.0",
    qgs.parse_version: b"(VERFW:00072.07",
}
EDITS = st.lists(
    st.tuples(st.integers(0, 48), st.integers(0, 3), st.binary(max_size=3))
)


@pytest.mark.parametrize("parse", SOUND)
@settings(max_examples=40)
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
    form = "({:05.1f} {:05.1f} {:05.1f} {:03} 50.0 2.27 --.- {:08b}"
    line = text.parse_status(fragment + form.format(*volts, load, flags).encode())
    assert (line.input_voltage, line.fault_voltage, line.output_voltage) == volts
    assert (line.load, line.temperature, line.flags) == (load, None, flags)
    if not flags & Flag.MAINS_FAILED:
        assert State.of(line).mains


@given(at=st.integers(0, len(LINE) - 1), extra=st.binary(min_size=1, max_size=1))
def test_a_lost_or_extra_byte_never_shifts_a_value(at, extra):
    for damaged in (LINE[:at] + LINE[at + 1 :], LINE[:at] + extra + LINE[at:]):
        with suppress(BadAnswerError):
            assert text.parse_status(damaged) == text.parse_status(LINE)


@pytest.mark.parametrize("pad", [b" ", b"#"])
def test_numbers_may_be_padded(pad):
    line = b"(__9.4 229.4 229.4 _13 49.9 13.1 -5.0 00001001".replace(b"_", pad)
    status = text.parse_status(line)
    assert (status.input_voltage, status.load, status.temperature) == (9.4, 13, -5)


def test_only_one_flag_may_be_a_nul():
    with pytest.raises(BadAnswerError):
        text.parse_status(LINE[:-8] + b"\0\0001001".ljust(8, b"0"))


@pytest.mark.parametrize(
    ("line", "rating"),
    [
        (b"#220.0 3.4 036.0 50.0", Rating(220, 3.4, 36, 50)),
        (b"#000.0 0.0 00.00 00.0", Rating()),
        (b"#   .   .  12.00   . ", Rating(battery_voltage=12)),
        (b"#230.0 --- 11.50 --.-", Rating(230, None, 11.5, None)),
    ],
)
def test_ratings_come_in_several_forms(line, rating):
    assert text.parse_rating(line) == rating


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
    found = text.parse_identity(line)
    assert Identity(found.manufacturer, found.model) == Identity(*identity)


@pytest.mark.parametrize("parse", [p for p in SOUND if p is not text.parse_identity])
def test_no_reply_passes_for_another(parse):
    for other in SOUND.keys() - {parse}:
        with pytest.raises(BadAnswerError):
            parse(SOUND[other])


@pytest.mark.parametrize(
    ("query", "line", "values"),
    [
        (binary.P, P_LINE, (12.2, 230.6, 12, 50.0, 12.53)),
        (binary.T, T_LINE, (2.0, 227.8, 0, 50.0, 24.0)),
        # A bracket that is data, an escaped CR, and a period of 0.
        (
            binary.P,
            b"#(\1 h p\1 i (\0 \0\0 (\2\x12\xd0 \xd5 \x1e \x89",
            (81.6, 230.6, 13, 0, 12.53),
        ),
    ],
)
def test_a_binary_status_is_scaled(query, line, values):
    got = query.parse(line)
    volts = got.input_voltage, got.output_voltage
    assert (*volts, got.load, got.output_frequency, got.battery_voltage) == values
    assert State.of(got).status == "on_battery"


@pytest.mark.parametrize(
    ("byte", "rating"),
    [(0x23, Rating(230, None, 24, 50)), (0xE7, Rating(None, None, 48, 60))],
)
def test_the_ratings_byte_is_read(byte, rating):
    assert binary.parse_ratings(byte) == rating


@given(delay=st.integers(0, 600), off=st.integers(180, 9999 * 60))
def test_times_are_rounded_up_to_what_the_unit_can_do(delay, off):
    command = text.shutdown(delay, off)
    assert command[1:3] in [b".%d" % n for n in range(2, 10)] + [
        b"%02d" % n for n in range(1, 11)
    ]
    assert delay <= round(60 * float(command[1:3])) < delay + 60
    assert off <= 60 * int(command[4:]) < off + 60
    assert len(command) == len(b"S01R0003")
