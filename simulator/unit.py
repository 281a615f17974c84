"""What every simulated UPS has in common: mains, a battery and a wire."""

from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Reply:
    """One frame or report that the unit sends, after thinking for `delay` seconds."""

    data: bytes
    delay: float = 0.0


class Unit(ABC):
    """A UPS with no I/O and no clock of its own.

    A server feeds it bytes and elapsed time. Tests read and set its attributes.
    """

    baudrate: int
    """The line speed that the unit listens and talks at."""

    def __init__(self) -> None:
        self.now = 0.0
        """Simulated seconds since the unit was made."""
        self.mains = True
        self.output_on = True
        self.charge = 100.0
        self.load = 30.0
        self.low_charge = 20.0
        """The charge at which the unit reports a low battery."""
        self.full_runtime = 1800.0
        """Seconds that a full battery carries the load."""
        self.recharge_time = 4 * 3600.0
        self.requests: list[bytes] = []
        """The latest whole requests received, oldest first."""
        self.commands: list[str] = []
        """Each command carried out that changes power, a test or a setting."""

    @property
    def discharging(self) -> bool:
        """Whether the battery carries the load. Units add their self-test."""
        return self.output_on and not self.mains

    @property
    def battery_low(self) -> bool:
        """Whether the battery is nearly empty."""
        return self.charge <= self.low_charge

    @property
    def runtime(self) -> float:
        """Seconds left in the battery."""
        return self.full_runtime * self.charge / 100

    def set_mains(self, present: bool) -> None:
        """Cut or restore mains."""
        self.mains = present

    def advance(self, seconds: float) -> list[Reply]:
        """Let time pass, and return what the unit sends unasked meanwhile."""
        self.now += seconds
        if self.discharging:
            self.charge = max(0.0, self.charge - 100 * seconds / self.full_runtime)
        elif self.mains:
            self.charge = min(100.0, self.charge + 100 * seconds / self.recharge_time)
        return []

    def record(self, request: bytes) -> None:
        """Note a whole request, keeping memory bounded in long runs."""
        self.requests.append(request)
        if len(self.requests) > 4000:
            del self.requests[:2000]

    @abstractmethod
    def receive(self, data: bytes) -> list[Reply]:
        """Take bytes from the host, split anywhere, and return the answers."""

    @abstractmethod
    def restart(self) -> None:
        """Reboot the controller: forget half-read requests and session state."""
