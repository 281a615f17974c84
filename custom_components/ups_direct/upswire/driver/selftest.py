"""The verdict on a battery test, which needs evidence of that very test."""

from dataclasses import dataclass
import math

from .clock import now

IN_PROGRESS = "in_progress"

_START_TIME = 3.0
"""Seconds for which a unit may still show the test before the one it has accepted."""
_FULL_RUN = 7.5
"""A test that ends sooner was cut short. The shortest lasts ten seconds."""
_SEEN_RUN = 6.0
"""For how long it must have been seen running, which a slow link makes less."""
_SOUND = 30.0
"""Seconds for which a sound battery holds without turning low."""


class ReportedTest:
    """For a unit that keeps the verdict on its last test.

    `result` passes through `in_progress` only for a test that the unit showed or
    accepted, and leaves it only for a verdict that was read after that test.
    """

    def __init__(self) -> None:
        self.result: str | None = None
        self._running = False
        self._starts_by = -math.inf

    def accept(self) -> None:
        """Note that the unit has taken the order to test."""
        self.result, self._starts_by = IN_PROGRESS, now() + _START_TIME

    def see(self, *, running: bool, on_battery: bool = False) -> None:
        """Take the status. `running` is the unit's own word that it is testing.

        Being `on_battery` with mains present keeps a test going, but begins none: a
        unit that switches taps looks the same.
        """
        self._running = running or (on_battery and self.result == IN_PROGRESS)
        if self._running:
            self.result = IN_PROGRESS

    def report(self, verdict: str | None) -> None:
        """Take the verdict that has just been read, never one kept from before."""
        if verdict == IN_PROGRESS:
            self.result, self._starts_by = verdict, -math.inf
        elif not self._running and now() >= self._starts_by:
            self.result = verdict


@dataclass(slots=True)
class _Run:
    """What the polls have shown of one test."""

    not_before: float | None
    """The last poll without it, if there was one."""
    first: float
    last: float
    was_low: bool
    had_fault: bool
    verdict: str | None = "passed"
    """What it comes to if it turns out to have run its course."""


class ObservedTest:
    """For a unit that only says that a test is running. It is shown every status."""

    def __init__(self) -> None:
        self.result: str | None = None
        self._run: _Run | None = None
        self._before: tuple[float, bool, bool] | None = None

    def cancel(self) -> None:
        """Note that the unit was told to end the running test."""
        if self._run and self._run.verdict != "failed":
            self._run.verdict = "aborted"

    def see(self, *, running: bool, mains: bool, low: bool, fault: bool) -> None:
        """Bring `result` up to date."""
        time = now()
        if running and self._run is None:
            seen, was_low, had_fault = self._before or (None, low, fault)
            self._run = _Run(seen, time, time, was_low, had_fault)
        self._before = time, low, fault
        if (run := self._run) is None:
            return
        at_most = time - (run.first if run.not_before is None else run.not_before)
        turned_low, run.was_low = low and not run.was_low, low or run.was_low
        if (fault and not run.had_fault) or (turned_low and at_most < _SOUND):
            run.verdict = "failed"
        elif turned_low and run.last - run.first < _SOUND and run.verdict == "passed":
            run.verdict = None  # the polls do not show how long the battery held
        if running:
            self.result, run.last = IN_PROGRESS, time
            return
        self._run = None
        if run.verdict in ("failed", "aborted"):
            self.result = run.verdict
        elif not mains or (run.not_before is not None and at_most < _FULL_RUN):
            self.result = "aborted"
        elif run.not_before is not None and run.last - run.first >= _SEEN_RUN:
            self.result = run.verdict
        else:
            self.result = None
