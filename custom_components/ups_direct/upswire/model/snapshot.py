"""What is known about a UPS, in the same shape for every protocol."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import Self

from .arming import Arming, Countdown
from .features import Alarm, Command, Feature, Level, Notice, Reading, Setting

type Value = bool | int | float | str | date | datetime | None


class Status(StrEnum):
    """Where the load's power comes from."""

    ONLINE = "online"
    ON_BATTERY = "on_battery"
    BYPASS = "bypass"
    BOOST = "boost"
    BUCK = "buck"
    ECO = "eco"
    TESTING = "testing"
    OFF = "off"


def clean_text(raw: bytes) -> str | None:
    """Return a device's text without padding, or None if it is blank or junk."""
    text = " ".join(raw.replace(b"\0", b" ").decode("latin-1").split())
    return text if text and text.isascii() and text.isprintable() else None


@dataclass(frozen=True, slots=True)
class Identity:
    """Who the unit says it is."""

    manufacturer: str | None = None
    model: str | None = None
    serial_number: str | None = None
    firmware: str | None = None

    def contradicts(self, other: "Identity") -> bool:
        """Whether the two cannot be the same unit."""
        if self.serial_number and other.serial_number:
            return self.serial_number != other.serial_number
        return bool(self.model and other.model and self.model != other.model)


@dataclass(frozen=True, slots=True)
class Capabilities:
    """What one unit has, by key."""

    readings: Mapping[str, Reading] = field(default_factory=dict)
    alarms: Mapping[str, Alarm] = field(default_factory=dict)
    commands: Mapping[str, Command] = field(default_factory=dict)
    settings: Mapping[str, Setting] = field(default_factory=dict)
    outlets: Mapping[int, str | None] = field(default_factory=dict)
    """Each outlet's number, and the name that the unit gives it."""
    history: bool = False
    arming: Arming | None = None
    """None where the unit cannot be made to cycle its output."""

    @classmethod
    def of(
        cls,
        features: Iterable[Feature],
        *,
        outlets: Mapping[int, str | None] | None = None,
        history: bool = False,
        arming: Arming | None = None,
    ) -> Self:
        """Sort a unit's features by their type."""
        listed = list(features)

        def of_type[T: Feature](kind: type[T]) -> dict[str, T]:
            return {each.key: each for each in listed if isinstance(each, kind)}

        return cls(
            readings=of_type(Reading),
            alarms=of_type(Alarm),
            commands=of_type(Command),
            settings=of_type(Setting),
            outlets=dict(outlets or {}),
            history=history,
            arming=arming,
        )

    def label(self, feature: Feature) -> str:
        """Return what stands for `{n}` in the feature's name."""
        if feature.outlet is None:
            return str(feature.number)
        return self.outlets.get(feature.outlet) or f"Outlet {feature.outlet}"

    def name(self, feature: Feature) -> str:
        """Return the feature's English name on this unit."""
        return feature.name.replace("{n}", self.label(feature))


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A unit's state at one moment."""

    status: Status | None = None
    values: Mapping[str, Value] = field(default_factory=dict)
    """Readings and settings. One that is missing for now is None, never 0."""
    estimated: frozenset[str] = frozenset()
    """The keys of values that were worked out, not measured."""
    alarms: Mapping[str, Level] = field(default_factory=dict)
    """The active alarms."""
    dips: int = 0
    """How many mains failures the unit recorded that were too short for a poll."""
    countdown: Countdown | None = None
    stale: frozenset[str] = frozenset()
    """The keys of charge and runtime, if last read before the transfer to battery."""
    reachable: bool = True
    """False for a module of a parallel system that has stopped answering."""
    notices: tuple[Notice, ...] = ()

    def number(self, key: str) -> float | None:
        """Return a value if it is a number."""
        value = self.values.get(key)
        return value if isinstance(value, int | float) else None


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    """One line of the unit's own event log."""

    time: datetime | None
    """Naive, on the unit's own clock; None where it cannot be told."""
    alarm: str
    """The key of the alarm or event."""
    name: str
    details: Mapping[str, bool | int | str | None] = field(default_factory=dict)
