"""The output, the outlets and the countdowns that switch them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import partial
from typing import override

from simulator.unit import Reply, Unit

from .profile import Parameter, Profile

# Many short steps do not add up to a deadline exactly.
EPSILON_SECONDS = 1e-6


class Timer(Enum):
    """What a countdown leads to."""

    ON = auto()
    OFF = auto()
    CYCLE = auto()
    """Off with restart, which outranks the others."""
    CONDITIONAL = auto()
    SHED = auto()
    RESTART = auto()
    AUTO_ON = auto()
    BYPASS = auto()
    BATTERY_TEST = auto()
    SYSTEM_TEST = auto()
    HIGH_ALERT = auto()
    BAUDRATE = auto()


@dataclass(slots=True)
class Countdown:
    """A running timer, and the form in which the status block shows it."""

    deadline: float
    action: Callable[[], None]
    in_minutes: bool = False
    date: datetime | None = None


@dataclass(slots=True)
class Switch:
    """An outlet, or as number 0 the output of a unit that has none."""

    number: int
    on: bool = True
    auto_off: int = -1
    auto_on: int = 0
    failed: bool = False
    waiting: bool = False
    """Off, but due to come back once mains is good."""
    timers: dict[Timer, Countdown] = field(default_factory=dict)


class Power(Unit):
    """The part of a unit that switches power as time passes."""

    def __init__(self, profile: Profile) -> None:
        self.outlets = {n: Switch(n) for n in range(1, profile.outlets + 1)}
        self.switches = list(self.outlets.values()) or [Switch(0)]
        super().__init__()
        self.profile = profile
        self.parameters = dict.fromkeys(map(int, Parameter), 0) | {**profile.parameters}
        self.timers: dict[Timer, Countdown] = {}
        """The countdowns that belong to no switch."""
        self.bypass = False
        self.locked_off = False
        self._epoch = datetime.fromisoformat("2026-01-01T12:00")
        self._had_mains = True

    # mypy does not see @override on a property that replaces an attribute.
    @property  # type: ignore[explicit-override]
    @override
    def output_on(self) -> bool:
        """Whether any load has power."""
        return any(switch.on for switch in self.switches)

    @output_on.setter
    def output_on(self, on: bool) -> None:
        for switch in self.switches:
            switch.on, switch.waiting = on, False

    @property
    def clock(self) -> datetime:
        """The unit's own date and time, which knows no time zone."""
        return self._epoch + timedelta(seconds=self.now)

    @clock.setter
    def clock(self, moment: datetime) -> None:
        self._epoch = moment - timedelta(seconds=self.now)
        for switch in self.switches:
            for countdown in switch.timers.values():
                if countdown.date:
                    countdown.deadline = (countdown.date - self._epoch).total_seconds()

    def after(self, seconds: float, action: Callable[[], None]) -> Countdown:
        """Make a countdown that starts now."""
        return Countdown(self.now + seconds, action)

    def turn_on(self, switch: Switch) -> None:
        """Turn on, after the switch's automatic delay, and leave bypass."""
        self.bypass = False
        switch.timers.pop(Timer.RESTART, None)
        if switch.auto_on > 0 and not switch.on:
            close = partial(self._close, switch)
            switch.timers[Timer.AUTO_ON] = self.after(switch.auto_on, close)
        else:
            self._close(switch)
        switch.waiting = False

    def turn_off(self, switch: Switch, *, restart: bool = False) -> None:
        """Turn off, for good or until mains is good."""
        switch.on = False
        switch.waiting = restart and switch.auto_on >= 0
        for timer in (Timer.RESTART, Timer.AUTO_ON, Timer.SHED):
            switch.timers.pop(timer, None)
        if not self.output_on:
            self.bypass = False

    def cycle(self, switch: Switch, seconds: float, timer: Timer = Timer.CYCLE) -> None:
        """Count down to turning off until mains is good."""
        off = partial(self.turn_off, switch, restart=True)
        switch.timers[timer] = self.after(seconds, off)

    def press_button(self, *, on: bool) -> None:
        """Press On or Off at the unit. After Off, no command can turn it on."""
        self.locked_off = not on
        self.output_on = on
        self.bypass = False
        for switch in self.switches:
            switch.timers.clear()
        self.settle()

    @override
    def set_mains(self, present: bool) -> None:
        super().set_mains(present)
        self.settle()

    @override
    def advance(self, seconds: float) -> list[Reply]:
        """Pass from each event to the next, so that the step's size does not matter."""
        end = self.now + seconds
        self.settle()
        while self.now < end - EPSILON_SECONDS / 2:
            self.elapse(min(end - self.now, self._until_next_event()))
            self.settle()
        return []

    def elapse(self, seconds: float) -> None:
        """Let time pass in which nothing switches."""
        super().advance(seconds)

    def settle(self) -> None:
        """Act on timers that are due, and on whatever a test has changed."""
        if self.mains != self._had_mains:
            self._had_mains = self.mains
            self.mains_changed()
        for timers in (self.timers, *(switch.timers for switch in self.switches)):
            if timers:
                self._expire(timers)
        exhausted = not self.mains and self.charge <= 0
        for switch in self.switches:
            if switch.on and exhausted:
                self.turn_off(switch, restart=True)
            if not (switch.waiting and self.mains) or Timer.CYCLE in switch.timers:
                switch.timers.pop(Timer.RESTART, None)
            elif Timer.RESTART not in switch.timers:
                on = partial(self.turn_on, switch)
                switch.timers[Timer.RESTART] = self.after(self._down_time(), on)

    def mains_changed(self) -> None:
        """Start or stop the countdowns that depend on mains."""
        for switch in self.switches:
            if self.mains:
                switch.timers.pop(Timer.SHED, None)
                switch.timers.pop(Timer.CONDITIONAL, None)
            elif switch.on and switch.auto_off >= 0:
                # The 9355 runs its automatic off on the timer that nothing cancels.
                timer = Timer.SHED if switch.number else Timer.CYCLE
                if timer not in switch.timers:
                    self.cycle(switch, switch.auto_off, timer)
        self.bypass &= self.mains

    def time_to_charge(self, percent: float) -> float:
        """Seconds on mains until the battery holds `percent`."""
        return max(0.0, percent - self.charge) * self.recharge_time / 100

    def _close(self, switch: Switch) -> None:
        switch.on = not self.locked_off

    def _down_time(self) -> float:
        charging = self.time_to_charge(self.parameters[Parameter.RETURN_CHARGE])
        delay = self.parameters[Parameter.RETURN_DELAY]
        return max(charging, delay) + self.profile.start_up

    def _expire(self, timers: dict[Timer, Countdown]) -> None:
        outranked = (Timer.ON, Timer.OFF, Timer.BYPASS) if Timer.CYCLE in timers else ()
        for timer, countdown in list(timers.items()):
            # An earlier action may have cancelled this timer.
            if countdown.deadline <= self.now + EPSILON_SECONDS and timer in timers:
                del timers[timer]
                if timer not in outranked:
                    countdown.action()

    def _until_next_event(self) -> float:
        waits = [
            countdown.deadline - self.now
            for timers in (self.timers, *(switch.timers for switch in self.switches))
            for countdown in timers.values()
        ]
        if self.discharging:
            waits += [
                (self.charge - level) * self.full_runtime / 100
                for level in (self.low_charge, 0)
                if self.charge > level
            ]
        return max(EPSILON_SECONDS, min(waits, default=float("inf")))
