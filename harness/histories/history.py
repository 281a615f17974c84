"""A history: a home, and what befalls it. Times are in seconds."""

from dataclasses import dataclass, fields
from enum import Enum
from typing import override

from custom_components.ups_direct.upswire.protection import Settings

from .kinds import Kind


class What(Enum):
    """Something that can happen, with its words."""

    OUTAGE = "mains fails for {n} s"
    MAINS_BACK = "mains returns"
    QUICK_TEST = "the UPS tests itself for {n} s"
    DEEP_TEST = "a deep test begins, to end {n} s after the battery is low"
    RECTIFIER = "the UPS runs on its battery for {n} s, though it has mains"
    FALSE_LOW = "on mains, the low-battery flag is falsely up for {n} s"
    JUNK = "runtime and charge read 0 for {n} s"
    WEAKER = "the battery has aged, and lasts {n} s when full"
    COUNTDOWN = "somebody else has the output cycled in {n} s"
    LINK_DOWN = "the link goes down for {n} s"
    WRITES_LOST = "commands are lost for {n} s"
    ANSWERS_LOST = "the answers to commands are lost for {n} s"
    RESTART = "the program restarts, and is away for {n} s"
    STOP = "the program is stopped without a reason, and is away for {n} s"
    CRASH = "the program crashes, and is away for {n} s"
    RELOAD = "the entry reloads, in {n} s"
    REBOOT = "the host reboots, in {n} s"
    OPTIONS = "the options change to {options}"
    CLOCK = "the wall clock steps by {n} s"
    ACTION_FAILS = "the host's action would fail for {n} s"
    ACTION_IDLE = "the host's action would do nothing for {n} s"
    ACTION_SLOW = "the host's action would be slow to work for {n} s"
    ACTION_MISSING = "the host's action does not exist for {n} s"


class Cue(Enum):
    """A moment that an event can wait for, since chance would seldom hit it."""

    STARTED = "a shutdown has begun"
    ORDERED = "the UPS is ordered to arm"
    TOLD = "the host is told to stop"
    BOOTED = "the host has started"


@dataclass(frozen=True, slots=True)
class Event:
    """It happens at `at`, or with a cue `after` the first such moment from then on."""

    at: int
    what: What
    amount: int = 0
    options: Settings | None = None
    cue: Cue | None = None
    after: int = 0

    @override
    def __str__(self) -> str:
        options = self.options and _chosen(self.options)
        return self.what.value.format(n=self.amount, options=options)


@dataclass(frozen=True, slots=True)
class Pace:
    """How long the host takes over each thing."""

    actions: int
    reacts: int
    """From its action until the program begins to stop."""
    closes: int
    """From then until the program's last stage."""
    halts: int
    """From the program's end until the host's."""
    boots: int
    starts: int
    """For how long the program is still starting, with protection running."""


@dataclass(frozen=True, slots=True)
class History:
    """All that one seed stands for."""

    seed: int
    kind: Kind
    battery: int
    """How long it lasts when full."""
    charge: int
    settings: Settings
    pace: Pace
    secondaries: tuple[int, ...] | None
    """How long each takes to halt; None if the UPS is not shared."""
    events: tuple[Event, ...]

    @override
    def __str__(self) -> str:
        shared = "It is not shared."
        if self.secondaries is not None:
            shared = f"Its secondaries halt in {list(self.secondaries)} s."
        return (
            f"Seed {self.seed}. The unit: {self.kind.name}. Its battery lasts "
            f"{self.battery} s, and is at {self.charge} %. {shared}\n"
            f"Options: {_chosen(self.settings)}. The host: {self.pace}."
        )


def _chosen(settings: Settings) -> str:
    usual = Settings(protect=True)
    chosen = (
        f"{each.name}={getattr(settings, each.name)}"
        for each in fields(settings)
        if getattr(settings, each.name) != getattr(usual, each.name)
    )
    return ", ".join(chosen) or "the defaults"
