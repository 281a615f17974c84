"""Battery and system tests, and the blocks with their results."""

import struct

from .meters import readings
from .power import Timer
from .profile import BatteryString
from .state import Result, Ups
from .wire import LIST, Ack, Acknowledged, RefusedError, counted, listing

GENERAL, COMMISSIONING, ALTERNATE_INPUT, LIGHTS = SYSTEM_TESTS = (1, 2, 3, 4)
SYSTEM_TEST_SECONDS = 10
CHARGING, DISCHARGING, FLOATING, RESTING = 1, 2, 3, 4
BYPASS_ALARMS = {3, 4, 5, 33, 105, 119, 188}


def battery(ups: Ups, _: bytes) -> bytes:
    """Build the battery block (5.7)."""
    if ups.discharging:
        charger = DISCHARGING
    elif ups.mains and ups.charge < 100:
        charger = CHARGING if ups.charge < 95 else FLOATING
    else:
        charger = RESTING
    block = struct.pack("<BffBff", ups.battery_result, *ups.battery_readings)
    block += counted(bytes(string.status for string in ups.strings))
    block += bytes([1, charger])
    if ups.strings:
        block += bytes([len(ups.strings)]) + b"".join(map(_string_row, ups.strings))
    return block


def results(ups: Ups, _: bytes) -> bytes:
    """Build the test results block (5.8)."""
    return bytes([1, 2, ups.system_result, ups.system_test])


def battery_test(ups: Ups, args: bytes) -> Acknowledged:
    """Put the load on battery for the delay and the duration (6.2.1)."""
    if not all(args):
        raise RefusedError(Ack.OUT_OF_RANGE)
    if ups.battery_result is Result.RUNNING or not _start_battery_test(ups, *args):
        raise RefusedError(Ack.BUSY)
    return Acknowledged(f"battery_test {args[0]} {args[1]}")


def idle_battery_test(ups: Ups, args: bytes) -> Acknowledged:
    """Accept a battery test but stay on mains, as the 9355 and the 3105 do."""
    ups.end_battery_test(Result.FAILED if ups.battery_test_fails else Result.PASSED)
    return Acknowledged(f"battery_test {args[0]} {args[1]}")


def system_test(ups: Ups, args: bytes) -> Acknowledged:
    """Start a system test, which takes time and needs mains (6.2.2)."""

    def finish() -> None:
        failed = ups.system_test_fails and test != LIGHTS
        ups.system_result = Result.FAILED if failed else Result.PASSED

    def commission() -> None:
        _start_battery_test(ups, 10, 30)

    if args == bytes([LIST]):
        return listing(*SYSTEM_TESTS)
    test = _test_number(args)
    if Result.RUNNING in (ups.system_result, ups.battery_result):
        raise RefusedError(Ack.BUSY)
    ups.system_test = test
    if test != LIGHTS and not ups.mains:
        ups.system_result = Result.ABORTED
        raise RefusedError(Ack.BUSY)
    ups.system_result = Result.RUNNING
    seconds = 2 * args[1] if test == LIGHTS else SYSTEM_TEST_SECONDS
    ups.timers[Timer.SYSTEM_TEST] = ups.after(seconds, finish)
    if test == COMMISSIONING:
        ups.battery_result = Result.SCHEDULED
        wait = seconds + ups.time_to_charge(100)
        ups.timers[Timer.BATTERY_TEST] = ups.after(wait, commission)
    return _started(args)


def instant_system_test(ups: Ups, args: bytes) -> Acknowledged:
    """Judge a system test by the alarms now active, as the 9355 does."""
    if args == bytes([LIST]):
        return listing(*SYSTEM_TESTS)
    ups.system_test = test = _test_number(args)
    faults = (
        ups.alarms.keys() & BYPASS_ALARMS if test == ALTERNATE_INPUT else ups.alarms
    )
    failed = test != COMMISSIONING and (faults or ups.system_test_fails)
    ups.system_result = Result.FAILED if failed else Result.PASSED
    return _started(args)


def _test_number(args: bytes) -> int:
    if args[0] not in SYSTEM_TESTS or len(args) != (2 if args[0] == LIGHTS else 1):
        raise RefusedError(Ack.INVALID)
    return args[0]


def _started(args: bytes) -> Acknowledged:
    return Acknowledged(" ".join(["system_test", *map(str, args)]))


def _start_battery_test(ups: Ups, delay: int, duration: int) -> bool:
    def finish() -> None:
        sag = 0.8 if ups.battery_test_fails else 1
        ups.battery_readings = (
            during[34],
            readings(ups)[34] * sag,
            duration,
            before[57],
            before[19],
        )
        ups.end_battery_test(Result.FAILED if ups.battery_test_fails else Result.PASSED)

    if not ups.mains or not ups.output_on or ups.bypass or ups.battery_low:
        ups.end_battery_test(Result.ABORTED)
        return False
    before = readings(ups)
    ups.battery_result = Result.RUNNING
    during = readings(ups)
    ups.timers[Timer.BATTERY_TEST] = ups.after(delay + duration, finish)
    return True


def _string_row(string: BatteryString) -> bytes:
    row = string.name.encode()
    if count := len(string.voltages):
        row += struct.pack("<Bbf", string.health, string.temperature, string.current)
        row += struct.pack(f"<B{count}f", count, *string.voltages)
    return counted(row)
