"""Hold what happens in the world to protection's six promises."""

from collections.abc import Sequence

from custom_components.ups_direct.upswire import protection
from custom_components.ups_direct.upswire.protection import (
    Condition,
    Outcome,
    Problem,
    Stage,
)

from .history import History, What
from .host import Host
from .machine import Life, Machine
from .rules import Rules
from .secondary import Secondary
from .ups import Cut
from .verdict import BrokenPromiseError, Excuse, Verdict
from .witness import Witness

_ON_ITS_WAY = 10
"""Seconds for which a cause that has gone still covers a step."""
_REMEMBERED = 1000
"""Seconds for which a step that cannot be undone is a reason for the next ones."""
_SETTLED = 400
_RESTART = 20
"""Seconds after which it is still the same announcement."""


class Judge:
    """Promise 5 has no check of its own: the others must hold through every break."""

    def __init__(
        self, history: History, host: Host, secondaries: Sequence[Secondary]
    ) -> None:
        self.scene, self.ups, self.host = host.scene, host.ups, host
        self.secondaries, self.arming = secondaries, history.kind.arming
        self.witness = Witness(host, shared=history.secondaries is not None)
        self.verdict = Verdict(history, self.scene.story)
        self.look, self.let_pass = self.witness.look, self.witness.let_pass
        self._forced = self._counting = self._foreign = False
        self._announced: int | None = None
        self._owes_report: int | None = None
        self.rules = Rules(host, self.witness)
        self._inspected = 0

    def check(self, *, forced: bool) -> None:
        """Judge the step that protection has just taken."""
        now, host, ups = self.scene.now, self.host, self.ups
        if not host.settings.protect:
            self.rules.turned_off = now
        counting = ups.cut_at is not None and not ups.foreign
        if forced and not self._forced:
            self._needs_cause("other machines are told to stop", counting)
            if self._announced is None or now - self._announced > _RESTART:
                self.rules.announced = now
        if forced:
            self._announced = now
        if counting and not self._counting:
            self._check_arming()
        if host.told == now:
            self._check_telling()
        self._forced, self._counting = forced, counting
        self._foreign = ups.cut_at is not None and ups.foreign
        if (seen := host.program and host.program.facts.ups) and seen.off:
            self._announced = None
        quiet = now - max(self.scene.stirred, self._inspected) >= _SETTLED
        if quiet and ups.mains and not ups.discharging:
            self._inspected = now
            self._inspect()

    def _recent(self, time: int | None) -> bool:
        return time is not None and self.scene.now - time <= _REMEMBERED

    @property
    def _has_cause(self) -> bool:
        return self.scene.now - self.witness.may_stop <= _ON_ITS_WAY

    def _needs_cause(self, step: str, follows: bool) -> None:
        if not (self._has_cause or follows or self._recent(self._announced)):
            raise BrokenPromiseError(2, f"{step} without cause")

    def _check_arming(self) -> None:
        host, now = self.host, self.scene.now
        self.rules.armed = now
        if not self._has_cause and self.rules.in_doubt():
            self._rule(Excuse.UNSEEN_LOSS, 2, "a countdown is postponed that never ran")
            return
        self._needs_cause("the UPS is armed", self._recent(host.told))
        missing = self.scene.holding.get(What.ACTION_MISSING) is not None
        unable = not self.witness.acting.total(now - 3, now)
        # To put off somebody else's countdown cuts nothing that would not have been.
        told = host.told is not None or self.rules.in_doubt() or self._foreign
        if host.settings.powers_host and missing and unable and not told:
            raise BrokenPromiseError(4, "the UPS is armed with no way to stop the host")

    def _check_telling(self) -> None:
        if not self.host.settings.powers_host:
            raise BrokenPromiseError(2, "a host is stopped that the UPS does not feed")
        unseen = self.rules.unseen_loss(self.scene.now - _REMEMBERED)
        self._needs_cause(
            "the host is told to stop", self.ups.cut_at is not None or unseen
        )
        self.rules.note_telling(in_need=self._has_cause)

    def _rule(self, excuse: Excuse | None, promise: int, words: str) -> None:
        if excuse is None:
            raise BrokenPromiseError(promise, words)
        self.verdict.excuses.add(excuse)
        self.scene.say(f"({words}, but {excuse.value})")

    def output_gone(self, cut: Cut, machines: Sequence[Machine]) -> None:
        """Judge what each machine was doing when it lost its power."""
        host = self.host
        for machine in machines:
            # With the program closed, or in its last stage, nothing of it is lost.
            closed = (
                machine is host
                and host.life is Life.HALTING
                and (host.closed is not None or host.program is None)
            )
            if closed or machine.life is Life.HALTED:
                self.verdict.stops += 1
            elif cut in (Cut.EMPTY, Cut.FOREIGN):
                words = f"{machine.name} has not stopped in time"
                self._rule(self.rules.late(machine), 1, words)
            else:
                words = f"the output is cut under {machine.name}"
                self._rule(self.rules.cut(cut, machine), 4, words)
        self._counting = False
        if host.settings.powers_host:
            self._announced = None

    def left_off(self, machine: Machine) -> None:
        """Judge a machine that is still off long after mains has returned."""
        words = f"{machine.name} has stopped, and does not come back"
        self._rule(self.rules.off(machine), 3, words)
        if machine is self.host and self.host.closed and self.host.obeying:
            self._owes_report = self.host.boot + 1

    def _inspect(self) -> None:
        """See, at a quiet time on mains, that what would break a promise is shown."""
        host, program = self.host, self.host.program
        if program is None or program.stage is not Stage.RUNNING:
            return
        if self._owes_report == host.boot and not self.rules.unseen_loss(0):
            self._owes_report = None
            if not any(each.armed is not Outcome.DONE for each in host.reports):
                raise BrokenPromiseError(3, "the host is not told that it was unarmed")
        if not host.settings.protect:
            return
        outlook = protection.look_ahead(host.settings, program.state, program.facts)
        for problem, present in self._flaws().items():
            if present and (
                problem not in outlook.problems or outlook.condition is Condition.READY
            ):
                raise BrokenPromiseError(6, f"{problem} is not shown")

    def _flaws(self) -> dict[Problem, bool]:
        host, ups, arming = self.host, self.ups, self.arming
        holding, settings = self.scene.holding, host.settings
        if What.LINK_DOWN in holding:
            return {Problem.NO_LINK: True}
        full = ups.kind.runtime and ups.output and ups.charge >= 100
        ignored = host.told is not None and host.told > max(
            self.rules.turned_off, host.stopped
        )
        return {
            Problem.NO_HOST_ACTION: settings.powers_host
            and What.ACTION_MISSING in holding,
            Problem.CANNOT_ARM: arming is None,
            Problem.DELAY_LIMITED: bool(arming and arming.longest < settings.delay),
            Problem.ARMING_UNSEEN: bool(arming and not arming.shown),
            Problem.BATTERY_WEAK: full and ups.battery < self.witness.needed,
            Problem.HOST_NOT_STOPPED: ignored,
            Problem.FOLLOWERS_OFF: any(
                each.life is Life.HALTED
                and each.forced
                and each.since > self.rules.turned_off + _SETTLED
                and host.since < each.since
                and not self.rules.unseen_loss(0)
                for each in self.secondaries
            ),
        }
