from contextlib import suppress

from hypothesis import given, strategies as st
import pytest

from simulator.usb_hid import KEYBOARD, BackUps, CyberPower, Eaton, TrippLite
from upswire.links.descriptor import (
    BadDescriptorError,
    ReportKind,
    applications,
    parse,
)

SOUND = [
    make().identity.interfaces[0].report_descriptor
    for make in (BackUps, CyberPower, Eaton, TrippLite)
]


@st.composite
def damaged_descriptors(draw):
    data = bytearray(draw(st.sampled_from(SOUND)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data) - 1))
        data[at : at + draw(st.integers(0, 2))] = draw(st.binary(max_size=2))
    return bytes(data)


def fields(text):
    return parse(bytes.fromhex(text)).fields


def test_offsets_run_per_report_and_kind_and_carry_on():
    descriptor = parse(
        bytes.fromhex(
            "0584 7504 9501 8501 0930 b102 0931 8102"
            "8502 0932 b102 8501 b101 0933 b103"  # padding has no usage
        )
    )
    assert [(f.usage & 0xFF, f.report, f.offset) for f in descriptor.fields] == [
        (0x30, 1, 0),
        (0x31, 1, 0),
        (0x32, 2, 0),
        (0x33, 1, 8),
    ]
    assert descriptor.lengths[ReportKind.FEATURE, 1] == 3


def test_global_items_stay_in_force_until_they_are_popped():
    found = fields(
        "0584 7508 9501 550f a4 5507 091a a182 0930 b102 c0 "
        "0931 b102 b4 0b66008500 b102"
    )
    assert [each.exponent for each in found] == [7, 7, -1]
    assert [(step.usage, step.index) for step in found[0].path] == [(0x84_001A, 2)]
    assert found[2].usage == 0x85_0066


@pytest.mark.parametrize(
    ("limits", "report", "value"),
    [
        ("1500 25ff", "01 6809", 2408),  # neither masked, nor signed by the byte 0xff
        ("160401 260e01", "01 ee00", 238),  # not clamped to 260
        ("15ff 26ff7f", "01 ffff", -1),
        ("1500 25ff", "01 68", None),
        ("1500 25ff", "02 6809", None),
    ],
)
def test_a_value_is_what_its_bits_say(limits, report, value):
    [field] = fields(f"0584 8501 7510 9501 {limits} 0930 b102")
    assert field.decode(bytes.fromhex(report)) == value


def test_a_count_that_has_leaked_makes_no_more_values():
    [field] = fields("0584 8501 7510 9517 fe02aabbcc 0930 b102")
    assert field.decode(b"\1\xe8\0") == 232


def test_a_keyboard_is_known_by_its_application():
    assert applications(KEYBOARD.report_descriptor) == {0x01_0006}
    assert not parse(KEYBOARD.report_descriptor).numbered


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0584" * 2049, "longer than 4096 bytes"),
        ("a100" * 33, "nested too deeply"),
        ("a4" * 33, "nested too deeply"),
        ("7508 97ffffffff b102", "a report of 4294967295 bytes"),
        ("77ffffffff 9501 b102", "a value of 4294967295 bits"),
        ("7501 97ffff0100 1900 2bffffffff b102", "too many values"),
        ("860001 b102", "a report number of 256"),
        ("c0", "not open"),
        ("b4", "never saved"),
        ("26ff", "in the middle of an item"),
    ],
    ids=lambda value: value[:24],
)
def test_nonsense_is_refused_with_the_reason(text, said):
    with pytest.raises(BadDescriptorError, match=said):
        fields(text)


@given(st.binary(max_size=200) | damaged_descriptors())
def test_any_bytes_are_refused_or_give_fields_that_fit_their_reports(data):
    applications(data)
    with suppress(BadDescriptorError):
        descriptor = parse(data)
        for field in descriptor.fields:
            assert field.end <= descriptor.lengths[field.kind, field.report]


@given(st.integers(0, 20), st.integers(1, 32), st.binary(min_size=8), st.data())
def test_a_write_changes_its_own_bits_and_no_others(offset, size, body, data):
    before, field, after = fields(
        f"8501 15ff 9501 75{offset + 1:02x} 0901 b102 75{size:02x} 0902 b102"
        "7508 0903 b102"
    )
    raw = data.draw(st.integers(-(2 ** (size - 1)), 2 ** (size - 1) - 1))
    report = b"\1" + body
    written = field.encode(report, raw)
    assert (field.decode(written), len(written)) == (raw, len(report))
    assert [f.decode(written) for f in (before, after)] == [
        f.decode(report) for f in (before, after)
    ]
