"""Whether a shutdown is due on one UPS, and if not, when it will be.

Only the present outage counts. What an earlier one showed is kept as `Endurance`,
which nothing here reads: it feeds the rehearsal and the repair for a weak battery.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
import math

from . import forecast
from .facts import Observation, UnitFacts
from .forecast import Outage, Sample
from .settings import STALE_AFTER_SECONDS, Settings

_LOW_ON_MAINS_SECONDS = 15.0
"""A deep test ends on a low battery, and some units raise the flag for a moment."""
_LOW_WITH_ROOM_SECONDS, _LOW_SECONDS = 8.0, 3.0
"""How long a low flag has to last on battery, with runtime to spare and without."""
_LIMIT_SECONDS = 5.0
"""How long runtime, charge or the forecast has to stay past its limit."""
SETTLING_SECONDS = 10.0
"""For this long after the transfer, runtime and charge may be those of mains."""
_FORECAST_MARGIN_SECONDS = 30.0
_MAX_LEFT_WHEN_LOW_SECONDS = 180.0
_NEAR_LOW_SECONDS = 60.0

NEARLY_FULL_PERCENT = 95.0
_BEGAN_FULL_PERCENT = 90.0
"""An outage that begins with this charge shows what a full battery gives."""
_RECHARGE_RATIO = 40
"""Seconds on mains that make up for one on battery: ten minutes take seven hours."""
_FULL_RECHARGE_SECONDS = 12 * 3600


class Reason(StrEnum):
    """Why a shutdown is due."""

    POWER_FAILING = "power_failing"
    RUNTIME = "runtime"
    CHARGE = "charge"
    TIME = "time"
    FORECAST = "forecast"
    LINK_LOST = "link_lost"


@dataclass(frozen=True, slots=True)
class Endurance:
    """What a full battery gave when it last ran down."""

    seconds: float
    left: float
    """How much of that was still ahead when the shutdown became due."""
    load: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Battery:
    """One UPS's battery, as it was at `time`."""

    time: float
    outage: Outage | None = None
    mains_since: float = -math.inf
    lost_since: float | None = None
    spent: float = 0.0
    """Time on battery that recharging has not yet made good."""
    charge: float | None = None
    """The last one that the unit gave."""
    failing_since: float | None = None
    past_limit_since: float | None = None
    due: Reason | None = None
    last_due: float = -math.inf
    due_at: float = math.inf
    """When a shutdown is expected to be due."""
    empty_at: float = math.inf
    """When the output is expected to go by itself."""
    near_low: bool = False
    """Whether it is, or lately was, low or within a minute of it."""
    endurance: Endurance | None = None

    @property
    def wants_measurement(self) -> bool:
        """Whether a shutdown hangs on reading runtime and charge again."""
        return self.past_limit_since is not None and self.due is None


def follow(
    battery: Battery, settings: Settings, facts: UnitFacts, now: float
) -> Battery:
    """Bring the battery up to now."""
    if facts.ups is None:
        battery = _without_link(battery, settings, now)
    else:
        battery = _judge(_track(battery, facts.ups, now), settings, facts, facts.ups)
    return replace(battery, last_due=now) if battery.due else battery


def forget_outage(battery: Battery, now: float) -> Battery:
    """Keep only what outlasts an outage and a boot. The unit has to say the rest."""
    return Battery(
        time=now, mains_since=now, spent=battery.spent, endurance=battery.endurance
    )


def recharged(battery: Battery, seconds: float) -> Battery:
    """Forgive time on battery for a time on mains that ends at `battery.time`."""
    full = max(seconds, battery.time - battery.mains_since) >= _FULL_RECHARGE_SECONDS
    spent = 0 if full else max(battery.spent - seconds / _RECHARGE_RATIO, 0)
    return replace(battery, spent=spent)


def _without_link(battery: Battery, settings: Settings, now: float) -> Battery:
    since = now if battery.lost_since is None else battery.lost_since
    if battery.outage is None:
        if battery.due and now < battery.empty_at:  # A countdown needs no link to end.
            return replace(battery, time=now, lost_since=since)
        return replace(
            forget_outage(battery, now),
            lost_since=since,
            mains_since=battery.mains_since,
            last_due=battery.last_due,
            near_low=battery.near_low,
        )
    if now - since > settings.link_lost + STALE_AFTER_SECONDS:
        forgotten = forget_outage(battery, now)
        return replace(forgotten, lost_since=since, last_due=battery.last_due)
    # However long the owner would wait for the link, the battery does not.
    latest = battery.empty_at - settings.needed(None, sharing=False)
    due_at = min(since + settings.link_lost, max(latest, since + SETTLING_SECONDS))
    return replace(
        battery,
        time=now,
        lost_since=since,
        spent=battery.spent + now - battery.time,
        past_limit_since=None,
        due=battery.due or (Reason.LINK_LOST if now >= due_at else None),
        due_at=due_at,
    )


def _track(old: Battery, ups: Observation, now: float) -> Battery:
    """Follow the outage, the time on battery and the charge."""
    charge = old.charge if ups.charge is None else ups.charge
    new = replace(old, time=now, lost_since=None, charge=charge)
    on_battery = old.outage is not None if ups.on_battery is None else ups.on_battery
    if on_battery and not ups.off:
        outage = old.outage or Outage(now, began_full=_is_full(old, ups))
        if ups.charge is not None:
            outage = outage.sampled(Sample(now, ups.charge))
        spent = old.spent + (now - old.time if old.outage else 0)
        return replace(new, outage=outage, spent=spent)
    if old.outage or ups.mains is False:
        return replace(new, outage=None, mains_since=now)
    new = recharged(new, now - old.time)
    # A charge worked out from the voltage looks full as soon as the charger is on.
    if (
        not ups.charge_estimated
        and old.charge
        and charge
        and old.charge < charge <= 100
    ):
        return replace(new, spent=new.spent * (100 - charge) / (100 - old.charge))
    return new


def _is_full(before: Battery, ups: Observation) -> bool:
    charge = before.charge
    charged = ups.charge is None if charge is None else charge >= _BEGAN_FULL_PERCENT
    return charged and before.spent <= SETTLING_SECONDS


def _judge(
    battery: Battery, settings: Settings, facts: UnitFacts, ups: Observation
) -> Battery:
    now, outage = battery.time, battery.outage
    rate = outage.rate(now, battery.charge) if outage else None
    until_low = forecast.until_low(ups, battery.charge, rate, battery.spent)
    limits = _limits(battery, settings, facts, ups, rate, until_low) if outage else {}
    passed = [reason for reason, seconds in limits.items() if seconds <= 0]
    recent = outage is not None or now - battery.mains_since < STALE_AFTER_SECONDS
    battery = replace(
        battery,
        failing_since=_since(battery.failing_since, now, ups.failing and not ups.off),
        past_limit_since=_since(battery.past_limit_since, now, bool(passed)),
        due_at=now + max(min(limits.values(), default=math.inf), 0),
        near_low=ups.low
        or until_low < _NEAR_LOW_SECONDS
        or (battery.near_low and recent),
    )
    left = _time_left(battery, facts, ups, rate, until_low)
    # Runtime wavers, so what was due stays so for the rest of the outage.
    if outage and battery.due not in (None, Reason.LINK_LOST):
        return replace(battery, empty_at=now + left)
    due = _due(battery, facts, ups, passed)
    endurance = battery.endurance
    if outage and endurance and now - outage.since > endurance.seconds:
        endurance = None
    ran_down = due in (Reason.RUNTIME, Reason.FORECAST) or (due and ups.low)
    measured = ups.low or ups.runtime is not None or rate is not None
    if outage and outage.began_full and ran_down and measured and left:
        endurance = Endurance(now - outage.since + left, left, ups.load)
    return replace(battery, due=due, empty_at=now + left, endurance=endurance)


def _since(since: float | None, now: float, holds: bool) -> float | None:
    return None if not holds else now if since is None else since


def _limits(
    battery: Battery,
    settings: Settings,
    facts: UnitFacts,
    ups: Observation,
    rate: float | None,
    until_low: float,
) -> dict[Reason, float]:
    """Return the seconds until each limit is passed, which is 0 or less once it is."""
    limits = {}
    if settings.after is not None:
        limits[Reason.TIME] = settings.after - battery.spent
    if settings.runtime and ups.runtime is not None:
        limits[Reason.RUNTIME] = ups.runtime - settings.runtime + 1
    if settings.charge and ups.charge is not None:
        if ups.charge < settings.charge:
            limits[Reason.CHARGE] = 0
        elif rate:
            limits[Reason.CHARGE] = (ups.charge - settings.charge + 1) / rate
    if settings.after is None and not facts.follows_server:
        needed = settings.needed(ups.arming, sharing=facts.sharing)
        limits[Reason.FORECAST] = until_low - needed - _FORECAST_MARGIN_SECONDS
    return limits


def _due(
    battery: Battery, facts: UnitFacts, ups: Observation, passed: list[Reason]
) -> Reason | None:
    """Return the first reason that has lasted for long enough to be believed."""
    since, outage = battery.failing_since, battery.outage
    if since is not None:
        announced = ups.countdown is not None and ups.countdown.imminent
        if announced or facts.follows_server or not ups.low:
            return Reason.POWER_FAILING
        room = (ups.runtime or 0) > _MAX_LEFT_WHEN_LOW_SECONDS
        on_battery = _LOW_WITH_ROOM_SECONDS if room else _LOW_SECONDS
        if ups.read_at - since >= (on_battery if outage else _LOW_ON_MAINS_SECONDS):
            return Reason.POWER_FAILING
    if outage is None or battery.past_limit_since is None:
        return None
    sure = max(
        battery.past_limit_since + _LIMIT_SECONDS, outage.since + SETTLING_SECONDS
    )
    return passed[0] if passed[0] is Reason.TIME or ups.read_at >= sure else None


def _time_left(
    battery: Battery,
    facts: UnitFacts,
    ups: Observation,
    rate: float | None,
    until_low: float,
) -> float:
    """Return the seconds until the output goes by itself."""
    times = [math.inf]
    if (since := battery.failing_since) is not None:
        if ups.countdown and ups.countdown.imminent:
            times.append(ups.countdown.seconds or 0)
        elif facts.follows_server or not ups.low:
            return 0
        if ups.low:
            most = _MAX_LEFT_WHEN_LOW_SECONDS
            reserve = most if ups.has_runtime else forecast.reserve(rate)
            times.append(since + reserve - battery.time)
    if battery.outage or since is not None:
        guess = until_low + forecast.reserve(rate)
        times.append(guess if ups.runtime is None else ups.runtime)
    return max(min(times), 0)
