"""The UPS behind a server or a network card, whatever its make."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, override

from .unit import Reply, Unit

type Mode = Literal["normal", "bypass", "boost", "buck", "eco"]
type TestResult = Literal["none", "running", "passed", "failed", "aborted"]

QUICK_TEST_SECONDS = 10.0
DEEP_TEST_SECONDS = 600.0
RESTART_SECONDS = 10.0
"""The least time for which a shutdown with return keeps the output off."""


@dataclass(slots=True)
class Outlet:
    """A group of sockets that can be switched."""

    name: str
    on: bool = True


class ManagedUps(Unit):
    """Has readings, tests, outlets and countdowns. A subclass gives it a protocol."""

    baudrate = 115200
    """No line is behind it, so this only sets the pace of junk."""

    def __init__(
        self,
        *,
        manufacturer: str = "Simulated",
        model: str = "Rack 1500",
        serial_number: str = "SIM0000001",
        outlets: int = 0,
    ) -> None:
        super().__init__()
        self.manufacturer = manufacturer
        self.model = model
        self.serial_number = serial_number
        self.firmware = "1.4.2"
        self.rated_apparent_power = 1500
        self.rated_power = 1000
        self.mains_voltage = 231.0
        self.temperature = 27.0
        self.energy_wh = 12340.0
        """What the output has delivered in all."""
        self.mode: Mode = "normal"
        self.replace_battery = False
        """While set, tests fail too."""
        self.beeper: Literal["enabled", "disabled", "muted"] = "enabled"
        self.linked = True
        """Whether the server or card can still reach the UPS."""
        self.outlets = [Outlet(f"Group {n}") for n in range(1, outlets + 1)]
        self.test_result: TestResult = "none"
        self.deep_test = False
        """Whether the latest test is, or was, a deep one."""
        self.last_transfer: Literal["none", "outage", "test"] = "none"
        self.on_battery_since = 0.0
        self.auto_restart = True
        """Whether mains brings back an output that went off during an outage."""
        self.awaiting_power = False
        self._timers: dict[str, tuple[float, Callable[[], None]]] = {}

    @property
    def testing(self) -> bool:
        """Whether a battery test is running."""
        return self.test_result == "running"

    @property
    @override
    def discharging(self) -> bool:
        return self.output_on and (self.testing or not self.mains)

    @property
    def overload(self) -> bool:
        """Whether the load is above the rating."""
        return self.output_load > 100

    @property
    def input_voltage(self) -> float:
        """Volts at the input."""
        return self.mains_voltage if self.mains else 0.0

    @property
    def input_frequency(self) -> float:
        """Hertz at the input."""
        return 49.9 if self.mains else 0.0

    @property
    def output_voltage(self) -> float:
        """Volts at the output."""
        return 230.0 if self.output_on else 0.0

    @property
    def output_frequency(self) -> float:
        """Hertz at the output."""
        return 50.0 if self.output_on else 0.0

    @property
    def output_load(self) -> float:
        """The percent of its rating that the unit is delivering."""
        return self.load if self.output_on else 0.0

    @property
    def power(self) -> float:
        """Watts at the output."""
        return self.rated_power * self.output_load / 100

    @property
    def apparent_power(self) -> float:
        """Volt-amperes at the output."""
        return self.rated_apparent_power * self.output_load / 100

    @property
    def output_current(self) -> float:
        """Amperes at the output."""
        return self.apparent_power / 230

    @property
    def battery_voltage(self) -> float:
        """Volts across a pack of 24 cells."""
        return 42 + 0.08 * self.charge if self.discharging else 54.0

    def schedule(self, name: str, seconds: float, action: Callable[[], None]) -> None:
        """Start a countdown, in place of any that has the same name."""
        self._timers.pop(name, None)
        if seconds > 0:
            self._timers[name] = (self.now + seconds, action)
        else:
            action()

    def cancel(self, name: str) -> None:
        """Stop a countdown, if it is running."""
        self._timers.pop(name, None)

    def seconds_left(self, name: str) -> int:
        """Return what is left of a countdown, or -1 if it is not running."""
        return round(self._timers[name][0] - self.now) if name in self._timers else -1

    def start_test(self, *, deep: bool = False) -> None:
        """Run on the battery for a while. Without mains, the test is aborted."""
        self.deep_test = deep
        if not (self.mains and self.output_on):
            self.test_result = "aborted"
            return
        self.test_result = "running"
        self.last_transfer, self.on_battery_since = "test", self.now
        seconds = DEEP_TEST_SECONDS if deep else QUICK_TEST_SECONDS
        self.schedule("test", seconds, self._finish_test)

    def abort_test(self) -> None:
        """End a test, if one is running."""
        if self.testing:
            self.cancel("test")
            self.test_result = "aborted"

    def switch_off(self, *, returns: bool = False) -> None:
        """Cut the output, for good or until there is mains."""
        self.abort_test()
        self.output_on = False
        self.awaiting_power = returns

    def switch_on(self) -> None:
        """Restore the output as soon as there is mains."""
        self.awaiting_power = not self.output_on
        self._start_if_due()

    def shut_down_and_return(self, delay: float) -> None:
        """Cut the output after a delay, and restore it once there is mains."""

        def cut() -> None:
            self.switch_off()
            self.schedule("startup", RESTART_SECONDS, self.switch_on)

        self.schedule("shutdown", delay, cut)

    @override
    def set_mains(self, present: bool) -> None:
        if self.mains and not present:
            self.abort_test()
            self.last_transfer, self.on_battery_since = "outage", self.now
        super().set_mains(present)
        self._start_if_due()

    @override
    def advance(self, seconds: float) -> list[Reply]:
        end = self.now + seconds
        while self._timers:
            name = min(self._timers, key=lambda each: self._timers[each][0])
            if self._timers[name][0] > end:
                break
            due, action = self._timers.pop(name)
            self._run_until(due)
            action()
        self._run_until(end)
        return []

    @override
    def restart(self) -> None:
        """Do nothing: the server holds the sessions, and the UPS the countdowns."""

    def _run_until(self, time: float) -> None:
        self.energy_wh += self.power * (time - self.now) / 3600
        super().advance(time - self.now)
        if self.discharging and self.charge <= 0:
            self.switch_off(returns=self.auto_restart)
        self._start_if_due()

    def _start_if_due(self) -> None:
        if self.awaiting_power and self.mains and "startup" not in self._timers:
            self.output_on, self.awaiting_power = True, False

    def _finish_test(self) -> None:
        self.test_result = "failed" if self.replace_battery else "passed"
