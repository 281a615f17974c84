"""The UPS as it truly is."""

from enum import Enum, auto
import math

from custom_components.ups_direct.upswire.model.arming import Recall

from .scenario import Kind, Step
from .timeline import Timeline

LOW_FRACTION = 0.2
_RECHARGE_SECONDS = 4 * 3600
_LEAST_OFF_SECONDS = 10
SERVER_SECONDS = 65
"""From a server's forced shutdown to the cut: it waits 15 s, halts in 30, and gives
the UPS 20."""
_ROUNDING_SECONDS = 1e-6


class Cut(Enum):
    """Why the output went."""

    BATTERY_EMPTY = auto()
    COUNTDOWN = auto()


class Ups:
    """A battery that drains in step with the load, and a countdown."""

    def __init__(self, time: Timeline, name: str, kind: Kind, battery: float) -> None:
        self.time, self.name, self.kind, self.battery = time, name, kind, battery
        self.stored = battery
        """What the battery holds, in seconds at the usual load."""
        self.load = 1.0
        self.mains = self.output = True
        self.low = self.forced = False
        self.cut_at = math.inf
        self.last_cut = Cut.COUNTDOWN
        self.on_at = math.inf
        # The faults of its link.
        self.silent_until = self.false_low_until = self.false_mains_until = -math.inf
        self.orders_to_lose = self.answers_to_lose = 0

    @property
    def on_battery(self) -> bool:
        """Whether the battery carries the load."""
        return self.output and not self.mains

    @property
    def charge(self) -> float:
        """In percent."""
        return 100 * self.stored / self.battery

    @property
    def runtime(self) -> float:
        """The seconds until the battery is empty, at the present load."""
        return self.stored / self.load

    @property
    def answers(self) -> bool:
        """Whether the link works, and the unit has power for it."""
        alive = self.mains or self.stored > 0
        return alive and self.time.now >= self.silent_until

    @property
    def next_change(self) -> float:
        """When it next changes by itself."""
        change = min(self.cut_at, self.on_at if self.mains else math.inf)
        if not self.on_battery:
            return change
        floor = 0 if self.low else self.battery * LOW_FRACTION
        return min(change, self.time.now + max(self.stored - floor, 0) / self.load)

    def advance(self, seconds: float) -> None:
        """Let the battery drain or charge."""
        if self.on_battery:
            left = self.stored - seconds * self.load
            self.stored = left if left > _ROUNDING_SECONDS else 0
        elif self.mains:
            gained = self.battery * seconds / _RECHARGE_SECONDS
            self.stored = min(self.stored + gained, self.battery)

    def settle(self) -> None:
        """Make the changes whose time has come."""
        now, arming = self.time.now, self.kind.arming
        if self.mains and now >= self.on_at:
            self.output, self.on_at = True, math.inf
            self.time.say(f"{self.name}: the output is back")
        was_low = self.low
        self.low = self.stored <= self.battery * LOW_FRACTION + _ROUNDING_SECONDS
        if self.low and not was_low:
            self.time.say(f"{self.name}: the battery is low")
        failing = self.low and self.on_battery
        if failing and self.kind.has_server and not self.forced:
            self.forced, self.cut_at = True, now + SERVER_SECONDS
        if failing and arming and arming.cuts_when_low and self.cut_at < math.inf:
            self.cut_at = now
        if self.on_battery and not self.stored:
            self._cut(Cut.BATTERY_EMPTY)
        elif now >= self.cut_at:
            self._cut(Cut.COUNTDOWN)

    def _cut(self, why: Cut) -> None:
        self.output = self.forced = False
        self.last_cut, self.cut_at = why, math.inf
        self.on_at = self.time.now + _LEAST_OFF_SECONDS
        self.time.say(f"{self.name}: the output goes ({why.name})", Step.OUTPUT_OFF)

    def arm(self, delay: int) -> bool:
        """Take the order to cycle the output. Return False if it is ignored."""
        assert self.kind.arming is not None
        at, running = self.time.now + delay, self.cut_at < math.inf
        shortens = self.kind.arming.recall is Recall.POSTPONE and at < self.cut_at
        if not self.output or (
            running and (shortens or not self.kind.takes_second_order)
        ):
            return False
        self.cut_at = at
        return True

    def cancel(self) -> bool:
        """Take the order to end the countdown. Return False if it is ignored."""
        assert self.kind.arming is not None
        if can := self.kind.arming.recall is Recall.CANCEL:
            self.cut_at = math.inf
        return can
