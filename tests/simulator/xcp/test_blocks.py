"""The units' bytes against those that the documents print, and a real 3105's."""

from datetime import datetime
import struct

import pytest

from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets

from .host import ACCEPTED, BUSY, OUT_OF_RANGE, ack, ask, frames

h = bytes.fromhex


def test_9355_identity_has_the_printed_sequences():
    first, meters, alarms, last = (part[:-1] for part in frames(unit_9355(), "31"))
    assert first[:7] == h("AB 01 2B 01 08 0000")
    assert first[21:] == h("00 2C01 03 78 14") + b"Powerware 9355      "
    assert meters == h(
        f"AB 01 5D 02 5C {'00' * 18} 515151 51 00 51 00 42 00 41414141 00 515151 E2"
        "0000000000 515151 00 5151 000000000000 515151 515151 000000 41 0000 515151"
        "515151 51 E0 E1 00000000 515151 00 515151 51 0000000000 F0"
    )
    assert alarms == h(
        "AB 01 22 03 21 FFDF2FFF4787A10BD04D0050C00FC0021000"
        "24A0FF430190854E09F90300000040"
    )
    assert last == h("AB 01 10 84 5000 00 0000 0000 0300 3D 2100 0000 6100")


def test_9355_can_miscount_as_its_document_does():
    unit = unit_9355(printed_counts=True)
    assert ask(unit, "31")[-2:] == h("6000")
    assert ask(unit, "40")[:2] == h("1E 01")
    assert (len(ask(unit, "35")), len(ask(unit, "40"))) == (97, 33)


@pytest.mark.parametrize(
    ("sub_units", "request_", "lengths"),
    [
        (0, "34", [64, 64, 44]),
        (2, "34", [64, 64, 32]),
        (0, "35", [96, 1]),
        (0, "36", [80]),
        (0, "46 FFFF", [64]),
        (0, "96 FFFF", [58]),
    ],
)
def test_9355_blocks_have_the_printed_lengths(sub_units, request_, lengths):
    parts = frames(unit_9355(sub_units=sub_units), request_)
    assert [part[2] for part in parts] == lengths


@pytest.mark.parametrize(
    ("make", "request_", "printed"),
    [
        (unit_9355, "33 00", "03 13 81 50 D3 00 9C 05 FFFF00000000 FFFF00000000 FFFF"),
        (unit_9355, "3B", f"0B 15 81 02 {'00' * 18} 01 04"),
        (
            unit_9355,
            "3C",
            (
                "0C 1F 81 E600 3700 0E01 4330 C800 C300 FD00 0300 01 01 B500 1601 1E00"
                "00 00 5F 0000 00 00"
            ),
        ),
        (unit_9355, "3F", "0F 04 81 01 02 00 00"),
        (unit_9355, "42 00", "12 0D 81 01 04 B004 6009 8025 004B 3D C800"),
        (unit_9355, "43", "13 03 81 4200 00"),
        (unit_9355, "50 FF 01 07 02", "09 05 81 31 50 FF 01 02"),
        (unit_9355, "95 FF 0000", "09 04 81 31 95 FF 06"),
        (unit_9355, "98 00 FF 0000", "09 05 81 31 98 01 FF 01"),
        (unit_9355, "99 FF 00", "09 04 81 31 99 FF 0C"),
        (unit_9355, "9A FF", "09 07 81 31 9A FF 00 01 02 03"),
        (unit_9355, "9A 00", "09 04 81 31 9A 00 02"),
        (unit_9355, "B2 FF", "09 07 81 31 B2 FF 01 02 03 04"),
        (unit_with_outlets, "8A 2C01", "09 04 81 31 8A 2C 01"),
        (unit_with_outlets, "99 FF 00", "09 04 81 31 99 FF 04"),
        (unit_with_outlets, "3A FF 0000000000", "09 09 81 31 3A FF 05 06 09 0A 0B 0C"),
    ],
)
def test_reply_is_as_printed(make, request_, printed):
    assert [part[1:-1] for part in frames(make(), request_)] == [h(printed)]


# A Powerware 3105, from https://github.com/networkupstools/nut/issues/769.
@pytest.mark.parametrize(
    ("request_", "captured"),
    [
        (
            "31",
            (
                "ab0179010280006000000e00010010504f57455257415245205550532020205c"
                f"{'00' * 91}f01643"
            ),
        ),
        ("33", "ab0302815082fd"),
        (
            "36",
            (
                "ab064081c201210c0000f401f000320000000000b800000000000000000000000000"
                "0000000000008000600000000000000000113130333030343235342d353539312020da"
            ),
        ),
        ("3B", "ab090281323b5c"),
        ("3C", "ab0c1181f000320008004330f4010000000000000124"),
    ],
)
def test_minimal_unit_sends_what_a_3105_sent(request_, captured):
    assert frames(unit_minimal(), request_)[0] == h(captured)


def test_identity_states_the_true_size_of_each_block():
    unit = unit_with_outlets(outlet_entry_size=8)
    sizes = struct.unpack("<3H", ask(unit, "31")[-6:])
    assert sizes == tuple(len(ask(unit, code)) for code in ("40", "41", "35"))
    limits = ask(unit, "3C")
    assert ask(unit, "36")[47] == len(limits) == 32 + 3 * limits[31]
    assert limits[-3:] == h("81 2143")


@pytest.mark.parametrize(
    ("clock_format", "expected"),
    [
        ("binary", "17070514 6326060F"),
        ("bcd", "230705A0 99380615"),
        ("julian", "04020520 99380615"),
    ],
)
def test_clock_meters_follow_the_set_time(clock_format, expected):
    unit = unit_9355()
    unit.clock_format = clock_format
    assert ack(unit, "90 A0050723 15063899") == ACCEPTED
    assert ask(unit, "34")[132:140] == h(expected)


def test_meter_formats_match_the_examples():
    unit = unit_with_outlets()
    unit.meter_map = {1: 0x51, 2: 0xF8, 3: 0xF0, 4: 0xE2}
    unit.meters = {1: 3.141592654, 2: 59.75, 3: -2, 4: 600}
    assert ask(unit, "34") == h("DB0F4940 C03B0000 FEFFFFFF 58020000")


def test_battery_strings_match_the_example():
    row = struct.pack("<BBfB4f", 100, 37, 1.2, 4, 11.8, 11.9, 12.0, 12.1)
    assert ask(unit_with_outlets(), "3B")[18:] == b"".join(
        (h("05 0202060202 01 04 05"), b"\x19I1", row, b"\x19I2", row, b"\0")
    ) + b"".join((b"\x19I4", row, b"\x02E1"))


def test_history_entry_matches_the_example():
    unit = unit_with_outlets()
    unit.clock = datetime.fromisoformat("1998-03-13T08:57:38.10")
    unit.set_alarm(193)
    assert ask(unit, "32")[-9:] == h("8301 03 13 98 08 57 38 10")


def test_history_range_is_repeated_only_while_the_history_is_unchanged():
    unit = unit_with_outlets()
    unit.fill_history(200)
    assert len(frames(unit, "32")) == 15
    assert ask(unit, "32 A406 0707") == ask(unit, "32")[1700:]
    assert ack(unit, "32 A406 0807") == OUT_OF_RANGE
    unit.set_mains(False)
    assert ack(unit, "32 A406 0707") == BUSY


def test_hawk_logs_are_circular():
    unit = unit_with_outlets()
    unit.fill_history(399)
    unit.log(193)
    entry = ask(unit, "58 03 00 0100")
    assert entry[:8] == h("03 00 0100 9001 0100")
    assert (entry[15:17], len(entry)) == (h("C100"), 80)
    assert ask(unit, "58 02 00 0100") == h("02 00 0000 0000 0100") + bytes(42)
    assert frames(unit, "58 01 00")[0][1:5] == h("58 1F 81 04")


def test_waveform_scales_to_the_metered_voltage():
    block = ask(unit_with_outlets(), "3A 0B 01 8813 0400")
    *_, offset, scale, _, count = struct.unpack_from("<BBHhfBH", block)
    volts = [(n - offset) * scale for n in struct.unpack_from(f"<{count}h", block, 13)]
    assert volts == pytest.approx([0, 325.3, 0, -325.3], abs=0.1)


def test_statistics_count_an_outage_by_its_length():
    unit = unit_with_outlets()
    unit.set_mains(False)
    unit.advance(90)
    unit.set_mains(True)
    counts = struct.unpack_from("<18i", ask(unit, "38"))
    assert counts == (0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 90, 0, 90, 0)


def test_any_alarm_can_join_the_map_until_the_host_has_read_it():
    unit = unit_minimal()
    unit.set_alarm(323, 46)
    assert ask(unit, "35")[-1] == 46
    ask(unit, "31")
    with pytest.raises(ValueError, match="alarm 300 is not in the map"):
        unit.set_alarm(300)
