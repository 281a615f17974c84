"""List every scenario with no fault or with one."""

from collections.abc import Iterable, Iterator
from itertools import product

from .scenario import KINDS, Fault, Home, Kind, Scenario, Step, Strike

_ORDER_FAULTS = (Fault.ORDER_LOST, Fault.ANSWER_LOST)
_ACTION_FAULTS = (
    Fault.ACTION_FAILS_ONCE,
    Fault.ACTION_TIMES_OUT,
    Fault.ACTION_NEVER_WORKS,
)
_CLOCK_FAULTS = (Fault.CLOCK_AHEAD, Fault.CLOCK_BACK)
_HOST_STEPS = (Step.HOST_TOLD, Step.PROGRAM_STOPPING, Step.PROGRAM_CLOSED)


def _steps_of_shutdown(home: Home) -> list[Step]:
    return [
        Step.DUE,
        *[Step.NAS_TOLD] * home.has_nas,
        *(_HOST_STEPS if home.powers_host else [Step.FIRST_ORDER]),
    ]


def returns_of(home: Home) -> list[Step]:
    """Return the steps at which mains can return."""
    ends = [Step.HALTED, Step.OUTPUT_OFF, Step.EMPTY]
    return [Step.SHORT_CUT, *_steps_of_shutdown(home), *ends]


def strikes_of(kind: Kind, home: Home) -> Iterator[Strike]:
    """Yield each fault at each step at which it could make a difference."""
    steps = [Step.BEFORE, Step.ON_BATTERY, *_steps_of_shutdown(home)]
    if not home.powers_host:
        steps += Step.HALTED, Step.OUTPUT_OFF  # Here the program sees these too.
    for fault in Fault:
        if fault in _ACTION_FAULTS:
            at = [Step.BEFORE] * home.powers_host
        elif fault in _ORDER_FAULTS:
            # It hits the next order, and none is sent before a shutdown is due.
            at = steps[2:] if kind.arming else []
        elif fault in _CLOCK_FAULTS:
            at = [*steps, *[Step.HALTED] * home.powers_host]
        else:
            at = steps
        yield from (Strike(fault, step) for step in at)


def without_fault(kinds: Iterable[Kind], homes: Iterable[Home]) -> Iterator[Scenario]:
    """Yield each kind of unit in each home, with mains returning at each step."""
    for kind, home in product(kinds, homes):
        yield from (Scenario(kind, home, step) for step in returns_of(home))


def with_one_fault(plain: Iterable[Scenario]) -> Iterator[Scenario]:
    """Yield each of these scenarios with each fault at each step."""
    for each in plain:
        for strike in strikes_of(each.kind, each.home):
            yield Scenario(each.kind, each.home, each.mains_returns, (strike,))


def everything(kinds: Iterable[Kind], homes: Iterable[Home]) -> list[Scenario]:
    """Return every scenario of these kinds in these homes."""
    plain = list(without_fault(kinds, homes))
    return [*plain, *with_one_fault(plain)]


# For each home, two kinds that get every fault in CI. With the first, mains returns as
# the machines begin to stop, so that only the UPS can bring them back. With the
# second, it returns after the battery is empty, so that any lateness shows.
_FAULTY_IN_CI = {
    "usual": ("cancels", "cuts-when-low+unshown"),
    "weak-battery": ("cuts-when-low", "cuts-when-low+no-runtime"),
    "new-battery": ("cancels+no-runtime", "unarmable"),
    "changing-load": ("postpones+no-runtime", "cancels+no-runtime"),
    "slow-host": ("postpones", "fixed-delay"),
    "very-slow-host": ("cuts-when-low+unshown", "cancels"),
    "docker": ("cuts-when-low+no-runtime", "server"),
    "slow-docker": ("fixed-delay", "cancels+unshown"),
    "nas": ("cancels", "cuts-when-low+no-runtime"),
    "two-redundant": ("cancels", "fixed-delay+no-runtime"),
    "two-not-redundant": ("fixed-delay", "cancels"),
    "others-only": ("fixed-delay", "cancels"),
}


def in_ci(home: Home) -> list[Scenario]:
    """Return the part of `everything` that CI has the time for."""
    first, second = (KINDS[name] for name in _FAULTY_IN_CI[home.name])
    told = Step.NAS_TOLD if home.has_nas else Step.HOST_TOLD
    kinds = KINDS.values() if home.name == "usual" else [first]
    faulty = [
        *(Scenario(kind, home, told) for kind in kinds),
        Scenario(second, home, Step.EMPTY),
    ]
    if home.name == "usual":
        others = product((first, second), (Step.SHORT_CUT, Step.DUE))
        faulty += (Scenario(kind, home, step) for kind, step in others)
    return [*without_fault(KINDS.values(), [home]), *with_one_fault(faulty)]
