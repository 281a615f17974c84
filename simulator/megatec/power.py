"""The power stage of a Megatec unit: its battery test and its shutdown timers."""

from math import inf
from typing import override

from simulator.unit import Reply, Unit

_HOLD_OFF_SECONDS = 10.0
"""Seconds that the output must have been off, and mains back, before it returns."""


class PowerStage(Unit):
    """Switches the output and the battery as time passes. Deadlines are on `now`."""

    def __init__(self) -> None:
        super().__init__()
        self.backup_disabled = False
        """Whether the load drops with mains although the battery is charged."""
        self.low_in_test = 0.0
        """Seconds for which a test goes on after the battery has turned low."""
        self._test_until: float | None = None
        self._off_at: float | None = None
        self._off_since: float | None = None
        self._off_for = 0.0
        self._count_from_mains = False
        self._mains_since = -inf

    @property
    def testing(self) -> bool:
        """Whether a battery test is running."""
        return self._test_until is not None

    @property
    def shutdown_active(self) -> bool:
        """Whether a shutdown is counting down, or waiting to restore the output."""
        return self._off_at is not None or self._off_since is not None

    @property
    @override
    def discharging(self) -> bool:
        return super().discharging or self.testing

    @override
    def advance(self, seconds: float) -> list[Reply]:
        self._settle()
        end = self.now + seconds
        while self.now < end:
            # A draining battery is watched each second, for turning low or empty.
            look = self.now + 1 if self.discharging else None
            times = (end, look, self._test_until, self._off_at, self._on_at())
            until = min(time for time in times if time is not None)
            super().advance(until - self.now)
            self.now = until
            self._settle()
        return []

    def start_test(self, seconds: float) -> None:
        """Run on the battery for a time, or until it is low."""
        self._test_until = self.now + seconds
        self._settle()

    def cancel_test(self) -> None:
        """Return to mains."""
        self._test_until = None

    def shut_down(
        self, delay: float, off_for: float, *, count_from_mains: bool = False
    ) -> None:
        """Cut the output after `delay` seconds, for at least `off_for` seconds."""
        self._off_at = self.now + delay
        self._off_for = off_for
        self._count_from_mains = count_from_mains
        self._settle()

    def cancel_shutdown(self) -> None:
        """Stop a countdown, or switch a waiting output on as soon as it may be."""
        self._off_at = None
        self._off_for = 0.0
        self.backup_disabled = False
        self._settle()

    def _on_at(self) -> float | None:
        if self._off_since is None or self._off_at is not None or not self.mains:
            return None
        ready = max(self._off_since, self._mains_since)
        start = ready if self._count_from_mains else self._off_since
        return max(ready + _HOLD_OFF_SECONDS, start + self._off_for)

    def _settle(self) -> None:
        """Carry out whatever is due."""
        if not self.mains:
            self._mains_since = self.now
        due = self._off_at is not None and (
            self.now >= self._off_at or (self.discharging and self.battery_low)
        )
        dropped = super().discharging and (self.charge <= 0 or self.backup_disabled)
        if due or dropped:
            self.output_on = False
            self._off_at = None
            self._off_since = self.now
        if (on_at := self._on_at()) is not None and self.now >= on_at:
            self.output_on = True
            self._off_since = None
            self._off_for = 0.0
        if self._test_until is not None and self.battery_low:
            self._test_until = min(self._test_until, self.now + self.low_in_test)
        if self._test_until is not None and (
            self.now >= self._test_until or not (self.mains and self.output_on)
        ):
            self.cancel_test()
