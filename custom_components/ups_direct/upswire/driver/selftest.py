"""The result of a battery test, never confused with that of an earlier test."""

from dataclasses import dataclass
import math

from .clock import now

IN_PROGRESS = "in_progress"

_START_DELAY_SECONDS = 3.0
"""How long a unit may still show the previous result after accepting a new test."""
_MIN_TEST_SECONDS = 7.5
"""A test that ends sooner was cut short. The shortest lasts ten seconds."""
_MIN_OBSERVED_SECONDS = 6.0
"""How long polls must have shown a test running. A slow link sees less of it."""
_HEALTHY_BATTERY_SECONDS = 30.0
"""How long a healthy battery carries the load without turning low."""


class ReportedTest:
    """The test result of a unit that stores the verdict on its last test.

    `result` passes through `in_progress` only for a test that the unit showed or
    accepted, and leaves it only for a verdict that was read after that test.
    """

    def __init__(self) -> None:
        self.result: str | None = None
        self._running = False
        self._starts_by = -math.inf

    def accept(self) -> None:
        """Note that the unit has accepted the command to test."""
        self.result, self._starts_by = IN_PROGRESS, now() + _START_DELAY_SECONDS

    def see(self, *, running: bool, on_battery: bool = False) -> None:
        """Update from a status. `running` is whether the unit says that it is testing.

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
    """The time of the last poll before the test, if there was one."""
    first: float
    last: float
    was_low: bool
    had_fault: bool
    verdict: str | None = "passed"
    """The result, provided that the test turns out to have run to its end."""


class ObservedTest:
    """Works out the test result of a unit that only says that a test is running."""

    def __init__(self) -> None:
        self.result: str | None = None
        self._run: _Run | None = None
        self._before: tuple[float, bool, bool] | None = None

    def cancel(self) -> None:
        """Note that the unit was told to end the running test."""
        if self._run and self._run.verdict != "failed":
            self._run.verdict = "aborted"

    def see(self, *, running: bool, mains: bool, low: bool, fault: bool) -> None:
        """Update `result` from a status. Call this for every status."""
        time = now()
        if running and self._run is None:
            seen, was_low, had_fault = self._before or (None, low, fault)
            self._run = _Run(seen, time, time, was_low, had_fault)
        self._before = time, low, fault
        if (run := self._run) is None:
            return
        at_most = time - (run.first if run.not_before is None else run.not_before)
        turned_low, run.was_low = low and not run.was_low, low or run.was_low
        if (fault and not run.had_fault) or (
            turned_low and at_most < _HEALTHY_BATTERY_SECONDS
        ):
            run.verdict = "failed"
        elif (
            turned_low
            and run.last - run.first < _HEALTHY_BATTERY_SECONDS
            and run.verdict == "passed"
        ):
            run.verdict = None  # the polls do not show how long the battery held
        if running:
            self.result, run.last = IN_PROGRESS, time
            return
        self._run = None
        if run.verdict in ("failed", "aborted"):
            self.result = run.verdict
        elif not mains or (run.not_before is not None and at_most < _MIN_TEST_SECONDS):
            self.result = "aborted"
        elif (
            run.not_before is not None and run.last - run.first >= _MIN_OBSERVED_SECONDS
        ):
            self.result = run.verdict
        else:
            self.result = None
