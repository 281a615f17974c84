"""What a status line means, alone and after the lines before it."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any, Self

from ...driver.selftest import ObservedTest
from ...driver.timer import OwnCountdown
from ...model import readings
from ...model.arming import Countdown
from ...model.commands import BEEPER
from ...model.features import Level
from ...model.snapshot import Status, Value
from .codec.replies import Flag, StatusLine
from .tables import features

_SHUTDOWN_BIT_WORKS_KEY = "shutdown_bit_works"
"""In `Host.memory`."""
_TEST_RESULT_KEY = "test_result"
"""In `Host.memory`, as the unit keeps no result itself."""
_ECO = "E"
_DEAD_LINE_VOLTS = 50.0
"""Volts below which a line is off. On battery, inputs have read up to 12 V."""
_MIN_TAP_FRACTION = 0.05
"""How far output must be from input to be a transformer tap, not a meter's error."""


@dataclass(frozen=True, slots=True)
class State:
    """The parts of a status line that do not drift, so that reads can agree."""

    status: Status
    mains: bool
    flags: Flag

    @classmethod
    def of(cls, line: StatusLine) -> Self:
        """Interpret a line."""
        mains = _has_mains(line)
        return cls(_status(line, mains), mains, line.flags)

    @property
    def discharging(self) -> bool:
        """Whether the battery carries the load, in an outage or in a test."""
        return self.status in (Status.ON_BATTERY, Status.TESTING)

    @property
    def failing(self) -> bool:
        """Whether the battery is low and still drains."""
        return self.discharging and Flag.BATTERY_LOW in self.flags


def _has_mains(line: StatusLine) -> bool:
    """Go by bit 7, as a unit on battery may still show a normal input voltage.

    During a test, though, the bit alone must not make an outage.
    """
    if Flag.MAINS_FAILED not in line.flags:
        return True
    output = line.output_voltage or 0.0
    healthy = (line.input_voltage or 0.0) > max(_DEAD_LINE_VOLTS, 0.85 * output)
    return Flag.TESTING in line.flags and healthy


def _status(line: StatusLine, mains: bool) -> Status:
    # No flag says that the output is off. A load shows that it is on, whatever the
    # voltmeter says.
    output = line.output_voltage
    if output is not None and output < _DEAD_LINE_VOLTS and not line.load:
        return Status.OFF
    if not mains:
        return Status.ON_BATTERY
    if Flag.TESTING in line.flags:
        return Status.TESTING
    if Flag.REGULATING not in line.flags:
        return Status.ONLINE
    if Flag.STANDBY_TYPE not in line.flags:
        return Status.BYPASS
    if (
        output
        and line.input_voltage
        and min(output, line.input_voltage) > _DEAD_LINE_VOLTS
    ):
        ratio = output / line.input_voltage
        if abs(ratio - 1) > _MIN_TAP_FRACTION:
            return Status.BOOST if ratio > 1 else Status.BUCK
    return Status.ONLINE


class StatusWatch:
    """Turns each confirmed state into flags, alarms and a countdown."""

    def __init__(self, memory: MutableMapping[str, Any]) -> None:
        self.test = ObservedTest()
        self.ordered = OwnCountdown()
        self.countdown: Countdown | None = None
        self._memory = memory
        self._both_stuck = True
        """Whether bits 1 and 4 were both set in every line, and so mean nothing."""

    @property
    def shows_shutdown(self) -> bool:
        """Whether the shutdown bit has ever been clear. On some units it is stuck."""
        return self._memory.get(_SHUTDOWN_BIT_WORKS_KEY) is True

    def note_shutdown_bit(self, state: State) -> None:
        """Learn from a confirmed state whether the bit works."""
        if Flag.SHUTDOWN not in state.flags:
            self._memory[_SHUTDOWN_BIT_WORKS_KEY] = True

    def see(self, state: State) -> dict[str, Value]:
        """Return the flags, and bring `countdown` up to date."""
        flags, off = state.flags, state.status is Status.OFF
        self._both_stuck &= (Flag.SHUTDOWN | Flag.FAILED) in flags
        self.note_shutdown_bit(state)
        pending = Flag.SHUTDOWN in flags and not off if self.shows_shutdown else None
        if off:
            self.ordered.stop()
        self.countdown = self.ordered.see(pending)
        self._see_test(state)
        return {
            readings.MAINS.key: state.mains,
            readings.ON_BATTERY.key: state.status is Status.ON_BATTERY,
            readings.BATTERY_LOW.key: Flag.BATTERY_LOW in flags,
            readings.POWER_FAILING.key: state.failing,
            readings.SHUTDOWN_PENDING.key: pending,
            readings.TEST_RESULT.key: self.test.result,
            BEEPER.key: Flag.BEEPER in flags,
        }

    def _see_test(self, state: State) -> None:
        test, memory, flags = self.test, self._memory, state.flags
        if memory.get(_TEST_RESULT_KEY) in readings.TEST_RESULT.states:
            test.result = memory.pop(_TEST_RESULT_KEY)
        test.see(
            running=Flag.TESTING in flags,
            mains=state.mains,
            low=Flag.BATTERY_LOW in flags,
            fault=Flag.FAILED in flags,
        )
        if test.result is not None and Flag.TESTING not in flags:
            memory[_TEST_RESULT_KEY] = test.result

    def alarms(self, state: State, warnings: frozenset[int] | None) -> dict[str, Level]:
        """Return the active alarms."""
        active = [
            features.WARNINGS.get(number, features.OTHER_WARNING)
            for number in sorted((warnings or frozenset()) - features.NO_ALARM)
        ]
        if Flag.FAILED in state.flags and not self._both_stuck:
            active.append((features.UPS_FAILED, Level.CRITICAL))
        return {alarm.key: level for alarm, level in active}


def verdict(state: State, mode: str | None) -> Status:
    """Return the status. Bypass and ECO share a flag, and only the mode tells."""
    eco = state.status is Status.BYPASS and mode == _ECO
    return Status.ECO if eco else state.status


def warning_flags(warnings: frozenset[int] | None) -> dict[str, Value]:
    """Return the flags that a unit's warnings give."""
    return {
        reading.key: None if warnings is None else number in warnings
        for number, reading in features.WARNING_FLAGS.items()
    }
