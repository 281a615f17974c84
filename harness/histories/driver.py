"""What a driver and its monitor make of the UPS, over a link that can fail."""

from custom_components.ups_direct.upswire.model.arming import Countdown
from custom_components.ups_direct.upswire.protection import (
    Arm,
    Observation,
    Order,
    Outcome,
)
from custom_components.ups_direct.upswire.runtime.monitor import GRACE

from .history import What
from .scene import Scene
from .ups import LOW, Ups

_LOAD = 30.0
_STALE = 3
"""Seconds after a transfer in which runtime and charge are those from before."""
_OVERRUN = 15


class Driver:
    """One run's driver. Only `armed` is stored for the next."""

    def __init__(self, scene: Scene, ups: Ups, *, armed: bool) -> None:
        self.scene, self.ups, self.armed = scene, ups, armed
        self.seen: Observation | None = None
        self.commanding = False
        self._heard = self._read_at = 0
        self._ends: int | None = None
        """When a countdown ends that was ordered in this run."""
        self._ordered: int | None = None
        """When an order to arm was written, of which nothing tells if it took."""

    def poll(self) -> Observation | None:
        """Read the unit. The last reading stands for a while if it is silent."""
        if What.LINK_DOWN not in self.scene.holding:
            self.seen, self._heard, self._read_at = self._read(), -1, self.scene.now
            if not (self.commanding or self.seen.countdown):
                self._ordered = None
        elif self._heard < 0:
            self._heard = self.scene.now
            self.scene.after(int(GRACE), lambda: None)
        elif self.scene.now - self._heard >= GRACE:
            self.seen = None
        return self.seen

    @property
    def age(self) -> int:
        """For how long that reading has stood."""
        return 0 if self._heard < 0 else self.scene.now - self._read_at

    @property
    def unanswered(self) -> int | None:
        """For how long an order to arm has been in doubt."""
        return None if self._ordered is None else self.scene.now - self._ordered

    def begin(self, order: Order) -> None:
        """Take a command. It is written only if the reads before it are answered."""
        self.commanding = True
        if isinstance(order, Arm) and What.LINK_DOWN not in self.scene.holding:
            self._ordered = self._ordered or self.scene.now

    def _read(self) -> Observation:
        scene, ups, kind = self.scene, self.ups, self.ups.kind
        false_low = What.FALSE_LOW in scene.holding and not ups.discharging
        charge, runtime = float(int(ups.charge)), ups.runtime
        if kind.estimated:
            # The voltage reads high under load, and nearly full on the charger.
            high = min(ups.charge + 10 * ups.charge / LOW, ups.charge + 10, 100)
            charge = float(int(high if ups.discharging else max(high, 90)))
        if What.JUNK in scene.holding:
            charge = runtime = 0
        fresh = not ups.on_battery or scene.now - ups.switched >= _STALE
        countdown = self._countdown()
        return Observation(
            on_battery=ups.on_battery,
            mains=ups.mains,
            off=not ups.output,
            testing=ups.testing,
            low=ups.low or false_low,
            failing=(ups.low and ups.discharging)
            or false_low
            or bool(countdown and countdown.imminent),
            charge=charge if kind.charge and fresh else None,
            charge_estimated=kind.estimated,
            runtime=runtime if kind.runtime and fresh else None,
            has_runtime=kind.runtime,
            load=_LOAD,
            countdown=countdown,
            arming=kind.arming,
        )

    def _countdown(self) -> Countdown | None:
        now, ups, arming = self.scene.now, self.ups, self.ups.kind.arming
        shown = arming is not None and arming.shown
        over = self._ends is not None and now > self._ends + _OVERRUN
        if over or (shown and ups.cut_at is None):
            self._ends = None
        if shown and ups.kind.seconds and ups.cut_at is not None:
            return Countdown(ups.cut_at - now, returns=True, ours=self.armed)
        if self._ends is not None:
            return Countdown(max(self._ends - now, 0), returns=True, ours=self.armed)
        if shown and ups.cut_at is not None:
            return Countdown(ours=self.armed)
        self.armed = self.armed and self.commanding
        return None

    def send(self, order: Order) -> Outcome:
        """Put a command on the wire, and return what the driver will make of it."""
        scene, ups, holding = self.scene, self.ups, self.scene.holding
        assert ups.kind.arming is not None
        if What.LINK_DOWN in holding:
            return Outcome.FAILED
        arrives = What.WRITES_LOST not in holding
        foreign = ups.cut_at is not None and ups.foreign
        if isinstance(order, Arm):
            delay = ups.kind.arming.delay(order.delay)
            took = arrives and ups.arm(delay)
            scene.say(f"the UPS {'is' if took else 'is not'} armed for {delay} s")
        else:
            took = arrives and ups.disarm()
            scene.say(f"the countdown {'is' if took else 'is not'} cancelled")
        if What.ANSWERS_LOST in holding and isinstance(order, Arm) and not foreign:
            self.armed = True
        if What.ANSWERS_LOST in holding or (ups.kind.arming.shown and not took):
            return Outcome.FAILED
        if not isinstance(order, Arm):
            self._ends = None
            return Outcome.DONE
        self._ends, self.armed, self._ordered = scene.now + delay, True, None
        return Outcome.DONE if ups.kind.arming.shown else Outcome.UNCONFIRMED
