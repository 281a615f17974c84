"""The host, and the life of the program on it."""

from collections.abc import Callable
from typing import override

from custom_components.ups_direct.upswire.protection import (
    Outcome,
    Report,
    Stage,
    storage,
)

from .history import Cue, Event, History, What
from .machine import Life, Machine
from .program import Program
from .scene import Scene
from .ups import Ups

_SLOW = 150
_LONG = 600
_LAST_STAGE = 30


class Host(Machine):
    """It obeys its action, unless the history says otherwise."""

    def __init__(self, scene: Scene, ups: Ups, history: History) -> None:
        super().__init__(scene, "the host", history.pace.boots)
        self.ups, self.settings, self.pace = ups, history.settings, history.pace
        self.disk: storage.Stored | None = None
        self.program: Program | None = None
        self.reports: list[Report] = []
        """What protection has told the owner since the host started."""
        self.serving = False
        """Whether secondaries are answered, which goes on through a reload."""
        self.obeying: int | None = None
        """When it was given the order that it is going to follow, and without delay."""
        self.closed: int | None = None
        """When the host's stop reached the program's last stage."""
        self.died = False
        """Whether the program was gone, or crashed, while the host stopped."""
        self.overlapped = False
        """Whether the program was restarting when the host began to stop."""
        self.farewell = -1000
        """When the program last entered that stage, knowing that it would restart."""
        self.stopped = -1000
        """When the program was last stopped without a reason."""
        self.left = -1000
        """When it last went in a way that voids a shutdown: for long, or to reboot."""
        self.boot, self.wall = 0, 1e9
        self._then: Callable[[], None] = lambda: None
        self._start()

    def moment(self) -> storage.Moment:
        """Read its clocks."""
        now = self.scene.now
        return storage.Moment(f"boot {self.boot}", now, self.wall + now)

    def tell_to_stop(self) -> Outcome:
        """Run its action."""
        scene, holding = self.scene, self.scene.holding
        self.told = scene.now
        scene.cue(Cue.TOLD)
        if What.ACTION_FAILS in holding or What.ACTION_MISSING in holding:
            scene.say("the host is told to stop, and its action fails")
            return Outcome.FAILED
        if What.ACTION_IDLE in holding:
            scene.say("the host is told to stop, and does nothing")
        elif What.ACTION_SLOW in holding:
            scene.say(f"the host is told to stop, and will in {_SLOW} s")
            self.later(_SLOW, self._halt)
        else:
            scene.say("the host is told to stop")
            self.obeying = self.obeying or scene.now
            self.later(self.pace.reacts, self._halt)
        return Outcome.DONE

    def suffer(self, event: Event) -> bool:
        """Have the program interrupted, if it is in a state for that."""
        program, what = self.program, event.what
        if program is None:
            return False
        if what is What.CRASH:
            closing, self.serving = program.stage >= Stage.STOPPING, False
            self.died = self.life is Life.HALTING
            self._end()
            if closing:
                self._then()
            else:
                self._start_in(event.amount)
        elif program.stage >= Stage.STOPPING:
            return False
        elif what in (What.RELOAD, What.OPTIONS):
            program.save()
            self._end()
            self.settings = event.options or self.settings
            self._start_in(event.amount or 1, reloading=program.stage is Stage.RUNNING)
        elif what is What.REBOOT:
            if self.told is not None:
                return False
            if self.settings.powers_host:
                self.left = self.scene.now
            self._close(lambda: self._reboot(event.amount), restarting=True)
        else:
            if not (again := what is What.RESTART):
                self.stopped = self.scene.now
            if event.amount > _LONG:
                self.left = self.scene.now
            self._close(lambda: self._start_in(event.amount), restarting=again)
        return True

    def step(self, followers: tuple[str, ...] | None) -> None:
        """Let the program take a step."""
        if (program := self.program) is None:
            return
        program.step(followers)
        if program.stage is Stage.LAST:
            if self.life is Life.HALTING:
                self.closed = self.closed or self.scene.now
            elif program.restarting and self.farewell < self.scene.now - _LAST_STAGE:
                self.farewell = self.scene.now
            self.scene.stirred = self.scene.now
            if program.finished:
                self.scene.say("the program has closed")
                program.save()
                self._end()
                self._then()

    @override
    def lose_power(self) -> None:
        super().lose_power()
        self.serving = False
        self._end()

    @override
    def booted(self) -> None:
        super().booted()
        self.boot += 1
        self.reports = []
        self.obeying = self.closed = None
        self.died = self.overlapped = False
        self.scene.cue(Cue.BOOTED)
        self._start()

    def _reboot(self, seconds: int) -> None:
        self.become(Life.BOOTING)
        self.later(seconds, self.booted)

    def _start(self, *, reloading: bool = False) -> None:
        self.program = program = Program(self.scene, self.ups, self)
        self.serving = True
        if reloading:
            program.enter(Stage.RUNNING)
        else:
            self.scene.after(self.pace.starts, lambda: program.enter(Stage.RUNNING))

    def _start_in(self, seconds: int, *, reloading: bool = False) -> None:
        def start() -> None:
            self.scene.say("the program runs again")
            self._start(reloading=reloading)

        self.later(seconds, start)

    def _end(self) -> None:
        if self.program is not None:
            self.program.alive, self.program = False, None

    def _halt(self) -> None:
        def halted() -> None:
            self.later(self.pace.halts, lambda: self.become(Life.HALTED, "has halted"))

        self.become(Life.HALTING, "begins to stop")
        if self.program is None:
            self.serving, self.died = False, True
            halted()
        elif self.program.stage >= Stage.STOPPING:
            self._then, self.overlapped = halted, self.program.restarting
        else:
            self._close(halted, restarting=False)

    def _close(self, then: Callable[[], None], *, restarting: bool) -> None:
        """Take the program through its last two stages, as Home Assistant does."""
        program, self._then, self.serving = self.program, then, False
        assert program is not None
        program.restarting = restarting
        program.enter(Stage.STOPPING)
        if program.has_last_word:
            self.scene.after(self.pace.closes, lambda: program.enter(Stage.LAST))
        else:
            program.save()
            self._end()
            self.later(self.pace.closes, then)
