"""What the contract needs to know of a simulated unit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
import math
import re

from simulator.unit import Unit

type Change = Callable[[Unit], None]


def flip_a_bit(request):
    damaged = bytearray(request)
    damaged[len(request) // 2] ^= 0x80
    return bytes(damaged)


@dataclass(frozen=True)
class Order:
    """How to know one command, on the wire and in the unit."""

    request: bytes
    """A pattern that is found in what the host writes."""
    record: str
    """A pattern that is found in its entry in `Unit.commands`."""
    damage: Callable[[bytes], bytes] | None = flip_a_bit
    """None on a link that lets no damage through."""
    busy: Change | None = None
    """Makes the unit decline it once. None where it has no such answer."""

    def count(self, unit):
        """Return how often the unit has carried it out."""
        return sum(bool(re.search(self.record, each)) for each in unit.commands)

    def mishaps(self):
        """Name what can happen to it."""
        possible = {"lost": True, "answer_lost": True}
        possible |= {"damaged": self.damage, "busy": self.busy}
        return [name for name, can in possible.items() if can]

    def upset(self, unit, mishap, times=1):
        """Have a mishap befall it. A link that bypasses `receive` overrides this."""
        if mishap == "busy":
            self.busy(unit)
            return
        receive, left = unit.receive, times

        def upset(data):
            nonlocal left
            if not (left and re.search(self.request, data, re.DOTALL)):
                return receive(data)
            left -= 1
            if mishap == "damaged":
                return receive(self.damage(data))
            if mishap == "answer_lost":
                receive(data)
            return []

        unit.receive = upset

    def lose_always(self, unit):
        self.upset(unit, "lost", math.inf)


@dataclass(frozen=True)
class Silence:
    """A part of the unit that can stop answering while the status still comes."""

    begin: Change
    keys: tuple[str, ...]
    """Some of the values that it brings."""
    module: int | None = None
    """The sub-unit that has those values."""


@dataclass(frozen=True, kw_only=True)
class Subject:
    """One unit on one link. None stands for what such a unit does not have."""

    name: str
    make: Callable[[], Unit]
    link: str = "tcp"
    options: Mapping[str, object] = field(default_factory=dict)
    shutdown: Order | None
    """What `arm` sends."""
    test: Order | None
    """What `start_test` sends."""
    drain: Change | None
    """Makes the battery go on discharging while mains is present, as in a deep test."""
    silences: Mapping[str, Silence]
    slack: float = 3
    """Seconds by which the cut may miss the declared delay."""
