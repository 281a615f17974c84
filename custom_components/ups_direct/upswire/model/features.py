"""How a driver describes what its unit has: readings, alarms, commands, settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Self

from .parameters import Parameter


class Rank(Enum):
    """How prominently a feature is shown to the owner."""

    MAIN = auto()
    SECONDARY = auto()
    """Shown, but with the diagnostics or the configuration."""
    RARE = auto()
    """As SECONDARY, and off until the owner turns it on."""
    LIBRARY = auto()
    """Offered by upswire only: it has no entity."""


class Kind(Enum):
    """What a reading is. Numbers are always in the unit given by `UNITS`."""

    VOLTAGE = auto()
    CELL_VOLTAGE = auto()
    CURRENT = auto()
    FREQUENCY = auto()
    POWER = auto()
    APPARENT_POWER = auto()
    REACTIVE_POWER = auto()
    POWER_FACTOR = auto()
    ENERGY = auto()
    PERCENT = auto()
    CHARGE = auto()
    TEMPERATURE = auto()
    DURATION = auto()
    COUNT = auto()
    """A counter that only rises until it is reset."""
    NUMBER = auto()
    TEXT = auto()
    STATE = auto()
    """One of the reading's `states`."""
    DATE = auto()
    TIME = auto()
    """A datetime; naive where it is on the unit's own clock."""
    FLAG = auto()
    PROBLEM = auto()
    """A flag that is true when something is wrong."""
    POWERED = auto()
    """A flag that is true while there is power."""


FLAG_KINDS = frozenset({Kind.FLAG, Kind.PROBLEM, Kind.POWERED})

UNITS = {
    Kind.VOLTAGE: "V",
    Kind.CELL_VOLTAGE: "V",
    Kind.CURRENT: "A",
    Kind.FREQUENCY: "Hz",
    Kind.POWER: "W",
    Kind.APPARENT_POWER: "VA",
    Kind.REACTIVE_POWER: "var",
    Kind.ENERGY: "kWh",
    Kind.PERCENT: "%",
    Kind.CHARGE: "%",
    Kind.TEMPERATURE: "°C",
    Kind.DURATION: "s",
}


@dataclass(frozen=True, slots=True)
class Feature:
    """Something that a unit has.

    A feature that exists once per outlet, battery string or relay is declared once,
    with `{n}` in its key and name, and `numbered` makes each instance. Keys of
    outlet features begin with `outlet_{n}`, and their names with `{n}`, which then
    stands for the outlet's name.
    """

    key: str
    name: str
    """In English, in sentence case."""
    rank: Rank = field(default=Rank.MAIN, kw_only=True)
    number: int | None = field(default=None, kw_only=True)

    @property
    def family(self) -> str:
        """The key without its number, which all instances share."""
        number = "{n}" if self.number is None else self.number
        return self.key.replace(f"_{number}", "", 1)

    @property
    def outlet(self) -> int | None:
        """The outlet that this feature belongs to."""
        return self.number if self.key.startswith("outlet_") else None

    def numbered(self, number: int) -> Self:
        """Make the instance for one outlet, battery string or relay."""
        return replace(self, key=self.key.format(n=number), number=number)

    def ranked(self, rank: Rank) -> Self:
        """Make the same feature more or less prominent."""
        return replace(self, rank=rank)


@dataclass(frozen=True, slots=True)
class Reading(Feature):
    """A value that the unit reports, found in `Snapshot.values` under its key."""

    kind: Kind
    states: Mapping[str, str] = field(default_factory=dict, hash=False)
    """For `Kind.STATE`: each possible value and its English name."""
    rating: bool = field(default=False, kw_only=True)
    """Whether it is a rating or a limit, and so not worth statistics."""

    def on_phase(self, phase: int) -> Self:
        """Make the reading for phase 1, 2 or 3 of a unit that has several."""
        return replace(self, key=f"{self.key}_l{phase}", name=f"{self.name} L{phase}")


@dataclass(frozen=True, slots=True)
class Notice:
    """Something for the owner to know or do, in `Snapshot.notices` while it applies."""

    key: str
    title: str
    """In English, and short. The name of the UPS follows it."""
    text: str
    """Plain English sentences that say what to do."""
    limits_protection: bool = False
    """Whether protection is `limited` while it applies."""


class Level(Enum):
    """How serious an alarm is."""

    NOTICE = "notice"
    WARNING = "warning"
    CRITICAL = "critical"


@dataclass(frozen=True, slots=True)
class Alarm(Feature):
    """A condition that the unit can raise, listed in `Snapshot.alarms` while active."""

    rank: Rank = field(default=Rank.RARE, kw_only=True)


@dataclass(frozen=True, slots=True)
class Command(Feature):
    """Something that the unit can be told to do, through `Ups.send`."""

    parameters: tuple[Parameter, ...] = ()
    power: bool = field(kw_only=True)
    """Whether it can cut, bypass or alter the output. There is no safe default."""
    drains: bool = field(default=False, kw_only=True)
    """Whether it can run the battery down, as a deep or a long test does."""


@dataclass(frozen=True, slots=True)
class Setting(Feature):
    """A value in `Snapshot.values` that `Ups.set` can change."""

    accepts: Parameter
    power: bool = field(kw_only=True)
    """Whether it can cut, bypass or alter the output. There is no safe default."""
    rank: Rank = field(default=Rank.SECONDARY, kw_only=True)
