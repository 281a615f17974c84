"""What a unit knows and remembers besides its switches."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import IntEnum
from typing import override

from .power import Power, Timer
from .profile import Parameter, Profile

OVERLOAD = 25
SHUTDOWN_IMMINENT = 55
BATTERY_LOW = 56
UTILITY_FAIL = 57
UTILITY_ABSENT = 59
CONTROL_POWER_ON = 138
ON_BATTERY = 168
ON_BYPASS = 169
LOAD_OFF = 170
BATTERY_EXHAUSTED = 174
BATTERY_TEST_FAILED = 191
OUTLET_ON = 900
"""The event of an outlet is this plus its number."""

HORN_ENABLED, HORN_MUTED = 1, 2
HIGH_ALERT, STANDARD, HIGH_EFFICIENCY = 1, 2, 3
POWER_FACTOR = 0.9


class Result(IntEnum):
    """The outcome of a battery or system test."""

    NONE = 0
    RUNNING = 1
    PASSED = 2
    ABORTED = 3
    FAILED = 4
    SCHEDULED = 5


@dataclass(frozen=True, slots=True)
class Event:
    """An alarm that began or cleared."""

    number: int
    active: bool
    time: datetime


@dataclass(frozen=True, slots=True)
class BatteryTest:
    """A battery test that has ended."""

    result: Result
    time: datetime
    voltage: float


class Log[T](deque[T]):
    """The latest entries, oldest first, and how many there have ever been."""

    total = 0

    @override
    def append(self, entry: T, /) -> None:
        self.total += 1
        super().append(entry)


@dataclass(slots=True)
class Port:
    """The settings of a serial port, in the codes of section 6.3.2."""

    baudrate: int = 9600
    stop_bits: int = 0
    data_bits: int = 1
    parity: int = 0
    usage: int = 0
    outlets: set[int] = field(default_factory=set)


class Ups(Power):
    """The state that commands read and change."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.model = profile.model
        self.serial_number = profile.serial_number
        self.meter_map = dict(profile.meters)
        self.alarm_map = set(profile.alarms)
        self.clock_format = profile.clock_format
        self.identified = False

        self.input_voltage = float(profile.input_voltage)
        self.temperature = 25.0
        self.meters: dict[int, float] = {}
        self.forced_status: int | None = None
        self.voltage_step = 0
        self.strategy = STANDARD

        self.alarms: dict[int, int] = {}
        """The level of each active alarm in the map."""
        self._raised: dict[int, int] = {}
        self._outlets_on = set(self.outlets)
        self.history = Log[Event](maxlen=profile.history_entries)
        self.history_sent: bytes | None = None
        self.line_events = 0
        self.energy = 0.0
        self.statistics: dict[int, float] = defaultdict(float)
        self.statistics_since = self.clock

        self.battery_test_fails = False
        self.system_test_fails = False
        self.battery_result = Result.NONE
        self.battery_readings = (0.0, 0.0, 0, 0.0, 0.0)
        self.battery_log = Log[BatteryTest](maxlen=30)
        self.strings = list(profile.strings)
        self.system_test = 0
        self.system_result = Result.NONE

        self.ports = {number: Port() for number in range(1, profile.ports + 1)}
        self.scratchpad = dict.fromkeys(range(1, profile.sectors + 1), b"\xff" * 16)
        self.fields: dict[int, bytes] = {}
        self.provided: dict[int, int] | None = None
        self.power_source: tuple[bytes, bytes] | None = None
        self.baudrate = 9600
        self.reply_delay = 0.02
        self.unrequested = False
        self.xcp_mode = True
        self.log(CONTROL_POWER_ON)

    @property
    @override
    def discharging(self) -> bool:
        return super().discharging or self.battery_result is Result.RUNNING

    @property
    def watts(self) -> float:
        """The real power that the load draws."""
        return self.profile.watts * self.load / 100 if self.output_on else 0.0

    @property
    def cell_voltage(self) -> float:
        """The voltage of one cell of the battery."""
        if self.discharging or not self.mains:
            return 1.75 + 0.3 * self.charge / 100
        return 2.1 + 0.15 * self.charge / 100

    @property
    def overall_status(self) -> int:
        """The first byte of the status block."""
        if self.forced_status is not None:
            return self.forced_status
        if not self.output_on:
            return 0x10
        if self.discharging:
            return 0xF0
        if OVERLOAD in self.alarms:
            return 0xE0
        if self.bypass:
            return 0x60
        if self.alarms:
            return 0x40
        # The 9355 lists no status for high efficiency, and cannot be forced into it.
        saving = self.strategy == HIGH_EFFICIENCY and 4 in self.profile.strategies
        return 0x51 if saving and Timer.HIGH_ALERT not in self.timers else 0x50

    def set_alarm(self, number: int, level: int = 8) -> None:
        """Raise an alarm at an action level, or clear it with level 0.

        An alarm that the model lacks joins its map, if no host has read the map yet.
        """
        if number not in self.alarm_map and self.identified:
            raise ValueError(
                f"alarm {number} is not in the map that the host has read: "
                "add it to alarm_map first"
            )
        self.alarm_map.add(number)
        self._raised[number] = level
        self.settle()

    def log(self, number: int, *, active: bool = True) -> None:
        """Add an event to the history."""
        self.history.append(Event(number, active, self.clock))

    def fill_history(self, entries: int = 400) -> None:
        """Replace the history with outages that began and ended, a minute apart."""
        self.history.clear()
        for index in range(entries):
            time = self.clock - timedelta(minutes=entries - index)
            self.history.append(Event(ON_BATTERY, index % 2 == 0, time))

    def end_battery_test(self, result: Result) -> None:
        """Stop the battery test and note its outcome."""
        voltage = self.cell_voltage * self.profile.cells
        self.timers.pop(Timer.BATTERY_TEST, None)
        self.battery_result = result
        self.battery_log.append(BatteryTest(result, self.clock, voltage))

    def is_about_to_cut(self) -> bool:
        """Whether every live outlet goes off within the low battery warning time."""
        soon = self.now + 60 * self.parameters[Parameter.LOW_BATTERY_MINUTES]
        return self.output_on and all(
            any(
                switch.timers[timer].deadline < soon
                for timer in (Timer.CYCLE, Timer.OFF, Timer.SHED)
                if timer in switch.timers
            )
            for switch in self.switches
            if switch.on
        )

    def conditions(self) -> dict[int, int]:
        """Return the level of every alarm whose cause is present."""
        on = self.output_on
        causes = (
            (OVERLOAD, 8, on and self.load > 100),
            (SHUTDOWN_IMMINENT, 16, self.is_about_to_cut()),
            (BATTERY_LOW, 16, self.battery_low),
            (UTILITY_FAIL, 8, not self.mains),
            (UTILITY_ABSENT, 8, not self.mains),
            (ON_BATTERY, 8, on and not self.mains),
            (ON_BYPASS, 12, self.bypass),
            (LOAD_OFF, 18, not on),
            (BATTERY_EXHAUSTED, 18, not self.mains and self.charge <= 0),
            (BATTERY_TEST_FAILED, 10, self.battery_result is Result.FAILED),
        )
        found = {number: level for number, level, present in causes if present}
        return found | {n: level for n, level in self._raised.items() if level}

    @override
    def settle(self) -> None:
        super().settle()
        if self.battery_result is Result.RUNNING and not (
            self.mains and self.output_on
        ):
            self.end_battery_test(Result.ABORTED)
        alarms = {n: v for n, v in self.conditions().items() if n in self.alarm_map}
        if alarms != self.alarms:
            self._alarms_changed(alarms)
        outlets_on = {number for number, outlet in self.outlets.items() if outlet.on}
        for number in sorted(outlets_on ^ self._outlets_on):
            self.log(OUTLET_ON + number, active=number in outlets_on)
        self._outlets_on = outlets_on

    @override
    def mains_changed(self) -> None:
        super().mains_changed()
        if not self.mains:
            self.line_events += 1
            self._count(35)
            if self.system_result is Result.RUNNING:
                del self.timers[Timer.SYSTEM_TEST]
                self.system_result = Result.ABORTED

    @override
    def elapse(self, seconds: float) -> None:
        self.energy += self.watts * seconds / 3.6e6
        if self.profile.statistics:
            on = self.output_on
            running = (
                (37, on and not self.bypass),
                (38, self.bypass),
                (39, on and not self.mains),
                (40, on and not self.mains),
                (42, not on),
                (43, True),
                (44, self.mains),
                (45, on),
            )
            for number, applies in running:
                self.statistics[number] += seconds * applies
        super().elapse(seconds)

    def _alarms_changed(self, alarms: dict[int, int]) -> None:
        began, ended = alarms.keys() - self.alarms, self.alarms.keys() - alarms
        self.alarms = alarms
        for number in sorted(began | ended):
            self.log(number, active=number in began)
        if ON_BATTERY in ended:
            minutes = int(self.statistics.pop(40, 0) // 60)
            self._count(1 + 2 * min(minutes, 4))
        if BATTERY_EXHAUSTED in began:
            self._count(11)
        if not alarms and self.parameters[Parameter.HORN] == HORN_MUTED:
            self.parameters[Parameter.HORN] = HORN_ENABLED

    def _count(self, monthly: int) -> None:
        """Count in a monthly statistic and in the total that follows it."""
        self.statistics[monthly] += 1
        self.statistics[monthly + 1] += 1
