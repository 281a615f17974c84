"""What can be chosen about an outage: the UPS, the home, the mains and the faults."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import override

from custom_components.ups_direct.upswire.model.arming import Arming, Recall


@dataclass(frozen=True, slots=True)
class Kind:
    """What a UPS reports, and how it is armed."""

    name: str
    arming: Arming | None
    has_runtime: bool = True
    shows_seconds: bool = True
    """Whether it shows what is left of a countdown, and not only that one runs."""
    takes_second_order: bool = True
    """Whether an order replaces a countdown that runs."""
    has_server: bool = False


_ROWS = (
    Kind("cancels", Arming(shortest=10, longest=30_000, recall=Recall.CANCEL)),
    Kind(
        "cuts-when-low",
        Arming(
            shortest=60, longest=600, step=60, recall=Recall.CANCEL, cuts_when_low=True
        ),
        shows_seconds=False,
        takes_second_order=False,
    ),
    Kind("postpones", Arming(shortest=1, longest=65_535, recall=Recall.POSTPONE)),
    Kind(
        "fixed-delay",
        Arming(shortest=60, longest=60, recall=Recall.NONE),
        shows_seconds=False,
        takes_second_order=False,
    ),
    Kind("unarmable", None),
    Kind("server", None, has_server=True),
)
_UNSHOWN = tuple(
    replace(row, name=f"{row.name}+unshown", arming=replace(row.arming, shown=False))
    for row in _ROWS
    if row.arming
)
KINDS = {
    kind.name: kind
    for row in (*_ROWS, *_UNSHOWN)
    for kind in (row, replace(row, name=f"{row.name}+no-runtime", has_runtime=False))
}


@dataclass(frozen=True, slots=True)
class Home:
    """The machines, and what feeds them. Times are in seconds."""

    name: str
    battery: float = 720
    """How long the full battery lasts at the usual load."""
    load_changes: tuple[tuple[float, float], ...] = ()
    """The time into the outage, and the multiple of the usual load from then on."""
    has_platform: bool = True
    services: float = 10
    """From the order to stop until the program is asked to."""
    closing: float = 20
    halting: float = 25
    """From the program's end until the host is safe without power."""
    has_nas: bool = False
    has_actions: bool = False
    powers_host: bool = True
    second_battery: float | None = None
    redundant: bool = False
    """If not, a second UPS feeds only the router, but also claims the host."""
    protect_charge: float | None = None

    @property
    def stopping(self) -> float:
        """From the order to stop until the host is safe without power."""
        return self.services + self.closing + self.halting


HOMES = {
    home.name: home
    for home in (
        Home("usual"),
        Home("weak-battery", battery=240),
        Home("new-battery", battery=1800),
        Home("changing-load", 1200, load_changes=((120, 2), (180, 0.5), (300, 2))),
        Home("slow-host", services=90, halting=75),
        Home("very-slow-host", 1800, services=600, protect_charge=75),
        Home("docker", has_platform=False, services=3, closing=6, halting=15),
        Home("slow-docker", has_platform=False, services=3, closing=30, halting=15),
        Home("nas", has_nas=True, has_actions=True),
        Home("two-redundant", battery=420, second_battery=840, redundant=True),
        Home("two-not-redundant", battery=1800, second_battery=540),
        Home("others-only", has_nas=True, powers_host=False),
    )
}


class Step(Enum):
    """A moment of an outage, at which mains can return or a fault can strike."""

    BEFORE = auto()
    """Ten seconds before mains fails."""
    ON_BATTERY = auto()
    """A sixteenth of the battery later."""
    SHORT_CUT = auto()
    """An eighth of the battery has gone."""
    DUE = auto()
    NAS_TOLD = auto()
    FIRST_ORDER = auto()
    """An order is on its way to the UPS."""
    HOST_TOLD = auto()
    PROGRAM_STOPPING = auto()
    PROGRAM_CLOSED = auto()
    HALTED = auto()
    OUTPUT_OFF = auto()
    EMPTY = auto()
    """Every battery has run out, or would have."""


class Fault(Enum):
    """What can go wrong."""

    LINK_LOST_BRIEFLY = auto()
    LINK_LOST_A_MINUTE = auto()
    LINK_DEAD = auto()
    ORDER_LOST = auto()
    ANSWER_LOST = auto()
    FALSE_LOW = auto()
    """For two seconds, the low flag is up and charge and runtime are next to none."""
    FALSE_MAINS = auto()
    """For two seconds, the unit says the opposite of the truth about mains."""
    RESTART = auto()
    """The owner restarts the program from within, so it knows that it is a restart."""
    CONTAINER_RESTART = auto()
    """The program is stopped and started from outside."""
    CRASH = auto()
    RELOAD = auto()
    DISK_FAILS = auto()
    CLOCK_AHEAD = auto()
    CLOCK_BACK = auto()
    ACTION_FAILS_ONCE = auto()
    ACTION_TIMES_OUT = auto()
    """It reports a failure, but the host stops."""
    ACTION_NEVER_WORKS = auto()


@dataclass(frozen=True, slots=True)
class Strike:
    """A fault, some seconds after a step."""

    fault: Fault
    step: Step
    after: float = 0.1


@dataclass(frozen=True, slots=True)
class Scenario:
    """One outage. It always plays in the same way."""

    kind: Kind
    home: Home
    mains_returns: Step
    """If that step never comes, mains returns at `Step.EMPTY`."""
    strikes: tuple[Strike, ...] = ()

    def has(self, *faults: Fault, at: tuple[Step, ...] = tuple(Step)) -> bool:
        """Whether one of these faults strikes, at one of these steps."""
        return any(each.fault in faults and each.step in at for each in self.strikes)

    @override
    def __str__(self) -> str:
        strikes = (f"{each.fault.name}@{each.step.name}" for each in self.strikes)
        parts = self.kind.name, self.home.name, self.mains_returns.name, *strikes
        return "/".join(parts).lower()

    @classmethod
    def parse(cls, name: str) -> "Scenario":
        """Return the scenario that `str` names, or raise ValueError."""
        try:
            kind, home, returns, *rest = name.split("/")
            pairs = (each.upper().split("@") for each in rest)
            strikes = tuple(Strike(Fault[fault], Step[step]) for fault, step in pairs)
            return cls(KINDS[kind], HOMES[home], Step[returns.upper()], strikes)
        except KeyError as error:
            raise ValueError(f"{error} is no kind, home, step or fault") from None
