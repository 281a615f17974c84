"""Bytes from real units, from the NUT project's tracker, source comments and list."""

import struct

import pytest

from simulator.xcp import unit_minimal
from upswire.protocols.xcp.codec.battery import Battery, parse_battery
from upswire.protocols.xcp.codec.frames import FrameDecoder

from .rig import answering, picked

# A 700 VA Powerware 3105: https://github.com/networkupstools/nut/issues/769
IDENTIFICATION = (
    "0280006000000e00010010504f57455257415245205550532020205c" + "00" * 91 + "f016"
)
CONFIGURATION = (
    "c201210c0000f401f000320000000000b800000000000000000000000000000000000000"
    "8000600000000000000000113130333030343235342d353539312020"
)
LIMITS = "f000320008004330f40100000000000001"
# The capture ends where the alarm map begins, so the rest of that block is made up.
REST = "00" * 22 + "4000"


def test_frames_of_a_3105_are_found_across_reads_and_stray_bytes():
    stream = bytes.fromhex(
        f"ab017901{IDENTIFICATION}43 ab0302815082fd 0000"
        f"ab064081{CONFIGURATION}da ab090281323b5c"
    )
    decoder = FrameDecoder()
    found = [
        f for n in range(0, len(stream), 8) for f in decoder.feed(stream[n : n + 8])
    ]
    assert [(each.block, each.last, each.data.hex()) for each in found] == [
        (0x01, False, IDENTIFICATION),
        (0x03, True, "5082"),
        (0x06, True, CONFIGURATION),
        (0x09, True, "323b"),
    ]


async def test_a_3105(attach):
    blocks = {0x31: IDENTIFICATION + REST, 0x33: "5082", 0x36: CONFIGURATION}
    rig = await attach(answering(unit_minimal(), blocks | {0x3C: LIMITS}))
    identity, configuration = rig.ups.identity, rig.ups.profile.configuration
    assert (identity.model, identity.serial_number) == ("POWERWARE UPS 3105", None)
    assert (configuration.machine_code, configuration.limits_size) == (450, 17)
    assert rig.ups.snapshot.status == "online"
    expected = {
        "mains": True,
        "processor_versions": "0.80, 0.60",
        "rated_apparent_power": 700,
        "rated_power": 400,
        "protocol_revision": "C0",
        "frequency_tolerance": 5.0,
        "low_battery_time": 60,
        "line_events": 0,
        # A bit that is set but not valid, a byte past the end, and a refused block.
        "output_breaker_closed": "absent",
        "horn": "absent",
        "test_result": "absent",
        "load": "absent",
    }
    assert picked(rig.values, expected) == expected


# https://github.com/networkupstools/nut/blob/6c63f7745ab58a8bde1725d94551b912c550ac58/drivers/bcmxcp.c
@pytest.mark.parametrize(
    ("data", "expected"),
    [
        pytest.param(
            "0200781d4200e017421e0000000000000000000103",
            Battery(2, 39.37, 37.97, 30, chargers=(3,)),
            id="5115 RM",
        ),
        pytest.param(
            "030ad725420ad72542009a196d43cdcc4c3e01000103",
            Battery(3, 41.46, 41.46, None, 237.1, 0.2, (0,), (3,)),
            id="9130",
        ),
    ],
)
def test_battery_blocks_that_end_after_the_chargers(data, expected):
    assert parse_battery(bytes.fromhex(data)) == expected


# The map of a 5110, with made-up values:
# http://lists.alioth.debian.org/pipermail/nut-upsuser/attachments/20140216/c6187f77/attachment-0001.html
async def test_the_meters_of_a_5110(attach):
    meters = {
        "output_frequency": (28, 50.0),
        "input_frequency": (29, 49.9),
        "battery_voltage": (34, 13.6),
        "battery_cutoff_voltage": (42, 10),
        "low_battery_voltage": (44, 11),
        "load": (48, 20),
        "input_voltage": (57, 231),
        "output_current": (66, 0.2),
        "rated_current": (69, 1.3),
        "output_voltage": (79, 229),
        "line_events": (92, 7),
    }
    unit, block = unit_minimal(), b""
    for number, value in meters.values():
        unit.meter_map[number] = 0xF0 if isinstance(value, int) else 0x51
        block += struct.pack("<i" if isinstance(value, int) else "<f", value)
    rig = await attach(answering(unit, {0x34: block.hex()}))
    assert picked(rig.values, meters) == {key: v for key, (_, v) in meters.items()}
    assert (rig.values["power"], rig.ups.snapshot.estimated) == (80, {"power"})
    assert "battery_charge" not in rig.values
