"""What the tests of protection's pure parts build their cases from."""

from dataclasses import replace

from upswire import Arming, Recall
from upswire.protection import (
    Observation,
    Outcome,
    Program,
    Settings,
    Unit,
    UnitFacts,
    UnitState,
    cutoff,
    sequence,
    step,
)
from upswire.protection.battery import Battery

HELD = Arming(shortest=10, longest=30000, recall=Recall.CANCEL)
MEGATEC = Arming(
    shortest=60, longest=600, step=60, recall=Recall.CANCEL, cuts_when_low=True
)
POSTPONED = Arming(shortest=1, longest=30000, recall=Recall.POSTPONE)
ONCE = Arming(shortest=60, longest=60, recall=Recall.NONE)
OUTAGE = {"on_battery": True, "mains": False}
LOW = {**OUTAGE, "low": True, "failing": True}


def unit(*, followers=None, arming=HELD, says=(), **settings):
    """Return a full unit on mains that has half an hour, and shows no countdown."""
    usual = {"charge": 100, "runtime": 1800, "has_runtime": True, "load": 30}
    arming = arming and replace(arming, shown=False)
    ups = Observation(read_at=0, arming=arming, **{**usual, **dict(says)})
    return Unit(
        Settings(**{"protect": True, **settings}),
        UnitState(battery=Battery(time=0)),
        UnitFacts(ups=ups, followers=followers),
    )


class Play:
    """Steps a sequence each second. Every order takes."""

    def __init__(self, *units):
        self.units, self.state, self.now = list(units), sequence.Watching(), 0
        self.program = Program(has_platform=True)
        self.orders, self.news, self.jobs = [], [], []
        self.run(1)

    @property
    def battery(self):
        return self.units[0].state.battery

    def say(self, index=0, **values):
        self.know(index, ups=replace(self.units[index].facts.ups, **values))

    def know(self, index=0, **facts):
        old = self.units[index]
        self.units[index] = replace(old, facts=replace(old.facts, **facts))

    def run(self, seconds, **values):
        if values:
            self.say(**values)
        for _ in range(seconds):
            self.now += 1
            for index, each in enumerate(self.units):
                if each.facts.ups:
                    self.say(index, read_at=self.now)
            result = step.advance(self.state, self.units, self.program, self.now)
            self.state = result.state
            self.jobs += result.jobs
            if sequence.Effect.STOP_HOST in result.jobs:
                self.program = replace(self.program, host_action=step.Job.DONE)
            for index, own in enumerate(result.units):
                state = own.state
                self.news += own.news
                if own.order:
                    self.orders.append((index, own.order))
                    done = cutoff.settle(
                        state.cutoff, own.order, Outcome.DONE, self.now
                    )
                    state = replace(state, cutoff=done)
                self.units[index] = replace(self.units[index], state=state)
        return self.battery.due
