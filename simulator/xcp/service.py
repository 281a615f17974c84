"""Waveforms and the Hawk blocks (8.1 and 8.2)."""

import math
import struct

from .meters import readings
from .state import BatteryTest, Event, Log, Result, Ups
from .status import bits
from .wire import LIST, Ack, Acknowledged, RefusedError, integer, listing, words

# The meter that each waveform samples, and whether it alternates.
WAVEFORMS = {
    5: (34, False),
    6: (77, False),
    9: (63, False),
    10: (33, False),
    11: (54, True),
    12: (66, True),
}
SIGNED_WORDS = 0x25
OFFSET, SCALE = 100, 1 / 64
MIN_INTERVAL_MICROSECONDS = 100

MIMIC, BATTERY_LOG, HISTORY_LOG = 1, 2, 3
MODULE_WITH_BYPASS = 4
HAWK_RESULTS = {Result.PASSED: 0, Result.FAILED: 1, Result.ABORTED: 3}


def waveform(ups: Ups, args: bytes) -> bytes | Acknowledged:
    """Sample a waveform, no faster than the unit can, or list the waveforms."""
    number, phase, interval, count = struct.unpack("<BBHH", args)
    if number == LIST:
        return listing(*WAVEFORMS)
    if number not in WAVEFORMS or not 1 <= phase <= ups.profile.phases:
        raise RefusedError(Ack.INVALID)
    if not interval or not 1 <= count <= 4000:
        raise RefusedError(Ack.OUT_OF_RANGE)
    interval = max(interval, MIN_INTERVAL_MICROSECONDS)
    meter, alternating = WAVEFORMS[number]
    level = readings(ups).get(meter, 0) / SCALE
    step = math.tau * 50 * interval / 1e6
    shape = (
        math.sqrt(2) * math.sin(step * n) if alternating else 1 for n in range(count)
    )
    header = (number, phase, interval, OFFSET, SCALE, SIGNED_WORDS, count)
    samples = (round(level * point) + OFFSET for point in shape)
    return struct.pack("<BBHhfBH", *header) + words(*samples)


def hawk(ups: Ups, args: bytes) -> bytes:
    """Build the mimic, or one entry of the battery log or of the history."""
    function, pointer = args[0], integer(args[2:])
    if (function, len(args)) == (MIMIC, 2):
        return _mimic(ups)
    if (function, len(args)) == (BATTERY_LOG, 4):
        header, test = _entry(ups.battery_log, function, pointer)
        return (header + (_battery_entry(test) if test else b"")).ljust(50, b"\0")
    if (function, len(args)) == (HISTORY_LOG, 4):
        header, event = _entry(ups.history, function, pointer)
        return (header + (_history_entry(event) if event else b"")).ljust(80, b"\0")
    raise RefusedError(Ack.INVALID)


def _mimic(ups: Ups) -> bytes:
    mains, on, bypass, battery = ups.mains, ups.output_on, ups.bypass, ups.discharging
    inverter = on and not bypass
    paths = bits(not battery, mains, bypass, mains, True, True, inverter, inverter)
    lamps = bits(
        inverter and not battery, battery, bypass, False, bool(ups.alarms), not on
    )
    now = readings(ups)
    capacity = (ups.profile.va / 1000, ups.profile.watts / 1000, now[69])
    load = (now[24] / 1000, now[22] / 1000, now[66])
    tenths = words(*(round(10 * value) for value in (*capacity, *load)))
    block = bytes([MODULE_WITH_BYPASS, paths]) + tenths + bytes([0, lamps])
    return block.ljust(31, b"\0")


def _entry[T](log: Log[T], function: int, pointer: int) -> tuple[bytes, T | None]:
    """Return the header for a place in a circular log, and the entry there."""
    length = len(log)
    if not 1 <= pointer <= (log.maxlen or 0):
        raise RefusedError(Ack.OUT_OF_RANGE)
    newest = (log.total - 1) % length + 1 if length == log.maxlen else length
    entry = log[(pointer - newest - 1) % length] if pointer <= length else None
    return words(function, newest, length, pointer), entry


def _battery_entry(test: BatteryTest) -> bytes:
    time = test.time
    health = 4000 if test.result is Result.FAILED else 10000
    return (
        bytes([time.month, 0, time.day, time.hour, time.minute])
        + words(round(10 * test.voltage), health, HAWK_RESULTS[test.result])
        + b"\xff"
    )


def _history_entry(event: Event) -> bytes:
    time = event.time
    text = f"ALARM {event.number} {'ACTIVE' if event.active else 'CLEARED'}"
    return (
        bytes([time.month, time.year % 100, time.day, time.hour, time.minute])
        + words(time.microsecond // 1000, event.number, 0)
        + text.ljust(61).encode()
    )
