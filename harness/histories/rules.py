"""When the world allowed no good outcome."""

from custom_components.ups_direct.upswire.model.arming import Recall
from custom_components.ups_direct.upswire.protection.settings import FOLLOWERS_WAIT

from .host import Host
from .machine import Life, Machine
from .secondary import Secondary
from .ups import LOW, Cut
from .verdict import Excuse
from .witness import Witness

_TO_DECIDE = 30
"""Seconds that protection may take to be sure of a cause, and to act on it."""
_LAST_CHANCE = 75
"""Earlier than this before it is too late, protection may rightly still be waiting."""
_HOST_LAST_CHANCE = 55
"""The same before the cut, for the host, which waits for all else."""
_RECHARGE = 3600
_TO_COMMAND = 12
"""Seconds of a sound link in which a command can be expected to get through."""
_TO_RECALL = 20
_LAST_STAGE = 25
_SLOPE = 70
"""Seconds on battery after which the charge shows how fast it falls."""
_LOW_LASTS = 90
_LOW_ALLOWS = 35
"""What can be spared of a low battery, which may be nearly empty, before the host."""
_LONGEST_HOLD = 900
_LONGEST_RESTART = 150
_NEVER = -10_000


class Rules:
    """Each method returns the rule that excuses a bad end, or None if none does."""

    def __init__(self, host: Host, witness: Witness) -> None:
        self.scene, self.ups, self.host, self.witness = (
            host.scene,
            host.ups,
            host,
            witness,
        )
        self.arming = host.ups.kind.arming
        self.armed = self.announced = self.turned_off = self._disobeyed = _NEVER
        self._in_need = self._arms_last = False

    def note_telling(self, *, in_need: bool) -> None:
        """Note how things stand as the host is told to stop."""
        ups, arming, host = self.ups, self.arming, self.host
        if host.obeying is None:
            self._disobeyed = self.scene.now
        until_low = ups.battery * (ups.charge - LOW) / 100
        near_low = until_low < max(host.settings.delay, ups.battery / 2)
        if (low := self.witness.maybe_low) is not None:
            near_low |= self.scene.now - low < _RECHARGE
        self._in_need = in_need
        self._arms_last = arming is not None and (
            arming.recall is Recall.NONE or (arming.cuts_when_low and near_low)
        )

    def unseen_loss(self, since: int) -> bool:
        """Whether a command may have been lost since then, with nothing to show it."""
        blind = self.arming is not None and not self.arming.shown
        return blind and self.witness.losing.total(since, self.scene.now + 1) > 0

    def in_doubt(self) -> bool:
        """Whether an order with cause may have begun a countdown that nothing shows."""
        arming, witness = self.arming, self.witness
        if arming is None or arming.shown or arming.recall is not Recall.POSTPONE:
            return False
        end = self.scene.now
        start = max(end - _LONGEST_HOLD, 0)
        broken = witness.reaching.total(start, end) < end - start
        return broken and witness.may_stop >= start

    def late(self, machine: Machine, spare: int = 0) -> Excuse | None:
        """Excuse a machine that still ran when the UPS could hold out no longer.

        `spare` is for how much longer the output could have been left on.
        """
        host, witness, now = self.host, self.witness, self.scene.now
        needs = host.pace.reacts + host.pace.closes
        if isinstance(machine, Secondary):
            needs = machine.needs
        began = now if witness.due_since is None else witness.due_since
        start = max(began, machine.started, now - needs - _LAST_CHANCE)
        if machine is host:
            start = max(start, now - _HOST_LAST_CHANCE)
        latest = now + spare - needs
        chance = witness.acting.longest(start, latest) + max(latest - now, 0)
        if machine is host and self._disobeyed >= min(began, host.told or began):
            return Excuse.HOST_DISOBEYS
        if machine.life is Life.BOOTING or chance < _TO_DECIDE:
            return Excuse.NO_TIME
        kind, began = self.ups.kind, max(began, host.started)
        slope = kind.charge and witness.watched.longest(began - _SLOPE, began) >= _SLOPE
        lasted = now - began + self.ups.runtime
        unforeseen = not kind.runtime and not slope and lasted < _LOW_LASTS
        return Excuse.NO_WARNING if unforeseen else None

    def cut(self, cut: Cut, machine: Machine) -> Excuse | None:
        """Excuse a machine that still ran when protection's countdown ended."""
        host, now = self.host, self.scene.now
        if (machine is host or cut is Cut.OURS) and self.unseen_loss(self.armed):
            return Excuse.UNSEEN_LOSS
        if isinstance(machine, Secondary):
            if machine.life is Life.BOOTING or machine.started > self.announced - 5:
                return Excuse.LATECOMER
            shares = cut is Cut.LOW and host.settings.powers_host
            if shares and machine.needs > _LOW_ALLOWS <= now - self.announced:
                return Excuse.SLOW_SECONDARY
            spare = max(int(self.ups.runtime) - _TO_DECIDE, 0)
            return self.late(machine, spare) if self.ups.low else None
        if host.told is not None and host.program and host.stopped > host.told:
            return Excuse.AMBIGUOUS_STOP
        if host.told is not None and host.obeying is None:
            # The program's stop is all that shows the host's.
            final = self._arms_last or host.program is None
            if final and host.stopped >= self.armed - _LAST_CHANCE:
                return Excuse.AMBIGUOUS_STOP
            if cut is Cut.LOW and now - host.told < 2 * _TO_RECALL:
                return Excuse.HOST_DISOBEYS
        reach = self.witness.reaching.longest(now - _TO_RECALL, now)
        return Excuse.OUT_OF_REACH if reach < _TO_COMMAND and not self._warned else None

    @property
    def _warned(self) -> bool:
        """Whether the program knew that it would be away, and could still act."""
        host, left = self.host, self.host.farewell
        return (
            host.program is None
            and self.scene.now - left < _LONGEST_RESTART
            and left > max(self.armed, (host.told or _NEVER) + _TO_DECIDE)
            and self.witness.wired.longest(left, left + _TO_COMMAND) == _TO_COMMAND
            and not (self.arming and self.arming.recall is Recall.NONE)
        )

    def off(self, machine: Machine) -> Excuse | None:
        """Excuse a machine that has stopped, and whose power was not cycled."""
        assert machine.told is not None
        if self.arming is None:
            return Excuse.NOT_ARMABLE
        if self.unseen_loss(machine.told - _LONGEST_HOLD):
            return Excuse.UNSEEN_LOSS
        if isinstance(machine, Secondary):
            return self._secondary_off(machine, machine.told)
        return self._host_off(machine.told)

    def _secondary_off(self, machine: Secondary, told: int) -> Excuse | None:
        host, witness, since = self.host, self.witness, told - _TO_DECIDE
        if machine.abandoned or max(self.turned_off, host.left) >= since:
            return Excuse.ABANDONED
        if host.life is Life.HALTED:
            return self.off(host)
        if host.settings.powers_host and (
            witness.unstoppable.total(since, told + 600) or self._disobeyed >= since
        ):
            return Excuse.HOST_DISOBEYS
        arms = told + FOLLOWERS_WAIT + host.settings.delay
        reach = witness.reaching.longest(int(arms), told + 500)
        return Excuse.OUT_OF_REACH if reach < _TO_COMMAND else None

    def _host_off(self, told: int) -> Excuse | None:
        host, witness = self.host, self.witness
        if host.closed and told < self.turned_off and not host.settings.protect:
            return Excuse.ABANDONED
        if host.obeying == told and not self._arms_last:
            reach = witness.reaching.longest(told - _TO_COMMAND, told + 2)
            if reach > _TO_COMMAND or not self._in_need:
                return None
        if host.overlapped:
            return Excuse.AMBIGUOUS_STOP
        if host.died:
            return Excuse.OUT_OF_REACH
        last = host.closed or host.since - host.pace.halts
        wired = witness.wired.longest(last, last + _LAST_STAGE)
        return Excuse.OUT_OF_REACH if wired < _TO_COMMAND else None
