"""Where the load's power comes from, by signs that often contradict each other."""

from collections import deque
from dataclasses import dataclass
import math

from ...model import readings
from ...model.snapshot import Status, Value
from ..clock import now

WARNING_HOLD_SECONDS = 5.0
"""How long a new warning must last on mains. Some units raise false ones for two."""
UNWATCHED_SECONDS = 300.0
"""After so long without a status, a forced shutdown may be as old as any."""
_FALL_PERCENT, _FALL_SECONDS = 3, 600.0
"""A charge that loses this much within this time is being drawn on."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Signs:
    """What a server shows, in the same terms for every kind of server."""

    online: bool
    on_battery: bool
    testing: bool
    low: bool
    replace_battery: bool
    overload: bool
    forced: int
    """How many orders to shut down it shows: the server's, and the unit's own."""
    input_good: bool | None
    mode: Status | None = None
    """Bypass, boost, buck or eco."""
    off: bool = False
    """It says that the output is off, and no reading says otherwise."""
    discharging: bool = False
    charge: float | None = None


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the signs come to."""

    status: Status | None
    flags: dict[str, Value]
    left_over: bool
    """Whether an old order to shut down is being ignored."""
    settled: bool
    """False while a reading or the passing of time can change it."""


class Judge:
    """Is shown every status in turn, and outlives the link."""

    def __init__(self) -> None:
        self._seen_at = -math.inf
        self._left_over = 0
        self._raised_at: dict[str, float] = {}
        self._charges: deque[tuple[float, float]] = deque()
        """When each charge was read, while the unit claims mains and discharges."""

    def note_unchanged(self) -> None:
        """Note that the server still shows what it last did."""
        self._seen_at = now()

    def judge(self, signs: Signs) -> Verdict:
        """Return the verdict."""
        first_sight = now() - self._seen_at > UNWATCHED_SECONDS
        self._seen_at = now()
        mains = self._has_mains(signs)
        # A server shows a forced shutdown until it is restarted, even days later.
        if first_sight and mains is not False:
            self._left_over = signs.forced
        self._left_over = min(self._left_over, signs.forced)

        raised = {"off": signs.off, "low": signs.low, "worn": signs.replace_battery}
        lasting = self._lasting(raised, at_once=first_sight or mains is False)
        status = _status(signs, mains, off="off" in lasting)
        on_battery, low = status is Status.ON_BATTERY, "low" in lasting
        forced = signs.forced > self._left_over
        flags: dict[str, Value] = {
            readings.MAINS.key: mains,
            readings.ON_BATTERY.key: None if status is None else on_battery,
            readings.BATTERY_LOW.key: low,
            readings.REPLACE_BATTERY.key: "worn" in lasting,
            readings.OVERLOAD.key: signs.overload,
            readings.POWER_FAILING.key: forced or (on_battery and low),
        }
        doubtful = signs.on_battery or signs.discharging or signs.testing
        waiting = lasting != self._raised_at.keys()
        return Verdict(status, flags, self._left_over > 0, not (doubtful or waiting))

    def _has_mains(self, signs: Signs) -> bool | None:
        draining = self._is_draining(signs)
        if signs.on_battery and signs.online and signs.input_good:
            return True
        if signs.on_battery:
            return signs.testing and signs.input_good is not False and not signs.low
        if signs.discharging and not signs.testing:
            # Some units always say so when full, and others keep "online" in an outage.
            return signs.input_good is not False and not draining
        if signs.online or signs.testing or signs.mode:
            return True
        return signs.input_good if signs.off else None

    def _is_draining(self, signs: Signs) -> bool:
        charges = self._charges
        if not signs.discharging or signs.testing or signs.on_battery:
            charges.clear()
        elif signs.charge is not None:
            if charges and signs.charge > charges[-1][1]:
                charges.clear()
            elif charges and signs.charge == charges[-1][1]:
                charges.pop()
            charges.append((now(), signs.charge))
            while charges[0][0] < now() - _FALL_SECONDS:
                charges.popleft()
        return bool(charges) and charges[0][1] - charges[-1][1] >= _FALL_PERCENT

    def _lasting(self, raised: dict[str, bool], *, at_once: bool) -> set[str]:
        """Return the warnings that have been raised for long enough."""
        self._raised_at = {
            key: -math.inf if at_once else self._raised_at.get(key, now())
            for key, is_raised in raised.items()
            if is_raised
        }
        limit = now() - WARNING_HOLD_SECONDS
        return {key for key, since in self._raised_at.items() if since <= limit}


def _status(signs: Signs, mains: bool | None, *, off: bool) -> Status | None:
    if off:
        return Status.OFF
    if mains is None:
        return None
    if not mains:
        return Status.ON_BATTERY
    return Status.TESTING if signs.testing else signs.mode or Status.ONLINE
