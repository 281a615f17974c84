"""Another machine on the UPS, which follows it as NUT's `upsmon` does."""

from enum import Enum, auto
from typing import override

from .machine import Life, Machine
from .scene import Scene

_POLL = 5
_FINAL_DELAY = 5
_HOST_SYNC = 15
_DEAD_TIME = 20


class Served(Enum):
    """What the server answers."""

    NOTHING = auto()
    ONLINE = auto()
    ON_BATTERY = auto()
    LOW = auto()
    FORCED = auto()


class Secondary(Machine):
    """It stops when told, on a low battery, or if the server vanishes on battery."""

    def __init__(self, scene: Scene, number: int, halts: int) -> None:
        super().__init__(scene, f"secondary {number}", boots=40)
        self.needs = _POLL + _FINAL_DELAY + halts
        """The most seconds from the announcement until it has halted."""
        self.logged_in = self.abandoned = self.forced = False
        self._halts = halts
        self._served, self._changes, self._on_battery = Served.NOTHING, 0, False

    def follow(self, served: Served) -> None:
        """Be told what a poll would now show. It takes a poll to be noticed."""
        if served is self._served or self.life is not Life.UP:
            return
        self._served, self._changes = served, self._changes + 1
        changes = self._changes

        def noticed() -> None:
            if changes == self._changes:
                self._notice(served)

        if served is Served.NOTHING:
            self.logged_in = False
        self.later(_POLL, noticed)

    def _notice(self, served: Served) -> None:
        changes = self._changes

        def give_up() -> None:
            if changes == self._changes:
                self._stop("stops by its own rules")
                self.abandoned = served is Served.NOTHING

        if served is Served.NOTHING:
            if self._on_battery:
                self.later(_DEAD_TIME - _POLL, give_up)
            return
        self.logged_in, self._on_battery = True, served is not Served.ONLINE
        self.forced = served is Served.FORCED
        if self.forced:
            self._stop("sees the forced shutdown")
        elif served is Served.LOW:
            self.later(_HOST_SYNC, give_up)

    def _stop(self, words: str) -> None:
        def log_out() -> None:
            self.logged_in = False
            self.later(self._halts, lambda: self.become(Life.HALTED, "has halted"))

        self.become(Life.HALTING, words)
        self.told = self.scene.now
        self.later(_FINAL_DELAY, log_out)

    @override
    def lose_power(self) -> None:
        super().lose_power()
        self.logged_in = False

    @override
    def booted(self) -> None:
        super().booted()
        self._served, self._on_battery, self.abandoned = Served.NOTHING, False, False
