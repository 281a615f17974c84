"""The UPS as it truly is."""

from enum import Enum
import math

from custom_components.ups_direct.upswire.model.arming import Recall

from .history import History, What
from .scene import Scene

LOW = 20.0
_RECHARGE = 4 * 3600
_OFF_AT_LEAST = 10


class Cut(Enum):
    """Why the output goes."""

    EMPTY = "the battery is empty"
    OURS = "protection's countdown has ended"
    LOW = "the battery is low while protection's countdown runs"
    FOREIGN = "the other countdown has ended"


class Ups:
    """A battery that drains evenly, and a countdown that cycles the output."""

    def __init__(self, scene: Scene, history: History) -> None:
        self.scene, self.kind = scene, history.kind
        self.battery, self.charge = history.battery, float(history.charge)
        self.mains = self.output = True
        self.discharging = False
        self.switched = 0
        """When it last began or ceased to discharge, or to have mains."""
        self.cut_at: int | None = None
        self.foreign = False
        """Whether somebody other than protection began the countdown."""
        self.deep_test: int | None = None
        """For how long a deep test that runs will go on once the battery is low."""
        self._off_since = 0

    @property
    def on_battery(self) -> bool:
        """Whether the battery carries the load for want of mains."""
        return self.output and not self.mains

    @property
    def low(self) -> bool:
        """Whether the battery is nearly empty."""
        return self.charge <= LOW

    @property
    def runtime(self) -> float:
        """Seconds until the battery is empty."""
        return self.battery * self.charge / 100

    def steady_for(self) -> float:
        """Return the seconds until it next changes by itself."""
        now, seconds = self.scene.now, math.inf
        if self.discharging:
            floor = 0 if self.low else LOW
            seconds = math.ceil(self.battery * (self.charge - floor) / 100)
        elif self.mains and not self.output:
            seconds = self._off_since + _OFF_AT_LEAST - now
        return seconds if self.cut_at is None else min(seconds, self.cut_at - now)

    def advance(self, seconds: int) -> None:
        """Let the battery drain or charge."""
        if self.discharging:
            was_low = self.low
            self.charge = max(round(self.charge - 100 * seconds / self.battery, 6), 0)
            if self.low and not was_low:
                self.scene.say("the battery is low")
        elif self.mains:
            self.charge = min(self.charge + 100 * seconds / _RECHARGE, 100)

    @property
    def testing(self) -> bool:
        """Whether a self-test runs."""
        return self.deep_test is not None or What.QUICK_TEST in self.scene.holding

    def settle(self) -> Cut | None:
        """Follow what has just happened. Return why the output has to go, if so."""
        scene, holding = self.scene, self.scene.holding
        mains = What.OUTAGE not in holding
        if self.deep_test is not None and self.low:
            scene.hold(What.QUICK_TEST, self.deep_test, "the test ends")
        if self.low or not mains:
            self.deep_test = None
        if mains and not self.output and scene.now >= self._off_since + _OFF_AT_LEAST:
            self.output = True
            scene.say("the output is back")
        drawn = self.output and (not mains or self.testing or What.RECTIFIER in holding)
        if (mains, drawn) != (self.mains, self.discharging):
            self.mains, self.discharging, self.switched = mains, drawn, scene.now
        if drawn and self.charge <= 0:
            return Cut.EMPTY
        if self.cut_at is None:
            return None
        if scene.now >= self.cut_at:
            return Cut.FOREIGN if self.foreign else Cut.OURS
        arming = self.kind.arming
        early = arming and arming.cuts_when_low and self.low and drawn
        return Cut.LOW if early else None

    def cut(self, why: Cut) -> None:
        """Turn the output off."""
        self.scene.say(f"the output goes: {why.value}")
        self.output = self.discharging = self.foreign = False
        self.cut_at = self.deep_test = None
        self._off_since = self.scene.now
        for what in (What.RECTIFIER, What.QUICK_TEST):
            self.scene.holding.pop(what, None)

    def arm(self, delay: int, *, foreign: bool = False) -> bool:
        """Take the order to cycle the output, or refuse it."""
        arming, at = self.kind.arming, self.scene.now + delay
        if arming is None or not self.output:
            return False
        if self.cut_at is not None:
            if arming.recall is Recall.NONE:
                return False
            if arming.recall is Recall.POSTPONE and at < self.cut_at:
                return False
        self.cut_at, self.foreign = at, foreign
        return True

    def disarm(self) -> bool:
        """Take the order to cancel, or refuse it."""
        if self.kind.arming is None or self.kind.arming.recall is not Recall.CANCEL:
            return False
        self.cut_at, self.foreign = None, False
        return True
