"""Any bytes give a value or our own error."""

from contextlib import suppress
from functools import partial

from hypothesis import given, settings, strategies as st
import pytest

from simulator.xcp import unit_with_outlets
from simulator.xcp.wire import sequences
from upswire import UpsError
from upswire.protocols.xcp.codec import (
    battery,
    fields,
    formats,
    hawk,
    history,
    identity,
    port_blocks,
    status,
    waveform,
)
from upswire.protocols.xcp.codec.frames import Assembler, Block, FrameDecoder
from upswire.protocols.xcp.identity import Profile
from upswire.protocols.xcp.measurements import values
from upswire.protocols.xcp.measurements.metering import Metering
from upswire.protocols.xcp.settings import of_parameters
from upswire.protocols.xcp.status import verdict

quick = settings(max_examples=80, deadline=None, database=None)
# Small bytes make plausible counts, which take a parser further.
blocks = st.binary(max_size=200) | st.lists(st.integers(0, 5), max_size=80).map(bytes)
parse_status = partial(
    status.parse_status,
    identity.Configuration(valid_topology_bits=0xFF, valid_breaker_bits=0xFF),
)
PARSERS = [
    battery.parse_battery,
    battery.parse_test_results,
    fields.parse_field_list,
    fields.FIELDS[3].decode,
    fields.FIELDS[21].decode,
    hawk.parse_logged_event,
    hawk.parse_logged_test,
    hawk.parse_mimic,
    hawk.parse_places,
    history.parse_history,
    identity.parse_command_list,
    identity.parse_configuration,
    identity.parse_identification,
    identity.parse_limits,
    identity.parse_topology,
    port_blocks.parse_port_capabilities,
    port_blocks.parse_port_list,
    status.parse_outlets,
    parse_status,
    waveform.parse_waveform,
]


@pytest.mark.parametrize("parse", PARSERS)
@quick
@given(blocks)
def test_a_block_gives_a_value_or_our_error(parse, data):
    with suppress(UpsError):
        assert parse(data) is not None


@quick
@given(
    st.dictionaries(st.integers(1, 255), st.integers(1, 255)), blocks, st.integers(0, 4)
)
def test_any_meters_give_the_declared_readings(meter_map, data, phases):
    unit = unit_with_outlets()
    unit.meter_map = meter_map
    block = bytearray(unit.execute(b"\x31")[1])
    block[8] = phases
    identification = identity.parse_identification(bytes(block))
    metering = Metering(Profile(identification, identity.Configuration()))
    measures = formats.parse_measures(identification.meters, data)
    found, _ = metering.read(measures, None)
    assert found.keys() >= {each.key for each in metering.features}
    assert values.of_statistics(measures)


@quick
@given(blocks, blocks)
def test_any_limits_give_parameters(configuration, limits):
    found = of_parameters(
        identity.parse_configuration(configuration), identity.parse_limits(limits)
    )
    assert len(limits) <= 17 or "horn" in found


@quick
@given(st.binary(min_size=2, max_size=20), st.booleans())
def test_no_status_with_mains_and_without_the_alarm_is_an_outage(data, testing):
    block = parse_status(bytes([data[0], data[1] | 0x80]) + data[2:])
    assert not verdict.judge(
        block, {}, verdict.Verdict(), testing=testing, brief=True
    ).on_battery


@quick
@given(st.dictionaries(st.integers(1, 127), st.binary(max_size=9), min_size=1))
def test_the_pieces_of_a_history_hold_all_that_came(arrived):
    block = Block(2, dict(sorted(arrived.items())))
    if (parts := history.pieces(block)) is not None:
        assert b"".join(p for p in parts if isinstance(p, bytes)) == block.data


@pytest.mark.parametrize("ascii_mode", [False, True])
@quick
@given(blocks, st.binary(max_size=400), st.integers(1, 50))
def test_a_block_is_found_after_noise_however_it_is_split(
    ascii_mode, noise, data, size
):
    stream = b"".join(sequences(4, data))
    stream = stream.hex().upper().encode() if ascii_mode else stream
    decoder, assembler = FrameDecoder(ascii_mode=ascii_mode), Assembler()
    decoder.feed(noise)
    decoder.flush()
    pieces = (stream[n : n + size] for n in range(0, len(stream), size))
    *_, block = [assembler.add(f) for piece in pieces for f in decoder.feed(piece)]
    assert (block.complete, block.data, decoder.waiting) == (True, data, False)


@pytest.mark.parametrize("false_start", ["ab", "ab ab", "ab 03 02 81", "ab 04 79 81"])
def test_a_false_start_hides_no_frame(false_start):
    decoder = FrameDecoder()
    found = decoder.feed(bytes.fromhex(f"{false_start} ab 03 02 81 50 82 fd"))
    assert [frame.data for frame in found + decoder.flush()] == [b"\x50\x82"]
