"""Outlet groups: their commands, their timers and what they wait for."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntFlag

from .modbus import DEVICE_FAILURE, ModbusError

SLEEP_AFTER_SECONDS = 300
# An SRT1000XLA took these times after a simple shutdown, whatever its settings.
SIGNALLED_OFF_DELAY_SECONDS = 60
SIGNALLED_GROUP_DELAY_SECONDS = 15


class Command(IntFlag):
    """The bits of register 1538. Bits 8 to 11 are the targets, main group first."""

    CANCEL = 1 << 0
    ON = 1 << 1
    OFF = 1 << 2
    SHUTDOWN = 1 << 3
    REBOOT = 1 << 4
    COLD_BOOT = 1 << 5
    ON_DELAY = 1 << 6
    OFF_DELAY = 1 << 7
    FROM_USB = 1 << 12
    FROM_SERIAL = 1 << 14
    FROM_SLOT_1 = 1 << 15
    FROM_NETWORK_1 = 1 << 17


_ACTION_BITS = 0x1F
_MODIFIER_BITS = 0xE0
_SOURCE_BITS = 0xFFFFF000
_MODIFIERS: dict[int, int] = {
    Command.CANCEL: 0,
    Command.ON: Command.ON_DELAY | Command.COLD_BOOT,
    Command.OFF: Command.OFF_DELAY,
    Command.SHUTDOWN: Command.OFF_DELAY | Command.ON_DELAY,
    Command.REBOOT: Command.OFF_DELAY | Command.ON_DELAY | Command.COLD_BOOT,
}


@dataclass
class Delays:
    """A group's settings, in seconds."""

    off: int = 60
    on: int = 0
    stay_off: int = 8
    return_runtime: int = 0


@dataclass
class Plan:
    """What a group has yet to do. Its countdowns run in turn; None is not active."""

    action: Command | None = None
    off_in: float | None = None
    stay_off_for: float | None = None
    on_in: float | None = None
    needs_mains: bool = True
    sleep: bool = False


class Group:
    """One outlet group. A test may set `on`, `name`, `present` and `delays`."""

    def __init__(self, label: str, name: str, *, present: bool) -> None:
        self.label = label
        self.name = name
        self.present = present
        self.on = True
        self.delays = Delays()
        self.plan = Plan()
        self.sheds = False
        """Whether it shows "load shed pending" in an outage."""

    def start(self, command: Command) -> None:
        """Replace the plan with the one that an outlet command asks for."""
        action = command & _ACTION_BITS
        plan = self.plan = Plan(action, needs_mains=Command.COLD_BOOT not in command)
        returns = action in (Command.SHUTDOWN, Command.REBOOT)
        if returns or action == Command.OFF:
            plan.off_in = (
                self.delays.off if self.on and Command.OFF_DELAY in command else 0
            )
        if returns:
            plan.stay_off_for = self.delays.stay_off
            plan.sleep = (
                action == Command.REBOOT and self.delays.stay_off > SLEEP_AFTER_SECONDS
            )
        if returns or (action == Command.ON and not self.on):
            plan.on_in = self.delays.on if Command.ON_DELAY in command else 0

    @property
    def runtime_needed(self) -> int:
        """The runtime without which the group does not come back."""
        return self.delays.return_runtime if self.plan.action == Command.SHUTDOWN else 0

    def status(self, mains: bool, runtime: float) -> int:
        """Return the status word, numbered as in APC's 2021 map from bit 7 up."""
        if not self.present:
            return 0
        plan = self.plan
        returning = plan.on_in is not None
        bits = {
            0: self.on,
            1: not self.on,
            2: returning and plan.action == Command.REBOOT and not plan.sleep,
            3: returning and plan.action == Command.SHUTDOWN,
            4: returning and plan.sleep,
            7: self.sheds and self.on and not mains,
            8: bool(plan.on_in),
            9: plan.off_in is not None,
            10: returning and plan.needs_mains and not mains,
            11: returning and runtime < self.runtime_needed,
        }
        return sum(1 << bit for bit, is_set in bits.items() if is_set)


class Outlets:
    """The main group, and the three switched groups that it feeds.

    The main group stands for the unit's output even where it has no outlets of its own.
    """

    def __init__(self, *, main_group: bool, switched: int) -> None:
        self.main = Group("main", "Main Outlets", present=main_group)
        self.groups = [self.main] + [
            Group(f"sog{i}", f"Outlet Group {i + 1}", present=i < switched)
            for i in range(3)
        ]
        self._last_commanded = self.main
        self.keep_expired = False
        """Whether a group that was switched off goes on reading a countdown of 0."""

    @property
    def present(self) -> list[Group]:
        """The groups that the unit has."""
        return [group for group in self.groups if group.present]

    @property
    def shutdown_ordered(self) -> bool:
        """Whether a countdown runs that raises ShutdownImminent."""
        watched = self.main if self.main.present else self._last_commanded
        return self.off_in(watched) is not None or self.main.plan.off_in is not None

    def off_in(self, group: Group) -> float | None:
        """Return what the group's turn-off countdown reads."""
        return 0 if self.keep_expired and not group.on else group.plan.off_in

    def command(self, value: int, sources: frozenset[int]) -> str:
        """Start an outlet command and return its name, or refuse it."""
        action, modifiers = value & _ACTION_BITS, value & _MODIFIER_BITS
        targets = [group for i, group in enumerate(self.groups) if value >> 8 + i & 1]
        if (
            action not in _MODIFIERS
            or modifiers & ~int(_MODIFIERS[action])
            or value & _SOURCE_BITS not in sources
            or not targets
            or not all(group.present for group in targets)
            or self._breaks_feed(action, targets)
        ):
            raise ModbusError(DEVICE_FAILURE)
        command = Command(action | modifiers)
        if action == Command.ON and not self.main.present:
            self.main.start(command)
        for group in targets:
            group.start(command)
        self._last_commanded = targets[-1]
        verb, *flags = (str(flag.name).lower() for flag in command)
        return " ".join([verb, "+".join(group.label for group in targets), *flags])

    def _breaks_feed(self, action: int, targets: list[Group]) -> bool:
        if action == Command.CANCEL:
            return False
        if action == Command.ON:
            return self.main.present and not self.main.on and self.main not in targets
        return self.main in targets and any(
            group.on and group not in targets for group in self.present
        )

    def signal_shutdown(self) -> None:
        """Turn everything off after a while, and back on once there is mains."""
        if self.main.plan.action == Command.SHUTDOWN:
            return
        for group in self.groups:
            if group.on:
                group.start(Command.SHUTDOWN)
                group.plan.off_in = SIGNALLED_OFF_DELAY_SECONDS
                group.plan.on_in = (
                    0 if group is self.main else SIGNALLED_GROUP_DELAY_SECONDS
                )

    def start_all(self, command: Command) -> None:
        """Give every group the same command."""
        for group in self.groups:
            group.start(command)

    def cut(self) -> None:
        """Drop the output. Groups that were to stay on come back after it."""
        for group in self.groups:
            if group.plan.off_in is not None:
                group.plan.off_in = None
            elif group.on:
                group.start(Command.SHUTDOWN | Command.ON_DELAY)
                group.plan.off_in = None
            group.on = False

    def running(
        self, mains: bool, runtime: float
    ) -> Iterator[tuple[Group, str, float]]:
        """Yield each running countdown's group, name in `Plan` and seconds left."""
        fed = self.main.on and self.main.plan.off_in is None
        for group in self.groups:
            plan = group.plan
            if plan.off_in is not None:
                yield group, "off_in", plan.off_in
            elif plan.stay_off_for is not None:
                yield group, "stay_off_for", plan.stay_off_for
            elif (
                plan.on_in is not None
                and (fed or group is self.main)
                and (mains or (not plan.needs_mains and runtime > 0))
                and round(runtime, 6) >= group.runtime_needed
            ):
                yield group, "on_in", plan.on_in

    def settle(self, mains: bool, runtime: float) -> None:
        """Act on every countdown that has run out."""
        while expired := [
            each for each in self.running(mains, runtime) if each[2] <= 0
        ]:
            group, countdown, _ = expired[0]
            if countdown == "on_in":
                group.on, group.plan = True, Plan()
            elif countdown == "stay_off_for":
                group.plan.stay_off_for = None
            elif group is self.main:
                self.cut()
            else:
                group.on, group.plan.off_in = False, None
