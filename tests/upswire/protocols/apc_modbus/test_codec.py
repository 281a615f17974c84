from contextlib import suppress

from hypothesis import given, settings as hypothesis_settings, strategies as st
import pytest

from simulator.apc import REPORT_DESCRIPTOR
from simulator.apc.modbus import SIZES
from upswire import UpsError
from upswire.protocols.apc_modbus import (
    ApcDriver,
    groups,
    identity,
    measurements,
    settings,
    status,
)
from upswire.protocols.apc_modbus.codec import Field, Request, Tunnel
from upswire.protocols.apc_modbus.tables import alarms, blocks

BLOCKS = [each for each in vars(blocks).values() if isinstance(each, blocks.Block)]
ADDRESSES = [address for block in BLOCKS for address in block.addresses]
quick = hypothesis_settings(max_examples=150, deadline=None, database=None)


def test_the_notes_binary_point_example():
    assert round(Field(0, point=5, signed=True).number({0: 0xF8E6}), 1) == -56.8
    assert Field(0).encode(-1818) == [0xF8E6]


@pytest.mark.parametrize(
    "raw", [b"\0\0\0\0My UPS  ", b"My UPS\xff\xff\xff\xff\xff\xff", b"My UPS  \0\0\0\0"]
)
def test_text_loses_every_kind_of_padding(raw):
    image = {n: int.from_bytes(raw[2 * n : 2 * n + 2]) for n in range(6)}
    assert Field(0, 6).text(image) == "My UPS"


def test_text_is_written_padded_with_spaces():
    assert Field(0, 4).encode("My UPS") == [0x4D79, 0x2055, 0x5053, 0x2020]


def test_each_block_has_a_length_of_its_own_and_fits_one_report():
    counts = [block.count for block in BLOCKS]
    assert len(set(counts)) == len(counts)
    assert max(counts) <= 30


def test_no_block_splits_a_value():
    inside = {start + i for start, size in SIZES.items() for i in range(1, size)}
    edges = {edge for b in BLOCKS for edge in (b.address, b.address + b.count)}
    assert not edges & inside


def test_no_two_features_share_a_name():
    by_key = {(type(f).__name__ == "Alarm", f.key): f.name for f in ApcDriver.features}
    assert len(set(by_key.values())) == len(by_key)


@pytest.mark.parametrize(
    ("descriptor", "expected"),
    [
        (REPORT_DESCRIPTOR.hex(), Tunnel(0x90, 0x89)),
        ("8511 0bfc0086ff 9102 8512 0bfd0086ff 8102", Tunnel(0x11, 0x12)),
        ("0686ff 8501 a4 0584 8507 b4 09fc 9102 fe0100aa 09fd 8102", Tunnel(1, 1)),
        ("0584 8590 09fc 9102 8589 09fd 8102", None),
        ("0686ff 8590 09fc b102 8589 09fd 8102", None),
    ],
    ids=["usual", "full usages", "push and long item", "other page", "feature report"],
)
def test_report_numbers_come_from_the_descriptor(descriptor, expected):
    assert Tunnel.find(bytes.fromhex(f"7508 953f {descriptor}")) == expected


@quick
@given(st.binary(max_size=200), st.integers(0, len(REPORT_DESCRIPTOR)))
def test_any_descriptor_gives_usable_reports_or_none(junk, at):
    if tunnel := Tunnel.find(REPORT_DESCRIPTOR[:at] + junk + REPORT_DESCRIPTOR[at:]):
        assert len(tunnel.wrap(Request.read(1, blocks.STATUS))) == 64


@quick
@given(st.sampled_from([b"", b"\1\3\x36", b"\1\x83"]), st.binary(max_size=80))
def test_any_payload_is_a_whole_reply_or_a_refusal_or_neither(head, rest):
    if reply := Request.read(1, blocks.STATUS).parse(head + rest):
        with suppress(UpsError):
            assert len(reply.accepted()) == 27


@quick
@given(st.randoms(use_true_random=True))
def test_any_registers_give_declared_values(random):
    image = {
        address: random.choice((0, 0xFFFF, 1 << address % 16, random.getrandbits(16)))
        for address in ADDRESSES
    }
    present = groups.present(image)
    state = status.interpret(image, status.State(), present, None)
    meters = measurements.Meters.of(image)
    values = status.values(image, state) | meters.values(image)
    values |= identity.values(image)
    declared = {feature.key: feature for feature in ApcDriver.features}
    for key, value in values.items():
        assert value is None or value in (declared[key].states or [value])
    assert alarms.active(image).keys() <= declared.keys()
    assert len(set(groups.names(present, image).values())) == len(present)
    assert all(v is None or v > 0 for v in groups.countdowns(present, image).values())
    assert (identity.decode(image).model or "").isprintable()
    for stored in settings.present(present, image):
        assert isinstance(stored.decode(image), stored.setting.accepts.type | None)
