"""Play one scenario."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
import logging
import math
from typing import override
from unittest.mock import patch

from .machines import Harm
from .program import Program
from .scenario import Scenario
from .world import World

_EPOCH_SECONDS = 1_800_000_000


@dataclass(frozen=True, slots=True)
class Result:
    """What became of the machines, and what led to it."""

    harms: frozenset[Harm]
    log: list[tuple[float, str]]


def play(scenario: Scenario, *, exact: bool = False) -> Result:
    """Play an outage. Unless it is `exact`, quiet time is skipped."""
    world = World(scenario, exact=exact)

    def wall_clock() -> float:
        return _EPOCH_SECONDS + world.time.now + world.host.clock_error

    with _no_logged_errors(scenario), patch("time.time", wall_clock):
        while not world.over:
            if world.host.wants_program:
                Program(world).run()
                continue
            if world.nas:
                world.nas.look()
            world.wait(math.inf)
    return Result(world.harms(), world.time.log)


def harms_of(scenario: Scenario, *, exact: bool = False) -> frozenset[Harm]:
    """Play an outage, and return only its harms."""
    return play(scenario, exact=exact).harms


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.texts: list[str] = []

    @override
    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(self.format(record))


@contextmanager
def _no_logged_errors(scenario: Scenario) -> Iterator[None]:
    """Raise for a bug that protection has only logged, in order to go on."""
    errors = _Errors()
    with patch.object(logging.root, "handlers", [errors]):
        yield
    if errors.texts:
        raise RuntimeError(f"{scenario}: {errors.texts[0]}")
