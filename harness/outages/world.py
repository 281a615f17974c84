"""A home in an outage: mains, the units, the machines and the faults."""

from functools import partial
import math

from .machines import Harm, Host, Machine, Nas, Phase, Signal
from .scenario import KINDS, Fault, Scenario, Step
from .timeline import Timeline
from .ups import Ups

_MAINS_FAILS_SECONDS = 60
_MAINS_RETURNS_AFTER_STEP_SECONDS = 0.2
_CALM_END_SECONDS = 600
"""The outage is over when nothing has happened on mains for this long."""
_LONGEST_SECONDS = 7200
_MOST_SKIPPED_SECONDS, _MOST_SKIPPED_ON_MAINS_SECONDS = 15, 120

_AMPLE_PERCENT, _AMPLE_SECONDS = 80, 330
"""A battery that has both this charge and this runtime is no reason to stop."""
_LINK_LOST_SECONDS = {
    Fault.LINK_LOST_BRIEFLY: 15,
    Fault.LINK_LOST_A_MINUTE: 60,
    Fault.LINK_DEAD: math.inf,
}
_OWNERS_LINK_LIMIT_SECONDS = 30
_FALSE_READING_SECONDS = 2
_CLOCK_STEPS_SECONDS = {Fault.CLOCK_AHEAD: 6 * 3600, Fault.CLOCK_BACK: -6 * 3600}
_SIGNALS = {
    Fault.RESTART: Signal.RESTART,
    Fault.CONTAINER_RESTART: Signal.STOP,
    Fault.CRASH: Signal.KILL,
    Fault.RELOAD: Signal.RELOAD,
}


class World:
    """Knows the truth, and nothing of what protection thinks."""

    def __init__(self, scenario: Scenario, *, exact: bool) -> None:
        self.home, self._exact = (home := scenario.home), exact
        self.time = time = Timeline()
        self.units = [Ups(time, "UPS", scenario.kind, home.battery)]
        if home.second_battery:
            kind = scenario.kind if home.redundant else KINDS["cancels"]
            self.units.append(Ups(time, "second UPS", kind, home.second_battery))
        self.host = Host(time, home)
        self.nas = Nas(time) if home.has_nas else None
        self._supplies: dict[Machine, list[Ups]] = {self.host: []}
        if home.powers_host:
            self._supplies[self.host] = self.units if home.redundant else self.units[:1]
        if self.nas:
            self._supplies[self.nas] = self.units[:1]
        self._mains_is_back = False
        self._plan(scenario)

    def _plan(self, scenario: Scenario) -> None:
        time, batteries = self.time, [ups.battery for ups in self.units]
        for seconds, step in (
            (-10, Step.BEFORE),
            (min(batteries) / 16, Step.ON_BATTERY),
            (min(batteries) / 8, Step.SHORT_CUT),
            (max(batteries) + 60, Step.EMPTY),
        ):
            time.after(_MAINS_FAILS_SECONDS + seconds, partial(time.reach, step))
        time.after(_MAINS_FAILS_SECONDS, self._fail_mains)
        for seconds, load in self.home.load_changes:
            time.after(_MAINS_FAILS_SECONDS + seconds, partial(self._set_load, load))
        for step in (scenario.mains_returns, Step.EMPTY):
            time.at(step, _MAINS_RETURNS_AFTER_STEP_SECONDS, self._restore_mains)
        for strike in scenario.strikes:
            time.at(strike.step, strike.after, partial(self._strike, strike.fault))

    def _fail_mains(self) -> None:
        self.time.say("mains fails")
        for ups in self.units:
            ups.mains = False

    def _restore_mains(self) -> None:
        if not self._mains_is_back:
            self._mains_is_back = True
            self.time.say("mains returns")
            for ups in self.units:
                ups.mains = True

    def _set_load(self, load: float) -> None:
        self.time.say(f"the load is {load} times the usual")
        self.units[0].load = load

    def _strike(self, fault: Fault) -> None:
        now, host = self.time.now, self.host
        # Of redundant units, the one that decides is the one that lasts longer.
        ups = self.units[-1 if self.home.redundant else 0]
        self.time.say(f"FAULT {fault.name}")
        if fault in _LINK_LOST_SECONDS:
            ups.silent_until = now + _LINK_LOST_SECONDS[fault]
            if fault is not Fault.LINK_DEAD:
                back = partial(self.time.say, "the link is back")
                self.time.after(_LINK_LOST_SECONDS[fault], back)
        elif fault in _SIGNALS:
            host.signal(_SIGNALS[fault])
        elif fault in _CLOCK_STEPS_SECONDS:
            host.clock_error += _CLOCK_STEPS_SECONDS[fault]
        elif fault is Fault.ORDER_LOST:
            ups.orders_to_lose += 1
        elif fault is Fault.ANSWER_LOST:
            ups.answers_to_lose += 1
        elif fault is Fault.FALSE_LOW:
            ups.false_low_until = now + _FALSE_READING_SECONDS
        elif fault is Fault.FALSE_MAINS:
            ups.false_mains_until = now + _FALSE_READING_SECONDS
        elif fault is Fault.DISK_FAILS:
            host.disk_fails = True
        elif fault is Fault.ACTION_TIMES_OUT:
            host.action_times_out = True
        else:
            host.action_failures += 1 if fault is Fault.ACTION_FAILS_ONCE else math.inf

    @property
    def over(self) -> bool:
        """Whether nothing more is going to happen."""
        calm = self._is_calm() and self.time.quiet_for >= _CALM_END_SECONDS
        return calm or self.time.now >= _LONGEST_SECONDS

    def _is_calm(self) -> bool:
        return self._mains_is_back and all(u.cut_at == math.inf for u in self.units)

    def wait(self, seconds: float) -> None:
        """Let some seconds pass: more if all is quiet, and fewer if it is not."""
        time = self.time
        if not self._exact:
            calm = self._is_calm() and self.host.phase is Phase.RUNNING
            most = _MOST_SKIPPED_ON_MAINS_SECONDS if calm else _MOST_SKIPPED_SECONDS
            seconds = max(seconds, time.lateness(most))
        changes = [ups.next_change for ups in self.units]
        until = min(
            time.now + min(seconds, _CALM_END_SECONDS), time.next_event, *changes
        )
        until = max(until, time.now)
        for ups in self.units:
            ups.advance(until - time.now)
        time.now = until
        if (all if self.home.redundant else any)(map(self._gives_cause, self.units)):
            for machine in self._supplies:
                machine.had_cause = True
        time.run_due_events()
        for ups in self.units:
            ups.settle()
        self._switch_machines()

    def _gives_cause(self, ups: Ups) -> bool:
        unheard = ups.silent_until - self.time.now >= _OWNERS_LINK_LIMIT_SECONDS
        drained = ups.charge < _AMPLE_PERCENT or ups.runtime < _AMPLE_SECONDS
        return not ups.mains and (drained or unheard)

    def _switch_machines(self) -> None:
        for machine, supplies in self._supplies.items():
            powered = not supplies or any(ups.output for ups in supplies)
            if powered and machine.phase is Phase.NO_POWER:
                machine.boot()
            elif not powered and machine.phase is not Phase.NO_POWER:
                machine.lose_power(max(supplies, key=lambda ups: ups.on_at).last_cut)

    def harms(self) -> frozenset[Harm]:
        """Return what the machines have suffered, once the outage is over."""
        for machine in self._supplies:
            if machine.phase is not Phase.RUNNING:
                machine.suffer(Harm.LEFT_OFF)
        return frozenset(harm for machine in self._supplies for harm in machine.harms)
