"""What was truly so, and when: whether there was cause to stop, and a chance to act."""

from custom_components.ups_direct.upswire.model.arming import IMMINENT_SECONDS
from custom_components.ups_direct.upswire.protection import Stage
from custom_components.ups_direct.upswire.protection.settings import FOLLOWERS_WAIT
from custom_components.ups_direct.upswire.runtime.monitor import GRACE

from .history import What
from .host import Host
from .machine import Life
from .ups import LOW

_LOW_ON_MAINS = 15
_BELIEVED = 600
"""For how long "on battery" may be believed without the UPS's word."""
_SMALL_BATTERY = 900
"""What a unit that shows no runtime may be taken to last, at this load."""


class Spells:
    """The times at which something held."""

    def __init__(self) -> None:
        self._spells: list[list[int]] = [[-1, -1]]

    def add(self, start: int, end: int) -> None:
        """Note a time that is later than all before."""
        if self._spells[-1][1] == start:
            self._spells[-1][1] = end
        else:
            self._spells.append([start, end])

    def _overlaps(self, start: float, end: float) -> list[float]:
        return [max(min(b, end) - max(a, start), 0) for a, b in self._spells]

    def total(self, start: float, end: float) -> float:
        """Return for how long it held between two times."""
        return sum(self._overlaps(start, end))

    def longest(self, start: float, end: float) -> float:
        """Return the longest unbroken spell between two times."""
        return max(self._overlaps(start, end))


class Witness:
    """It sees the world and the options, and nothing of protection's state."""

    def __init__(self, host: Host, *, shared: bool) -> None:
        self.scene, self.ups, self.host = host.scene, host.ups, host
        self._shared = shared
        self._first_share = (
            (host.ups.charge - LOW) / (100 - LOW) if host.ups.charge > 50 else 1
        )
        self.due_since: int | None = None
        """Since when the options and the UPS have called for a shutdown."""
        self.may_stop = -1000
        """When a shutdown was last allowed, by the latest that could be known."""
        self.acting = Spells()
        """Protection was on and running, and could know of the outage."""
        self.reaching = Spells()
        """The program ran, and its commands could reach the UPS."""
        self.wired = Spells()
        """They could have, had it run."""
        self.losing = Spells()
        """Commands were lost."""
        self._drawn = 0.0
        """Time on battery that no full recharge has followed."""
        self._heard, self._heard_boot = 0, 0
        self._outage = self._cause = self._acting = self._limit = False
        self._hearing = False
        self.unstoppable = Spells()
        """The host had no action that could stop it."""
        self.watched = Spells()
        """The program heard the UPS run on battery for want of mains."""
        self._failing_since: int | None = None
        self.maybe_low: int | None = None
        """When the battery was last called low, or ran down with the host off."""

    def look(self) -> None:
        """Take in the world as it is before protection's step."""
        now, ups, host, holding = (
            self.scene.now,
            self.ups,
            self.host,
            self.scene.holding,
        )
        program, settings = host.program, host.settings
        if ups.low or What.FALSE_LOW in holding or host.life is Life.BOOTING:
            self.maybe_low = now
        if not (ups.low and ups.discharging):
            self._failing_since = None
        elif self._failing_since is None:
            self._failing_since = now
        failing = (
            self._failing_since is not None
            and (not ups.mains or now - self._failing_since >= _LOW_ON_MAINS)
        ) or (ups.foreign and (ups.cut_at or 0) - now <= IMMINENT_SECONDS)
        due = failing or (ups.on_battery and self._past_limit())
        if not due:
            self.due_since = None
        elif self.due_since is None:
            self.due_since = now
        # What has become due stays so for as long as the outage lasts.
        self._limit = ups.on_battery and (self._limit or due or self._foreseen())
        running = program is not None and program.stage <= Stage.RUNNING
        lost = False
        self._hearing = program is not None and What.LINK_DOWN not in holding
        if self._hearing:
            self._heard, self._heard_boot = now, host.boot
            self._outage, self._cause = ups.on_battery, due or self._limit
            self._acting = running
        else:
            silent = now - self._heard
            same_boot = self._heard_boot == host.boot
            if not same_boot or silent > 2 * _BELIEVED + settings.link_lost:
                self._outage = self._cause = False
            overdue = settings.after and self._drawn >= settings.after - GRACE
            lost = self._outage and bool(overdue or self._blind_too_long(silent))
            waited = settings.link_lost + 2 * GRACE <= silent < _BELIEVED
            self._acting = running and self._outage and waited
        self._acting &= settings.protect and not (
            settings.powers_host and What.ACTION_MISSING in holding
        )
        if due or self._cause or lost:
            self.may_stop = now

    def _past_limit(self) -> bool:
        ups, kind, settings = self.ups, self.ups.kind, self.host.settings
        since_transfer = self.scene.now - ups.switched
        margin = 10 if kind.estimated else 0
        return (
            (kind.runtime and ups.runtime < settings.runtime)
            or (kind.charge and ups.charge + margin < (settings.charge or 0))
            or (settings.after is not None and since_transfer >= settings.after)
        )

    @property
    def needed(self) -> float:
        """The seconds that the whole sequence takes, by the options."""
        settings, arming = self.host.settings, self.ups.kind.arming
        delay = arming.delay(settings.delay) if arming else settings.delay
        lead = settings.has_actions * settings.before_limit
        return lead + self._shared * FOLLOWERS_WAIT + delay

    def _foreseen(self) -> bool:
        """Whether to stop now would be early, but not without cause."""
        ups, kind, settings = self.ups, self.ups.kind, self.host.settings
        if ups.charge < (settings.charge or 0) + 1:
            return True
        if settings.after is not None:
            return self._drawn >= settings.after - GRACE
        lasts: float = ups.battery if kind.runtime else min(ups.battery, _SMALL_BATTERY)
        if kind.estimated or not kind.charge:
            # It could not show that it was not full, and so taught a weaker battery.
            lasts = min(lasts, ups.battery * self._first_share)
        used = max(ups.battery - ups.runtime, self._drawn)
        until_low = min(lasts * (ups.charge - LOW) / 100, lasts * 0.8 - used)
        # A forecast errs early: by up to a third of the battery, and a minute.
        return until_low < self.needed + lasts / 3 + 60

    def _blind_too_long(self, silent: int) -> bool:
        """Whether the link has been lost for too long, or the battery may not last."""
        settings, ups = self.host.settings, self.ups
        left = ups.runtime if ups.kind.runtime else 0
        return silent >= settings.link_lost or left - silent <= self.needed + 60

    def let_pass(self, seconds: int) -> None:
        """Note that all stays as it is for a time."""
        now, holding = self.scene.now, self.scene.holding
        end, heard = now + seconds, self._hearing
        if heard:
            self._heard = end
        if heard and self.ups.on_battery:
            self.watched.add(now, end)
        if What.ACTION_MISSING in holding:
            self.unstoppable.add(now, end)
        if self._acting:
            self.acting.add(now, end)
        if What.WRITES_LOST in holding:
            self.losing.add(now, end)
        elif What.LINK_DOWN not in holding:
            self.wired.add(now, end)
            if self.host.program is not None:
                self.reaching.add(now, end)
        if self.ups.on_battery or (self._outage and not heard):
            self._drawn += seconds
        elif self.ups.mains and end - self.ups.switched >= 13 * 3600:
            self._drawn = 0
