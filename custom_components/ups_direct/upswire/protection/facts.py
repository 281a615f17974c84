"""What is so right now, as far as protection cares."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Self

from ..model import readings
from ..model.arming import Arming, Countdown
from ..model.snapshot import Snapshot, Status


class Stage(IntEnum):
    """Where the program that runs protection is in its own life."""

    STARTING = auto()
    RUNNING = auto()
    STOPPING = auto()
    LAST = auto()
    """All else is closed, so that a cut at once would lose nothing of ours."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """What the UPS says. None is for what it does not."""

    on_battery: bool | None = False
    mains: bool | None = True
    off: bool = False
    testing: bool = False
    low: bool = False
    failing: bool = False
    charge: float | None = None
    charge_estimated: bool = False
    runtime: float | None = None
    has_runtime: bool = False
    """Whether it reports a runtime at all, though it may have none just now."""
    load: float | None = None
    countdown: Countdown | None = None
    arming: Arming | None = None

    @classmethod
    def of(cls, snapshot: Snapshot, arming: Arming | None) -> Self:
        """Take what matters from a snapshot, without values that are stale."""

        def flag(key: str) -> bool | None:
            value = snapshot.values.get(key)
            return None if value is None else bool(value)

        def fresh(key: str) -> float | None:
            return None if key in snapshot.stale else snapshot.number(key)

        return cls(
            on_battery=flag(readings.ON_BATTERY.key),
            mains=flag(readings.MAINS.key),
            off=snapshot.status is Status.OFF,
            testing=snapshot.status is Status.TESTING,
            low=bool(flag(readings.BATTERY_LOW.key)),
            failing=bool(flag(readings.POWER_FAILING.key)),
            charge=fresh(readings.BATTERY_CHARGE.key),
            charge_estimated=readings.BATTERY_CHARGE.key in snapshot.estimated,
            runtime=fresh(readings.BATTERY_RUNTIME.key),
            has_runtime=readings.BATTERY_RUNTIME.key in snapshot.values,
            load=snapshot.number(readings.LOAD.key),
            countdown=snapshot.countdown,
            arming=arming,
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Facts:
    """All that a decision rests on, apart from the settings and the state."""

    ups: Observation | None
    """None while the link is lost."""
    age: float = 0.0
    """Seconds since the UPS said so. Its word stands for a while if it falls silent."""
    unanswered: float | None = None
    """Seconds since an order to arm was written that may have taken, or may not."""
    stage: Stage = Stage.RUNNING
    restarting: bool = False
    """Whether the program is known to stop only in order to start again."""
    can_stop_host: bool = True
    actions_missing: bool = False
    """Whether a step of the owner's actions, or the host's, could not run."""
    followers: tuple[str, ...] | None = None
    """The addresses of the machines logged in; None if the UPS is not shared."""
    hasten: bool = False
    """Whether somebody else is about to stop the host, so that nothing can wait."""

    @property
    def sharing(self) -> bool:
        """Whether other machines may be following, logged in or not."""
        return self.followers is not None

    @property
    def countdown(self) -> Countdown | None:
        """The countdown that the UPS shows."""
        return self.ups.countdown if self.ups else None
