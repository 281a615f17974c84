"""Each kind of quirk, on the least descriptor that has it."""

from contextlib import suppress
import math

from hypothesis import given, strategies as st
import pytest

from tests.upswire.links.test_descriptor import damaged_descriptors
from upswire.driver.power_device import points
from upswire.driver.power_device.gauge import gauges
from upswire.driver.power_device.quirks import quirks_of
from upswire.links.descriptor import BadDescriptorError, parse
from upswire.protocols.usb_hid import tables

VOLT, WATT, HERTZ, KELVIN = "6721d1f000", "6621d1", "6601f0", "6701000100"
INPUT, OUTPUT, BATTERY, SUMMARY = "091aa100", "091ca100", "0912a100", "0924a100"
MINUTES = "15ff 26ff7f 35c4 47c4ff1d00"
ANYONE, CYBERPOWER = (0x1209, 1), (0x0764, 0x0501)
POINTS = {each.key: each for each in (*points.STANDARD, *tables.points_of(ANYONE))}


def read(key, where, items, raw, ids=ANYONE, rated=None):
    closing = "c0" * (1 + where.count("a1"))
    text = f"0584 0904 a101 8501 7510 9501 {where} {items} b102 {closing}"
    found = gauges(parse(bytes.fromhex(text)), quirks_of(ids), POINTS[key])
    report = b"\1" + raw.to_bytes(4, "little")
    return found[0].value(report, rated) if found else "absent"


@pytest.mark.parametrize(
    ("key", "where", "items", "raw", "value"),
    [
        ("input_voltage", INPUT, f"{VOLT} 5507 0930", 232, 232),
        ("input_voltage", INPUT, f"{VOLT} 5505 0930", 23210, 232.1),
        ("input_voltage", INPUT, f"{VOLT} 5501 0930", 1214, 121.4),
        ("input_voltage", INPUT, "0930", 228, 228),
        ("input_voltage", INPUT, "154b 268c00 0930", 237, 237),
        ("output_voltage", OUTPUT, f"{VOLT} 5501 26ff00 0930", 2408, 240.8),
        ("input_voltage", "091aa181", "0930", 228, 228),
        ("input_voltage", "091aa182", "0930", 228, "absent"),
        ("input_voltage", INPUT, "26ff00 3550 464f01 0930", 150, 230),
        ("input_voltage", INPUT, f"{MINUTES} 1500 0930", 230, 230),
        ("input_frequency", INPUT, f"{HERTZ} 550f 0932", 501, 50.1),
        ("input_frequency", INPUT, f"{HERTZ} 5501 0932", 605, 60.5),
        ("battery_voltage", SUMMARY + INPUT, "0930", 230, "absent"),
        ("load", OUTPUT, f"{VOLT} 5505 0935", 16, 16),
        ("battery_runtime", SUMMARY, "0585 0968", 65535, None),
        ("battery_runtime", SUMMARY, "0585 7520 0968", 2**32 - 1, None),
        ("battery_runtime", SUMMARY, "0585 7520 0968", 65535, None),
        ("battery_runtime", SUMMARY, "0585 7520 0968", 125040, 125040),
        ("battery_runtime", SUMMARY, "0585 7518 0968", 2**24 - 1, None),
        ("battery_runtime", SUMMARY, "0585 7508 0968", 255, None),
        ("battery_runtime", SUMMARY, "0585 15ff 0968", 0xFFFE, None),
        ("battery_charge", SUMMARY, "0585 7508 0966", 255, None),
        ("input_voltage", INPUT, "0930", 65535, None),
        ("input_voltage", INPUT, "7508 0930", 255, 255),
        ("shutdown_delay", OUTPUT, "7508 0957", 255, -1),
        ("battery_temperature", BATTERY, f"{KELVIN} 0936", 297, 23.85),
        ("battery_temperature", BATTERY, f"{KELVIN} 550e 0936", 555, None),
        ("temperature", SUMMARY, "0936", 39, 39),
        ("rated_apparent_power", "091ea184", f"{WATT} 5507 0943", 650, 650),
        ("rated_apparent_power", "091ea184", f"{WATT} 5507 0943", 5, None),
        ("rated_apparent_power", "0920a181", f"{WATT} 5507 0943", 25, "absent"),
        ("ac_present", SUMMARY + "0902a102", "09d0", 1, True),
        ("below_capacity_limit", SUMMARY, "0585 0942", 1, True),
        ("ac_present", SUMMARY + "0903a102", "0585 09d0", 1, "absent"),
        ("shutdown_delay", OUTPUT, f"{MINUTES} 0957", 2, 120),
        ("shutdown_delay", OUTPUT, f"{MINUTES} 0957", 0xFFFF, -1),
        ("shutdown_delay", "0920a100", "0957", 0xFFFF, -1),
        ("startup_minutes", "0920a100", "06ffff 0956", 3, 180),
    ],
)
def test_what_holds_for_any_maker(key, where, items, raw, value):
    assert read(key, where, items, raw) == value


@pytest.mark.parametrize(
    ("ids", "key", "where", "items", "raw", "value"),
    [
        (CYBERPOWER, "input_voltage", INPUT, f"{VOLT} 5506 0930", 2331, 233.1),
        (CYBERPOWER, "input_frequency", INPUT, f"{VOLT} 5507 0932", 501, 50.1),
        (CYBERPOWER, "battery_voltage", SUMMARY, f"{VOLT} 5506 0930", 204, 13.6),
        (CYBERPOWER, "battery_voltage", SUMMARY, f"{VOLT} 5506 0930", 132, 13.2),
        (CYBERPOWER, "battery_voltage", SUMMARY, f"{VOLT} 5506 7508 0930", 240, None),
        (CYBERPOWER, "battery_voltage", SUMMARY, f"{VOLT} 5506 7508 0930", 204, 13.6),
        ((0x0483, 0xA430), "input_frequency", INPUT, f"{VOLT} 5507 0932", 501, 50.1),
        ((0x3746, 0xFFFF), "battery_runtime", SUMMARY, "0585 0968", 0x1733, None),
        ((0x3746, 0xFFFF), "rated_power", OUTPUT, "0944", 1024, "absent"),
        ((0x09AE, 0x2012), "battery_voltage", BATTERY, "0930", 136, 13.6),
        ((0x09AE, 0x4003), "battery_voltage", BATTERY, "0930", 72, 72),
        ((0x0463, 0xFFFF), "battery_voltage", SUMMARY, "0930", 230, None),
        ((0x0D9F, 4), "battery_voltage", SUMMARY, "0930", 228, "absent"),
        ((0x04D8, 0xD005), "input_voltage", INPUT, f"{VOLT} 5505 0930", 12300, 12.3),
        ((0x3746, 0xFFFF), "battery_runtime", SUMMARY, "0585 0968", 90, 5400),
        ((0x3746, 0xFFFF), "shutdown_delay", SUMMARY, "0957", 0, "absent"),
    ],
)
def test_what_holds_for_one_maker(ids, key, where, items, raw, value):
    assert read(key, where, items, raw, ids, rated=12) == value


@given(damaged_descriptors(), st.binary(max_size=12))
def test_any_report_gives_a_number_or_nothing(data, body):
    with suppress(BadDescriptorError):
        descriptor = parse(data)
        for point in POINTS.values():
            for gauge in gauges(descriptor, quirks_of(CYBERPOWER), point):
                value = gauge.value(bytes([gauge.field.report]) + body)
                assert value is None or math.isfinite(value)
                assert gauge.step > 0
