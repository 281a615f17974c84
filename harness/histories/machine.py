"""A computer on the UPS. Once halted, it starts only if its power goes and returns."""

from collections.abc import Callable
from enum import Enum, auto

from .scene import Scene


class Life(Enum):
    """What a computer is doing."""

    UP = auto()
    HALTING = auto()
    HALTED = auto()
    DARK = auto()
    BOOTING = auto()


class Machine:
    """What the host and the secondaries have in common."""

    def __init__(self, scene: Scene, name: str, boots: int) -> None:
        self.scene, self.name, self._boots = scene, name, boots
        self.life, self.since, self.started = Life.UP, 0, -100
        self.told: int | None = None
        """When it was last told to stop, since it started."""

    def become(self, life: Life, words: str | None = None) -> None:
        """Change, which voids whatever it was going to do."""
        self.life, self.since = life, self.scene.now
        if words:
            self.scene.say(f"{self.name} {words}")

    def later(self, seconds: int, then: Callable[[], None]) -> None:
        """Do something later, unless its life has changed by then."""
        was = (self.life, self.since)
        self.scene.after(
            seconds, lambda: then() if (self.life, self.since) == was else None
        )

    def lose_power(self) -> None:
        """Go dark."""
        self.become(Life.DARK)

    def power_on(self) -> None:
        """Begin to boot."""
        self.become(Life.BOOTING)
        self.told = None
        self.later(self._boots, self.booted)

    def booted(self) -> None:
        """Be up."""
        self.started = self.scene.now
        self.become(Life.UP, "has started")
