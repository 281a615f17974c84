"""A Smart-UPS: its state, and how that changes with time."""

from abc import abstractmethod
from enum import IntEnum
from typing import override

from simulator.unit import Reply, Unit

from .battery_tests import BatteryTest, Result
from .outlets import Outlets, Plan
from .settings import Model

SELF_TEST_SECONDS = 20.0
# Each alert bit of register 25, and the bit that acknowledges it.
_LIFE_ALERTS = {1 << 1: 1 << 3, 1 << 2: 1 << 4, 1 << 5: 1 << 6}


class Cause(IntEnum):
    """The values of register 2 that the simulator sets by itself."""

    INITIALIZATION = 0
    RAPID_CHANGE = 4
    ACCEPTABLE_INPUT = 8
    AUTOMATIC_TEST = 9
    TEST_ENDED = 10
    LOCAL_UI = 11
    PROTOCOL = 12
    LOW_BATTERY = 13
    AUTOMATIC_RESTART = 18


_TEST_CAUSES = {
    Result.PROTOCOL: Cause.PROTOCOL,
    Result.LOCAL_UI: Cause.LOCAL_UI,
    Result.INTERNAL: Cause.AUTOMATIC_TEST,
}


class State(Unit):
    """All that the registers show and the links ask about. `SmartUps` completes it."""

    baudrate = 9600

    def __init__(self, model: Model, *, main_group: bool) -> None:
        self.outlets = Outlets(main_group=main_group, switched=model.switched_groups)
        super().__init__()
        self.model = model
        self.unit_id = 1
        self.violations: list[str] = []
        """Each request within 35 ms of a reply, and each write within 200 ms of one."""
        self.strict = True
        """Whether such a request is lost, and such a write restarts the controller."""
        self.fill = 0xFFFF
        """What unsupported and undefined registers read: 0xFFFF or 0."""
        self.refuse_outlet_commands = False
        """Whether every write to 1538 gets exception 4, as on one SRT1000XLA."""
        self.reloads_countdown = False
        """Whether a new off delay replaces a running countdown. No document says."""

        self.groups = self.outlets.groups
        """The main group, then switched groups 0 to 2, present or not."""
        self.name = "APC UPS"
        self.settings = {
            address: each.default for address, each in model.settings.items()
        }
        """Raw settings by address, other than names and the groups' delays."""
        self.self_test = BatteryTest(
            Result.PASSED | Result.INTERNAL, min_charge=50, min_load=0
        )
        self.calibration = BatteryTest(Result(0), min_charge=90, min_load=10)
        self.input_voltage = float(model.voltage)
        self.input_status = 1
        """Register 150 while there is mains. Add bit 5 for boost or 6 for trim."""
        self.temperature = 27.5
        self.efficiency = 92.0
        self.energy: float | None = 250_000.0
        """Watt hours delivered, read modulo 2**32. None reads 0xFFFFFFFF."""
        self.high_efficiency = False
        self.bypass = False
        self.transfer_cause: int = Cause.ACCEPTABLE_INPUT
        self.general_errors = 0
        """The bits of register 19."""
        self.power_errors = 0
        """The bits of registers 20 and 21."""
        self.battery_errors = 0
        """The bits of register 22."""
        self.battery_life = 1
        """The bits of register 25."""
        self.muted = False
        self.panel_test = False

    @property  # type: ignore[explicit-override]  # mypy misses it beside a setter
    @override
    def output_on(self) -> bool:
        """Whether there is output. Setting it switches every group at once."""
        return self.outlets.main.on

    @output_on.setter
    def output_on(self, on: bool) -> None:
        for group in self.outlets.groups:
            group.on, group.plan = on, Plan()

    @property
    def testing(self) -> bool:
        """Whether a self-test or a calibration runs."""
        return bool(self._running_tests)

    @property
    def _running_tests(self) -> list[BatteryTest]:
        return [test for test in (self.self_test, self.calibration) if test.running]

    @property
    @override
    def discharging(self) -> bool:
        return super().discharging or self.testing

    @property
    def watts(self) -> float:
        """The real power delivered."""
        return self.output_on * self.model.rated_watts * self.load / 100

    @property
    def faulty(self) -> bool:
        """Whether any error bit is set."""
        return bool(self.general_errors or self.power_errors or self.battery_errors)

    @property
    def alarm(self) -> bool:
        """Whether the beeper has a reason to sound."""
        return self.faulty or (self.output_on and not self.mains)

    @property
    def unacknowledged_life_alerts(self) -> int:
        """The acknowledgement bits that register 25 still lacks."""
        due = sum(
            ack for alert, ack in _LIFE_ALERTS.items() if self.battery_life & alert
        )
        return due & ~self.battery_life

    @override
    def set_mains(self, present: bool) -> None:
        if present == self.mains:
            return
        super().set_mains(present)
        self.bypass = False
        if self.output_on or self.transfer_cause != Cause.LOW_BATTERY:
            self.transfer_cause = (
                Cause.ACCEPTABLE_INPUT if present else Cause.RAPID_CHANGE
            )
        self._settle()

    def start_test(self, test: BatteryTest, source: Result = Result.INTERNAL) -> None:
        """Start `self_test` or `calibration`, or report in its status why not."""
        if test.running:
            return
        busy = self.testing or self.bypass or self.outlets.shutdown_ordered
        refusals = {
            Result.INVALID_STATE: busy or not (self.mains and self.output_on),
            Result.INTERNAL_FAULT: bool(self.power_errors or self.battery_errors & 1),
            Result.STATE_OF_CHARGE: self.charge < test.min_charge,
            Result.LOAD_TOO_LOW: self.load < test.min_load,
        }
        if reasons := sum(reason for reason, applies in refusals.items() if applies):
            test.end(Result.REFUSED | reasons)
            return
        until_low = max(0, self.runtime - self.full_runtime * self.low_charge / 100)
        test.start(source, SELF_TEST_SECONDS if test is self.self_test else until_low)
        self.transfer_cause = _TEST_CAUSES[source]

    def end_test(self, test: BatteryTest, result: Result) -> None:
        """End a running test now."""
        test.end(result)
        self.transfer_cause = Cause.TEST_ENDED

    @override
    def advance(self, seconds: float) -> list[Reply]:
        self._settle()
        while seconds > 0:
            # Stopping at each event makes one long step equal to many short ones.
            countdowns = list(self.outlets.running(self.mains, self.runtime))
            step = min(
                [seconds, *(left for *_, left in countdowns), *self._battery_events()]
            )
            if self.energy is not None:
                self.energy += self.watts * step / 3600
            super().advance(step)
            for group, countdown, left in countdowns:
                setattr(group.plan, countdown, _less(left, step))
            for test in self._running_tests:
                test.left = _less(test.left or 0, step)
            seconds -= step
            self._settle()
        return []

    def _battery_events(self) -> list[float]:
        """Return the seconds until a test ends or the charge reaches a limit."""
        events = [test.left or 0 for test in self._running_tests]
        if self.discharging:
            events.append(self.runtime)
        elif self.mains:
            events += [
                (group.runtime_needed - self.runtime)
                / self.full_runtime
                * self.recharge_time
                for group in self.groups
                if round(self.runtime, 6) < group.runtime_needed <= self.full_runtime
            ]
        return events

    def _settle(self) -> None:
        """Act on all that is due now."""
        was_on = self.output_on
        self.outlets.settle(self.mains, self.runtime)
        if self.output_on != was_on:
            restarted = self.output_on and self.transfer_cause == Cause.LOW_BATTERY
            self.transfer_cause = (
                Cause.AUTOMATIC_RESTART if restarted else Cause.PROTOCOL
            )
        empty = round(self.runtime, 6) <= 0
        for test in self._running_tests:
            if not self.mains and test is self.calibration:
                test.end(Result.ABORTED | Result.INPUT_NOT_ACCEPTABLE)
            elif not (self.mains and self.output_on):
                test.end(Result.ABORTED | Result.INVALID_STATE)
            elif empty or not test.left:
                self.end_test(test, Result.FAILED if empty else test.outcome)
        if self.discharging and empty:
            self.charge = 0.0
            self.outlets.cut()
            self.transfer_cause = Cause.LOW_BATTERY
        self.muted = self.muted and self.alarm

    @abstractmethod
    def answer(self, unit_id: int, pdu: bytes) -> bytes | None:
        """Answer one Modbus request, or return None to stay silent."""

    @abstractmethod
    def read(self, address: int, count: int = 1) -> list[int]:
        """Return registers as a host gets them, without the rule against splits."""


def _less(left: float, step: float) -> float:
    """Count down, so that ten steps of 0.1 s use up exactly one second."""
    return left - step if left - step > 1e-6 else 0
