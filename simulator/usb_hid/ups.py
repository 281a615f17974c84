"""A UPS that does as the power device class says: its timers, tests and settings."""

from dataclasses import dataclass
from enum import IntEnum
from math import ceil, inf
from typing import override

from simulator.unit import Reply, Unit
from simulator.usb import Identity

from .device import HidDevice
from .layout import Group

HOLD_OFF = 10.0
"""The seconds for which a unit that restarts by itself keeps its output off."""
QUICK_TEST_TIME = 8.0
_ENABLED, _MUTED = 2, 3


class Result(IntEnum):
    """What the usage Test reads."""

    PASSED = 1
    WARNING = 2
    ERROR = 3
    ABORTED = 4
    IN_PROGRESS = 5
    NEVER_RUN = 6


@dataclass
class Switch:
    """The output or an outlet, with its countdowns as deadlines on the unit's `now`."""

    on: bool = True
    off_at: float | None = None
    on_at: float | None = None
    returns_after: float | None = None
    """The seconds after the coming cut at which it starts by itself."""
    needs_mains: bool = True

    def settle(self, now: float, mains: bool) -> None:
        """Carry out whatever is due."""
        # A start-up that runs out before the shutdown is spent: no return.
        if self.on and self.on_at is not None and self.on_at <= now:
            self.on_at = None
        if self.off_at is not None and self.off_at <= now:
            self.on, self.off_at = False, None
            if self.returns_after is not None:
                self.on_at, self.returns_after = now + self.returns_after, None
        due = self.on_at is not None and self.on_at <= now
        if due and (mains or not self.needs_mains):
            self.on, self.on_at, self.needs_mains = True, None, True


class HidUps(Unit, HidDevice):
    """A HID power device. `HidDevice` lists the faults that a test can set.

    `commands` gets, for example, `startup 30`, `shutdown 20`, `test 1`, `beeper 3`,
    `low_transfer 170` or `outlet1_shutdown 0`, each with the raw value written.
    """

    baudrate = 1_500_000

    def __init__(self, identity: Identity, layout: Group, outlets: int = 0) -> None:
        self.output = Switch()
        self.outlets = [Switch() for _ in range(outlets)]
        """The switched outlets. One is live only while `output_on` too."""
        Unit.__init__(self)
        HidDevice.__init__(self, self, identity, layout)
        self.nominal_voltage = 230.0
        self.nominal_frequency = 50.0
        self.input_voltage = 232.0
        self.rated_watts = 900.0
        self.rated_va = 1500.0
        self.cells = 12
        self.temperature = 27.0
        self.flags = dict.fromkeys(
            ("replace_battery", "failure", "overheated", "link_lost", "boost", "buck"),
            False,
        ) | {"battery_present": True}
        """Status flags that only a test changes."""
        self.settings = {
            "beeper": _ENABLED,
            "low_transfer": 170,
            "high_transfer": 280,
            "sensitivity": 1,
            "runtime_limit": 120,
        }
        self.test_result = Result.NEVER_RUN
        self.test_outcome = Result.PASSED
        """How the next test will end."""
        self._test_until: float | None = None
        self._limits = {
            each.source: each.form.logical
            for each in layout.fields()
            if each.form.logical
        }

    @property  # type: ignore[explicit-override]  # mypy misses it beside a setter
    @override
    def output_on(self) -> bool:
        """Whether there is output."""
        return self.output.on

    @output_on.setter
    def output_on(self, on: bool) -> None:
        self.output = Switch(on)

    @property
    def testing(self) -> bool:
        """Whether a battery test is running."""
        return self._test_until is not None

    @property
    def shutdown_active(self) -> bool:
        """Whether the output is counting down to a cut."""
        return self.output.off_at is not None

    @property
    @override
    def discharging(self) -> bool:
        return super().discharging or self.testing

    @override
    def set_mains(self, present: bool) -> None:
        self.on_news()
        super().set_mains(present)
        if present and self.settings["beeper"] == _MUTED:
            self.settings["beeper"] = _ENABLED
        self._settle()
        self.on_news()

    def start_test(self, seconds: float = QUICK_TEST_TIME) -> None:
        """Run on the battery for a time, or until it is low. ACPresent stays set."""
        self._test_until = self.now + seconds
        self.test_result = Result.IN_PROGRESS
        self._settle()

    @override
    def advance(self, seconds: float) -> list[Reply]:
        self._settle()
        end = self.now + seconds
        while self.now < end:
            # A draining battery is watched each second, for turning low or empty.
            times = [end, self.now + 1 if self.discharging else None, self._test_until]
            for switch in (self.output, *self.outlets):
                times += [switch.off_at, switch.on_at]
            until = min(time for time in times if time is not None and time > self.now)
            super().advance(until - self.now)
            self.now = until
            self._settle()
        return []

    @override
    def receive(self, data: bytes) -> list[Reply]:
        self.record(data)
        self.violations.append(f"sent an output report: {data.hex()}")
        return []

    @override
    def restart(self) -> None:
        self.reset()

    @override
    def values(self) -> dict[str, float]:
        on, mains, level = self.output_on, self.mains, self.charge / 100
        volts = on * (self.nominal_voltage if self.discharging else self.input_voltage)
        share = on * self.load / 100
        charger = mains and not self.discharging
        cell = 2.05 + 0.22 * level if charger else 1.80 + 0.33 * level - 0.15 * share
        values: dict[str, float] = {
            "mains": mains,
            "charging": charger and self.charge < 100,
            "discharging": self.discharging,
            "full": self.charge >= 100,
            "battery_low": self.battery_low,
            "time_expired": self.discharging
            and self.runtime <= self.settings["runtime_limit"],
            "imminent": self.discharging and self.runtime <= 30,
            "overload": share > 1,
            "good": on,
            "charge": self.charge,
            "low_charge": self.low_charge,
            "runtime": self.runtime,
            "battery_voltage": cell * self.cells,
            "nominal_battery_voltage": 2 * self.cells,
            "nominal_voltage": self.nominal_voltage,
            "nominal_frequency": self.nominal_frequency,
            "input_voltage": mains * self.input_voltage,
            "input_frequency": mains * self.nominal_frequency,
            "output_voltage": volts,
            "output_frequency": on * self.nominal_frequency,
            "output_current": share * self.rated_va / self.nominal_voltage,
            "load": 100 * share,
            "watts": share * self.rated_watts,
            "va": share * self.rated_va,
            "rated_watts": self.rated_watts,
            "rated_va": self.rated_va,
            "kelvin": self.temperature + 273.15,
            "test": self.test_result,
            **self.flags,
            **self.settings,
        }
        for prefix, switch in self._switches().items():
            values[f"{prefix}on"] = on and switch.on
            values[f"{prefix}shutdown"] = self._left(switch.off_at)
            values[f"{prefix}startup"] = self._left(switch.on_at)
        return values

    @override
    def _set(self, name: str, raw: int) -> bool:
        done = self._carry_out(name, raw)
        self._settle()
        return done

    def _carry_out(self, name: str, raw: int) -> bool:
        deadline = None if raw < 0 else self.now + raw
        for prefix, switch in self._switches().items():
            if name == f"{prefix}shutdown":
                switch.off_at = deadline
                return True
            if name == f"{prefix}startup":
                switch.on_at = deadline
                return True
        if name == "test":
            return self._order_test(raw)
        least, most = self._limits[name]
        if not least <= raw <= most or (name == "beeper" and not 1 <= raw <= _MUTED):
            return False
        if name == "low_charge":
            self.low_charge = raw
        else:
            self.settings[name] = raw
        return True

    def _order_test(self, order: int) -> bool:
        if order == 3 and self.testing:
            self._end_test(Result.ABORTED)
        elif order in (1, 2) and self.mains and self.output_on:
            self.start_test(QUICK_TEST_TIME if order == 1 else inf)
        else:
            return False
        return True

    def _end_test(self, result: Result) -> None:
        self._test_until, self.test_result = None, result

    def _switches(self) -> dict[str, Switch]:
        outlets = {f"outlet{n}_": each for n, each in enumerate(self.outlets, 1)}
        return {"": self.output} | outlets

    def _left(self, deadline: float | None, step: float = 1) -> int:
        """Return a countdown as it reads: in whole steps, and -1 when idle."""
        if deadline is None:
            return -1
        return max(0, ceil(round((deadline - self.now) / step, 6)))

    def _settle(self) -> None:
        """Carry out whatever is due."""
        for switch in (self.output, *self.outlets):
            switch.settle(self.now, self.mains)
        if self.output_on and not self.mains and self.charge <= 0:
            self.output = Switch(on=False, on_at=self.now + HOLD_OFF)
        if self._test_until is not None:
            if not (self.mains and self.output_on):
                self._end_test(Result.ABORTED)
            elif self.now >= self._test_until or self.battery_low:
                self._end_test(self.test_outcome)
