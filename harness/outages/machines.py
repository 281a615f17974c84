"""The host and the NAS, and the harm that can come to them."""

from collections.abc import Callable
from enum import Enum, auto
import math
from typing import override

from custom_components.ups_direct.upswire.server import Share

from .scenario import Home, Step
from .timeline import Timeline
from .ups import Cut

_BOOT_SECONDS = 40
DOCKER_KILL_SECONDS = 10
_PROGRAM_AWAY_SECONDS = 20
"""From the program's end until it has been started again and loads protection."""
_NAS_POLL_SECONDS, _NAS_PATIENCE_SECONDS = 3, 15
_NAS_LOGOUT_SECONDS, _NAS_HALT_SECONDS = 5, 60


class Harm(Enum):
    """What a broken promise does to a machine, worst first."""

    CUT_WHILE_RUNNING = auto()
    CUT_WHILE_HALTING = auto()
    BATTERY_RAN_OUT = auto()
    LEFT_OFF = auto()
    NEEDLESS_STOP = auto()


class Phase(Enum):
    """What a machine is doing."""

    RUNNING = auto()
    TOLD = auto()
    HALTING = auto()
    HALTED = auto()
    NO_POWER = auto()


class Machine:
    """A computer that starts only when its power goes away and returns."""

    def __init__(self, time: Timeline, name: str) -> None:
        self.time, self.name = time, name
        self.phase = Phase.RUNNING
        self.booted_at = -1000.0
        self.had_cause = False
        """Whether there has been a reason to stop it since it booted."""
        self.harms: set[Harm] = set()

    def later(self, seconds: float, event: Callable[[], None]) -> None:
        """Let something happen later, unless the power has gone by then."""
        boot = self.booted_at

        def if_same_boot() -> None:
            if self.booted_at == boot and self.phase is not Phase.NO_POWER:
                event()

        self.time.after(seconds, if_same_boot)

    def lose_power(self, why: Cut) -> None:
        """Go off, in whatever state it is."""
        if self.phase is not Phase.HALTED:
            if why is Cut.BATTERY_EMPTY:
                self.suffer(Harm.BATTERY_RAN_OUT)
            elif self.phase is Phase.HALTING:
                self.suffer(Harm.CUT_WHILE_HALTING)
            else:
                self.suffer(Harm.CUT_WHILE_RUNNING)
        self.phase = Phase.NO_POWER

    def boot(self) -> None:
        """Start, as the power is back."""
        self.phase, self.booted_at, self.had_cause = Phase.RUNNING, self.time.now, False
        self.time.say(f"{self.name}: boots")

    def suffer(self, harm: Harm) -> None:
        """Note a harm."""
        self.harms.add(harm)
        self.time.say(f"{self.name}: HARM {harm.name}")

    def _begin_to_stop(self, step: Step) -> None:
        self.phase = Phase.TOLD
        self.time.say(f"{self.name}: begins to stop", step)
        if not self.had_cause:
            self.suffer(Harm.NEEDLESS_STOP)

    def _halt_in(self, seconds: float) -> None:
        def halted() -> None:
            self.phase = Phase.HALTED
            self.time.say(f"{self.name}: has halted", Step.HALTED)

        self.phase = Phase.HALTING
        self.later(seconds, halted)


class Signal(Enum):
    """What can be done to the program."""

    STOP = auto()
    RESTART = auto()
    RELOAD = auto()
    KILL = auto()


class Host(Machine):
    """The machine that runs the program, and starts it again whenever it ends."""

    def __init__(self, time: Timeline, home: Home) -> None:
        super().__init__(time, "host")
        self.home = home
        self.wants_program = True
        self.program: Callable[[Signal], None] | None = None
        """Takes signals, while the program runs."""
        self.disk: dict[str, object] = {}
        self.disk_fails = self.action_times_out = False
        self.action_failures: float = 0
        self.clock_error = 0.0
        self._going_down = False

    def signal(self, signal: Signal) -> None:
        """Pass a signal to the program, if it runs."""
        if (program := self.program) is None:
            return
        program(signal)
        if signal is Signal.STOP and not self.home.has_platform:
            self.later(DOCKER_KILL_SECONDS, lambda: program(Signal.KILL))

    def shut_down(self) -> None:
        """Obey the host's action."""
        if self.phase is Phase.RUNNING:
            self._begin_to_stop(Step.HOST_TOLD)
            self.later(self.home.services, self._stop_program)

    def _stop_program(self) -> None:
        self._going_down, self.wants_program = True, False
        self.time.reach(Step.PROGRAM_STOPPING)
        if self.program:
            self.signal(Signal.STOP)
        else:
            self._halt_in(self.home.halting)

    def program_closed(self) -> None:
        """Hear that all in the program has closed, except protection."""
        if self._going_down:
            self.phase = Phase.HALTING
            self.time.say("program: all else has closed", Step.PROGRAM_CLOSED)

    def program_ended(self) -> None:
        """Halt, or start the program again."""
        self.program = None
        if self.phase is Phase.NO_POWER:
            return
        if self._going_down:
            self._halt_in(self.home.halting)
        else:
            self.later(_PROGRAM_AWAY_SECONDS, self._start_program)

    def _start_program(self) -> None:
        self.wants_program = not self._going_down

    @override
    def lose_power(self, why: Cut) -> None:
        super().lose_power(why)
        self.wants_program = False
        self.signal(Signal.KILL)

    @override
    def boot(self) -> None:
        super().boot()
        self._going_down = False
        self.later(_BOOT_SECONDS, self._start_program)


class Nas(Machine):
    """Follows the shared UPS by the rules of NUT's `upsmon`."""

    def __init__(self, time: Timeline) -> None:
        super().__init__(time, "NAS")
        self.server: Share | None = None
        self._logged_in_to: Share | None = None
        self._saw_battery = self._busy = False
        self._blind_since = math.inf

    def look(self) -> None:
        """Ask the server, as `upsmon` does every few seconds."""
        if self.phase is not Phase.RUNNING or self._busy:
            return
        server, now = self.server, self.time.now
        if server and server is not self._logged_in_to:
            server.log_in(self, "nas")
            self._logged_in_to = server
        answer = server and server.variables(saw_battery=self._saw_battery)
        if answer:
            words = answer["ups.status"].value.split()
            self._saw_battery, self._blind_since = "OB" in words, math.inf
            if "FSD" in words:
                self._busy = True
                self.later(_NAS_POLL_SECONDS, self._stop)
        elif self._saw_battery and self._blind_since == math.inf:
            self._blind_since = now
            self.later(_NAS_PATIENCE_SECONDS, self._stop_if_still_blind)

    def _stop_if_still_blind(self) -> None:
        if self.time.now >= self._blind_since + _NAS_PATIENCE_SECONDS:
            self._stop()

    def _stop(self) -> None:
        if self.phase is Phase.RUNNING:
            self._begin_to_stop(Step.NAS_TOLD)
            self._halt_in(_NAS_HALT_SECONDS)
            self.later(_NAS_LOGOUT_SECONDS, self._log_out)

    def _log_out(self) -> None:
        if self.server and self.server is self._logged_in_to:
            self.server.log_out(self)
        self._logged_in_to = None

    @override
    def lose_power(self, why: Cut) -> None:
        super().lose_power(why)
        self._log_out()

    @override
    def boot(self) -> None:
        super().boot()
        self._saw_battery, self._blind_since = False, math.inf
        self._busy = True
        self.later(_BOOT_SECONDS, self._booted)

    def _booted(self) -> None:
        self._busy = False
