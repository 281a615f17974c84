"""Any input gives a value or our own error."""

from contextlib import suppress
from datetime import date

from hypothesis import given, settings, strategies as st
import pytest

from upswire.errors import BadAnswerError, InvalidValueError
from upswire.protocols.newave.codec import items
from upswire.protocols.newave.codec.envelope import (
    MAX_BUFFER_BYTES,
    MAX_DATA_CHARACTERS,
    Envelope,
)
from upswire.protocols.newave.codec.events import START, Event, page_after
from upswire.protocols.newave.history import entry
from upswire.protocols.newave.status import interpret

from .rig import BARE, FULL

quick = settings(max_examples=60, deadline=None, database=None)
longs = st.integers(0, 2**32 - 1)

SAMPLES = [
    (items.STATUS, "80C280B3"),
    (items.status_mask(16), "3F7F7173"),
    (items.command_mask(10), "4977"),
    (items.ALARMS, "80808080808080"),
    (items.MEASURES, "30,100,229,231,228,230,230,230,12,13,11,300,325,275"),
    (items.RELAYS, "I:01O:1"),
    (items.MODEL, "SIM3"),
    (items.UNIT_ID, "ABX0012301"),
    (items.SLOT, "3"),
    (items.CHALLENGE, "0123ABCD"),
    (page_after(START), "1010180C280B300000005"),
]


@pytest.mark.parametrize(("query", "sample"), SAMPLES, ids=lambda x: str(x)[:14])
@quick
@given(text=st.text(), start=st.integers(0, 60), length=st.integers(0, 60))
def test_a_payload_gives_a_value_or_our_error(query, sample, text, start, length):
    with suppress(BadAnswerError):
        assert query.parse(sample[:start] + text + sample[start + length :]) is not None


@pytest.mark.parametrize(
    ("query", "text"),
    [
        (items.STATUS, "00C280B3"),
        (items.STATUS, str(0x1_80C2_80B3)),
        (items.command_mask(10), "65536"),
        (items.ALARMS, "80808080808000"),
        (items.MEASURES, "1,2,3"),
        (items.MODEL, "80C280B3"),
        (items.SLOT, "6"),
        (page_after(START), "2010180C280B300000005"),
    ],
)
def test_a_payload_that_breaks_the_documents_form_is_refused(query, text):
    with pytest.raises(BadAnswerError):
        query.parse(text)


@quick
@given(longs)
def test_the_fixed_bits_tell_hex_from_decimal(bits):
    bits |= 0x8080_8080
    assert items.STATUS.parse(f"{bits:08X}") == items.StatusWord(bits, 16)
    assert items.STATUS.parse(str(bits)) == items.StatusWord(bits, 10)


@quick
@given(longs, longs, longs)
def test_bits_outside_the_mask_change_nothing(word, mask, junk):
    assert interpret(word ^ junk & ~mask, mask) == interpret(word, mask)


@quick
@given(longs, longs, st.dates() | st.just(date.max))
def test_any_event_can_be_described(status, time, installed):
    described = entry(Event(1, status, time), 0xFFFF_FFFF, installed)
    assert int(described.details["raw_time"], 16) == time


@quick
@given(st.sampled_from([FULL, BARE]), st.binary(), st.integers(1, 400))
def test_any_bytes_unwrap_within_the_limits(templates, data, times):
    frames, rest = Envelope(**templates).unwrap(data * times)
    assert len(rest) <= MAX_BUFFER_BYTES
    assert all(len(frame.data) <= MAX_DATA_CHARACTERS for frame in frames)


@quick
@given(st.lists(st.text(max_size=2) | st.sampled_from(["{", "\\", "\\x", "{xid}"])))
def test_any_template_works_or_is_refused(pieces):
    template = "{type}{xid}{data}" + "".join(pieces)
    with suppress(InvalidValueError):
        envelope = Envelope(template, template)
        assert envelope.unwrap(envelope.wrap("A", 171, "3"))[0][0].data == "3"
