"""Play a history."""

from functools import partial
import math

from custom_components.ups_direct.upswire.server.share import hold_time

from .history import Event, History, What
from .host import Host
from .judge import Judge
from .machine import Life, Machine
from .scene import Scene
from .secondary import Secondary, Served
from .ups import Cut, Ups
from .verdict import BrokenPromiseError, Verdict

_PATIENCE = 1200
"""Seconds on mains after which a machine that is still off is started by hand."""
_AFTERMATH = 2 * _PATIENCE
_ENDLESS = 400_000

_ENDINGS = {
    What.OUTAGE: "mains is back",
    What.RECTIFIER: "the UPS uses mains again",
    What.LINK_DOWN: "the link is back",
    What.ACTION_MISSING: "the host's action exists again",
}
_BREAKS = {
    *(What.RESTART, What.STOP, What.CRASH),
    *(What.RELOAD, What.REBOOT, What.OPTIONS),
}
_TESTS = {What.QUICK_TEST, What.DEEP_TEST, What.FALSE_LOW}


def play(history: History) -> Verdict:
    """Run a history until all is quiet, or a promise is broken."""
    world = _World(history)
    try:
        world.run()
    except BrokenPromiseError as error:
        world.judge.verdict.broken = error
    return world.judge.verdict


class _World:
    def __init__(self, history: History) -> None:
        self.scene = scene = Scene()
        self.ups = Ups(scene, history)
        self.host = Host(scene, self.ups, history)
        self.shared = history.secondaries is not None
        self.secondaries = [
            Secondary(scene, number, halts)
            for number, halts in enumerate(history.secondaries or (), 1)
        ]
        self.powered: list[Machine] = [*self.secondaries]
        if history.settings.powers_host:
            self.powered.append(self.host)
        self.judge = Judge(history, self.host, self.secondaries)
        self._served, self._heard, self._last_event = Served.NOTHING, 0, 0
        for event in history.events:
            scene.plan(event, partial(self._happen, event))

    def run(self) -> None:
        scene = self.scene
        while scene.next or scene.now < self._last_event + _AFTERMATH:
            assert scene.now < _ENDLESS, "the world never comes to rest"
            if scene.holding:
                self._last_event = scene.now
            self._tick()
            seconds = self._stride()
            self.judge.let_pass(seconds)
            scene.now += seconds
            self.ups.advance(seconds)

    def _stride(self) -> int:
        """Return how long nothing needs a look. A coarser look only makes it later."""
        scene, ups, program = self.scene, self.ups, self.host.program
        seconds = min(ups.steady_for(), (scene.next or math.inf) - scene.now)
        if program is None:
            seconds = min(seconds, _PATIENCE)
        else:
            state, quiet = program.state, scene.now - scene.stirred
            if ups.cut_at is not None:
                longest = max((ups.cut_at - scene.now - 20) // 4, 3)
                longest = min(longest, 5) if ups.discharging else longest
            elif state.shutdown or state.failing_since or state.below_since:
                longest = max(quiet // 10, 4)
                if self._served is Served.FORCED:
                    longest = min(longest, 8)
            elif state.on_battery:
                longest = min(max(int(ups.runtime) // 25, 5), 30)
                if (after := program.settings.after) and state.spent < after:
                    longest = min(longest, math.ceil(after - state.spent))
            else:
                longest = 30 if ups.discharging else 8 * _PATIENCE
            seconds = min(seconds, longest, max(quiet * 3, 2))
        return max(int(seconds), 1)

    def _tick(self) -> None:
        scene, ups, host = self.scene, self.ups, self.host
        scene.run()
        if (cut := ups.settle()) is not None:
            self._cut(cut)
        for machine in self.powered:
            if machine.life is Life.DARK and ups.output:
                machine.power_on()
            elif (
                machine.life is Life.HALTED
                and not ups.discharging
                and scene.now - max(machine.since, ups.switched) >= _PATIENCE
            ):
                self.judge.left_off(machine)
                scene.say(f"{machine.name} is started by hand")
                machine.power_on()
        self.judge.look()
        followers = None
        if self.shared:
            followers = tuple(each.name for each in self.secondaries if each.logged_in)
        host.step(followers)
        if self.shared:
            self._serve()
        self.judge.check(forced=self._served is Served.FORCED)

    def _cut(self, cut: Cut) -> None:
        self.ups.cut(cut)
        self.judge.output_gone(cut, self.powered)
        for machine in self.powered:
            machine.lose_power()

    def _serve(self) -> None:
        scene, host, served = self.scene, self.host, self._served
        if not host.serving:
            served = Served.NOTHING
        elif (program := host.program) is not None:
            if (seen := program.facts.ups) is not None:
                self._heard = scene.now
            if program.forced:
                served = Served.FORCED
            elif seen is not None and seen.on_battery:
                served = Served.LOW if seen.low else Served.ON_BATTERY
            elif seen is not None:
                served = Served.ONLINE
            elif served is Served.FORCED or (
                served is not Served.ONLINE
                and scene.now > self._heard + hold_time(host.settings)
            ):
                served = Served.NOTHING
        if served is Served.FORCED and self._served is not served:
            scene.say("the forced shutdown is announced")
        self._served = served
        for each in self.secondaries:
            each.follow(served)

    def _happen(self, event: Event) -> None:
        self._last_event = self.scene.now
        at = len(self.scene.story)
        self.scene.say(f"* {event}")
        if not self._apply(event):
            del self.scene.story[at]

    def _apply(self, event: Event) -> bool:
        """Change the world, unless the event cannot happen in it as it is."""
        scene, ups, what = self.scene, self.ups, event.what
        if what in _BREAKS:
            return self.host.suffer(event)
        idle = ups.output and not ups.discharging and ups.cut_at is None
        if what in _TESTS and (not idle or ups.charge < 50):
            return False
        match what:
            case What.MAINS_BACK:
                return scene.holding.pop(What.OUTAGE, None) is not None
            case What.DEEP_TEST:
                ups.deep_test = event.amount
            case What.WEAKER:
                if not idle or event.amount >= ups.battery:
                    return False
                ups.battery = event.amount
            case What.COUNTDOWN:
                # Where a unit does not show its seconds, nobody could know.
                arming = ups.kind.arming
                shows = arming is not None and arming.shown and ups.kind.seconds
                return idle and shows and ups.arm(event.amount, foreign=True)
            case What.CLOCK:
                self.host.wall += event.amount
            case _:
                scene.hold(what, event.amount, _ENDINGS.get(what))
        return True
