"""What is so right now, as far as protection cares."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Self

from ..model import readings
from ..model.arming import Arming, Countdown
from ..model.snapshot import Snapshot, Status


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """What the UPS says. None is for what it does not."""

    read_at: float
    """When it was last asked and answered."""
    on_battery: bool | None = False
    mains: bool | None = True
    off: bool = False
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
    limited: bool = False
    """Whether its driver has a notice of something that hinders protection."""

    @classmethod
    def of(cls, snapshot: Snapshot, arming: Arming | None, read_at: float) -> Self:
        """Take what matters from a snapshot, without values that are stale."""

        def flag(key: str) -> bool | None:
            value = snapshot.values.get(key)
            return None if value is None else bool(value)

        def fresh(key: str) -> float | None:
            return None if key in snapshot.stale else snapshot.number(key)

        return cls(
            read_at=read_at,
            on_battery=flag(readings.ON_BATTERY.key),
            mains=flag(readings.MAINS.key),
            off=snapshot.status is Status.OFF,
            low=bool(flag(readings.BATTERY_LOW.key)),
            failing=bool(flag(readings.POWER_FAILING.key)),
            charge=fresh(readings.BATTERY_CHARGE.key),
            charge_estimated=readings.BATTERY_CHARGE.key in snapshot.estimated,
            runtime=fresh(readings.BATTERY_RUNTIME.key),
            has_runtime=readings.BATTERY_RUNTIME.key in snapshot.values,
            load=snapshot.number(readings.LOAD.key),
            countdown=snapshot.countdown,
            arming=arming,
            limited=any(notice.limits_protection for notice in snapshot.notices),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class UnitFacts:
    """What is known of one UPS and of the actions that go with it."""

    ups: Observation | None
    """None while the link is lost."""
    follows_server: bool = False
    """Whether it belongs to another machine, which decides and cycles it."""
    followers: tuple[str, ...] | None = None
    """The addresses of the machines logged in; None if the UPS is not shared."""
    can_stop_host: bool = True
    actions_missing: bool = False
    """Whether a step of the owner's actions, or the host's, could not run."""
    cannot_store: bool = False

    @property
    def sharing(self) -> bool:
        """Whether other machines may be following, logged in or not."""
        return self.followers is not None


class Stage(IntEnum):
    """Where the program that runs protection is in its own life."""

    STARTING = auto()
    RUNNING = auto()
    STOPPING = auto()
    CLOSED = auto()
    """All else in it has closed, but it gets another turn as the system halts."""
    LAST = auto()
    """There will be no later chance to send anything."""


class Job(Enum):
    """How far the owner's actions are, or the action that stops the host."""

    NOT_STARTED = auto()
    RUNNING = auto()
    DONE = auto()
    FAILED = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Program:
    """What is known of Home Assistant or `upswire serve`, and of its host."""

    stage: Stage = Stage.RUNNING
    restarting: bool = False
    """Whether it is known to stop only in order to start again."""
    has_platform: bool = False
    """Whether the Supervisor or systemd runs it, which give it time to close."""
    platform_stopping: bool = False
    """Whether that platform says that the host is going down."""
    just_loaded: bool = False
    """Whether other machines may have yet to log in again, after a start."""
    unit_absent: bool = False
    """Whether another UPS of the host may be in the middle of being loaded."""
    actions: Job = Job.NOT_STARTED
    host_action: Job = Job.NOT_STARTED
