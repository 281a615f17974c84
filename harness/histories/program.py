"""One run of the program: what `Protector` does, without an event loop."""

from collections.abc import Callable
import json
from typing import Protocol

from custom_components.ups_direct.upswire import protection
from custom_components.ups_direct.upswire.protection import (
    Arm,
    Cancelled,
    Decision,
    Facts,
    Job,
    Order,
    Outcome,
    Report,
    Settings,
    Stage,
    Started,
    State,
    storage,
)
from custom_components.ups_direct.upswire.runtime.protector import LAST_STAGE_LIMIT

from .driver import Driver
from .history import Cue, Pace, What
from .scene import Scene
from .ups import Ups

_NO_ANSWER = 5


class Surroundings(Protocol):
    """The host, as the program knows it."""

    settings: Settings
    pace: Pace
    disk: storage.Stored | None
    reports: list[Report]

    def moment(self) -> storage.Moment:
        """Read its clocks."""

    def tell_to_stop(self) -> Outcome:
        """Run its action."""


class Program:
    """Feeds the real machine, stores its state and carries out its orders."""

    def __init__(self, scene: Scene, ups: Ups, host: Surroundings) -> None:
        self.scene, self.host, self.settings = scene, host, host.settings
        self.stage, self.restarting, self.alive = Stage.STARTING, False, True
        self.facts = Facts(ups=None)
        self._offset = float(-scene.now)
        self._saved: object = None
        self._saved_at = self._last_since = scene.now
        decision, armed = Decision(State()), False
        if host.disk is not None:
            stored = storage.load(json.loads(json.dumps(storage.dump(host.disk))))
            away, rebooted = host.moment().since(stored.moment)
            self._offset += stored.state.time + away
            armed = stored.memory["armed"]
            decision = protection.resume(
                self.settings, stored.state, self.now, rebooted=rebooted
            )
        self.driver = Driver(scene, ups, armed=armed)
        self.state, self.forced = decision.state, decision.forced
        self._tell(decision)

    @property
    def now(self) -> float:
        """The machine's time."""
        return self.scene.now + self._offset

    @property
    def has_last_word(self) -> bool:
        """Whether it stays for the last stage."""
        return protection.has_last_word(self.state, self.facts.countdown, self.now)

    @property
    def finished(self) -> bool:
        """Whether the last stage has done all that it can."""
        if self.scene.now - self._last_since >= LAST_STAGE_LIMIT:
            return True
        return not protection.unfinished(
            self.settings, self.state, self.facts, self.now
        )

    def enter(self, stage: Stage) -> None:
        """Go on to a later stage."""
        self.stage, self._last_since = max(stage, self.stage), self.scene.now

    def step(self, followers: tuple[str, ...] | None) -> None:
        """Poll the UPS, decide, store and act."""
        scene, before = self.scene, self.state
        self.facts = Facts(
            ups=self.driver.poll(),
            age=self.driver.age,
            unanswered=self.driver.unanswered,
            stage=self.stage,
            restarting=self.restarting,
            can_stop_host=What.ACTION_MISSING not in scene.holding,
            followers=followers,
        )
        decision = protection.step(self.settings, before, self.facts, self.now)
        self.state = state = decision.state
        if (state.below_since, state.plunged_since) != (
            before.below_since,
            before.plunged_since,
        ):
            scene.stirred = scene.now
        changed = (storage.essence(state), self.driver.armed) != self._saved
        if changed or storage.overdue(state, scene.now - self._saved_at):
            self.save()
        self.forced = decision.forced
        self._tell(decision)
        for order in decision.orders:
            self._carry_out(order)

    def save(self) -> None:
        """Write the state to the host's disk."""
        self._saved = (storage.essence(self.state), self.driver.armed)
        self._saved_at = self.scene.now
        moment = self.host.moment().before(self.now - self.state.time)
        self.host.disk = storage.Stored(
            self.state, moment, {"armed": self.driver.armed}
        )

    def _tell(self, decision: Decision) -> None:
        for news in decision.news:
            match news:
                case Started(reason):
                    self.scene.say(f"protection begins a shutdown ({reason})")
                    self.scene.cue(Cue.STARTED)
                case Cancelled(cause):
                    self.scene.say(f"protection gives the shutdown up ({cause})")
                case Report():
                    self.scene.say(f"protection reports (armed: {news.armed.name})")
                    self.host.reports.append(news)

    def _later(self, seconds: int, then: Callable[[], None]) -> None:
        self.scene.after(seconds, lambda: then() if self.alive else None)

    def _settle(self, seconds: int, order: Order, outcome: Outcome) -> None:
        def settle() -> None:
            if order is Job.RUN_ACTIONS and self.stage >= Stage.STOPPING:
                return
            if order not in (Job.RUN_ACTIONS, Job.STOP_HOST):
                self.driver.commanding = False
            self.state = protection.settle(self.state, order, outcome, self.now)
            self.scene.stirred = self.scene.now

        self._later(seconds, settle)

    def _carry_out(self, order: Order) -> None:
        if order is Job.RUN_ACTIONS:
            takes, limit = self.host.pace.actions, int(self.settings.before_limit)
            outcome = Outcome.DONE if takes < limit else Outcome.FAILED
            self._settle(min(takes, limit), order, outcome)
        elif order is Job.STOP_HOST:
            self._settle(1, order, self.host.tell_to_stop())
        else:
            if isinstance(order, Arm):
                self.scene.cue(Cue.ORDERED)
            self.driver.begin(order)
            self._later(1, lambda: self._send(order))

    def _send(self, order: Order) -> None:
        outcome = self.driver.send(order)
        silent = self.scene.holding.keys() & {What.LINK_DOWN, What.ANSWERS_LOST}
        self._settle(_NO_ANSWER if silent else 1, order, outcome)
