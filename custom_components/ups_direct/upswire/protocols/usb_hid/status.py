"""The verdict, from flags that contradict each other now and then."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
import math

from ...driver.clock import now
from ...driver.confirm import confirmed
from ...driver.power_device import points
from ...driver.power_device.device import Values
from ...driver.power_device.quirks import EATON
from ...model import readings
from ...model.features import Level
from ...model.snapshot import Status, Value
from . import codec, tables
from .channel import Channel
from .codec import Flags
from .measurements import Meters

_HOLD = 5.0
"""Seconds that a warning must last on mains. An APC BX raises false ones for two."""
_BLANK = 150.0
"""Seconds for which no flag at all is no outage. Tests have shown two minutes."""
_FALL, _FALL_TIME = 3, 600.0
"""A charge that loses so many points within so many seconds is being drawn on."""
_BROWNOUT = 0.7
"""The share of the rated voltage that is no mains, where the unit names no limit."""
_NO_VOLTAGE = 5
_LEAP = 10
_FULL = 100

_VOLTAGE, _CHARGE = readings.INPUT_VOLTAGE.key, readings.BATTERY_CHARGE.key
_EVIDENCE = _VOLTAGE, _CHARGE, tables.LOW_TRANSFER.key
_AC_PRESENT = points.AC_PRESENT.key
_KEYS = (*(each.key for each in points.FLAGS), tables.TEST.key)


@dataclass(frozen=True, slots=True)
class Verdict:
    """What one look at the flags comes to."""

    status: Status
    values: Mapping[str, Value]
    alarms: Mapping[str, Level]
    flags: Flags


class Observer:
    """Reads the flags and the timers, and believes a change at the second read."""

    def __init__(self, channel: Channel, timers: Iterable[str]) -> None:
        self._channel = channel
        self.timers = tuple(timers)
        self.keys = (*_KEYS, *self.timers)
        self.known: Values = {}

    def is_news(self, key: str, value: float | None) -> bool:
        """Whether a value says something else than what is believed."""
        return key not in self.known or (
            self._essence(key, value) != self._essence(key, self.known[key])
        )

    def _essence(self, key: str, value: float | None) -> object:
        return codec.runs(value) if key in self.timers and value is not None else value

    async def poll(self) -> None:
        """Read all of them."""
        await self.take(await self._channel.read(self.keys))

    async def take(self, first: Values) -> None:
        """Take values that were read or pushed once."""
        news = {key: value for key, value in first.items() if self.is_news(key, value)}
        if news.get(points.SHUTDOWN_IMMINENT.key):
            # A countdown raises it too, and that may be our own.
            news = await self._channel.read(self.timers) | news
        believed = {key: first[key] for key in self.timers if key in first}
        # A timer that leaps may be an odd report as well.
        news |= {
            key: value
            for key, value in believed.items()
            if value and value < (self.known.get(key) or 0) - _LEAP
        }
        if news:
            believed |= await confirmed(
                lambda: self._channel.read(news),
                first=news,
                essence=lambda read: [self._essence(*each) for each in read.items()],
            )
        if believed.get(_AC_PRESENT, True) is None:
            raise self._channel.silence()
        self.known |= believed


class Judge:
    """Tells an outage from a test, a quirk and a glitch. It outlives the link."""

    def __init__(self, channel: Channel, meters: Meters) -> None:
        self._channel = channel
        self._meters = meters
        self._mains = True
        self._situation: object = None
        self._since = -math.inf
        self._charges: deque[tuple[float, float]] = deque()
        """Each new charge, and until when it was shown."""
        self._raised: dict[str, float] = {}

    async def evidence(self, known: Values) -> Values:
        """Read what settles a doubt, if the flags leave one."""
        doubtful = Flags.from_values(known).doubtful
        return await self._meters.read(_EVIDENCE) if doubtful else {}

    def judge(self, known: Values, evidence: Values, *, counting: bool) -> Verdict:
        """Return the verdict. `counting` is whether a shutdown is counting down."""
        flags = Flags.from_values(known)
        falling = self._follow(flags, evidence.get(_CHARGE))
        self._mains = mains = self._has_mains(flags, evidence, falling)
        status = self._status(flags, mains)
        # An APC BK shows Discharging for as long as its battery is full.
        idle = mains and not flags.testing and evidence.get(_CHARGE) == _FULL
        discharging = bool(flags.discharging) and not idle
        drains = status is Status.ON_BATTERY or discharging or falling

        def held(key: str, raised: bool | float | None) -> bool | None:
            if not raised:
                self._raised.pop(key, None)
                return None if raised is None else False
            since = self._raised.setdefault(key, now())
            if not mains:
                self._raised[key] = since = -math.inf
            return now() - since >= _HOLD

        below = flags.below_limit
        if not self._channel.has(points.BELOW_CAPACITY_LIMIT.key):
            below = False
        low = held("low", (flags.time_expired and drains) or below)
        imminent = held("imminent", flags.imminent and not counting)
        replace = readings.REPLACE_BATTERY.key
        values: dict[str, Value] = {
            **{each.key: known.get(each.key) for each in tables.OPTIONAL_FLAGS},
            readings.MAINS.key: mains,
            readings.ON_BATTERY.key: status is Status.ON_BATTERY,
            readings.BATTERY_LOW.key: low,
            readings.POWER_FAILING.key: imminent or (drains and low),
            readings.SHUTDOWN_PENDING.key: counting,
            replace: held(replace, known.get(replace)),
        }
        alarms = {
            each.alarm.key: each.level
            for each in tables.ALARMS
            if known.get(each.point.key) == each.raised
        }
        return Verdict(status, values, alarms, flags)

    def _follow(self, flags: Flags, charge: float | None) -> bool:
        """Return whether the charge keeps falling while the flags stay as they are."""
        charges = self._charges
        situation = flags.ac_present, flags.discharging, flags.testing
        if situation != self._situation:
            self._situation, self._since = situation, now()
            charges.clear()
        if charge is not None:
            if charges and charge > charges[-1][0]:
                charges.clear()
            elif charges and charge == charges[-1][0]:
                charges.pop()
            charges.append((charge, now()))
        while charges and charges[0][1] < now() - _FALL_TIME:
            charges.popleft()
        return bool(charges) and charges[0][0] - charges[-1][0] >= _FALL

    def _has_mains(self, flags: Flags, evidence: Values, falling: bool) -> bool:
        if flags.ac_present:
            # Some set Discharging on mains, and some keep ACPresent in an outage.
            suspect = flags.discharging and not flags.testing
            return not (suspect and (falling or self._is_no_mains(evidence)))
        if flags.discharging is not False or not self._mains:
            return False
        # Around a test, some show no flag at all.
        return not (
            falling
            or flags.below_limit
            or self._is_off(flags)
            or self._is_no_mains(evidence)
            or now() - self._since > _BLANK
        )

    def _is_no_mains(self, evidence: Values) -> bool:
        voltage = evidence.get(_VOLTAGE)
        rated = self._channel.device.values.get(readings.RATED_VOLTAGE.key)
        lowest = evidence.get(tables.LOW_TRANSFER.key) or _BROWNOUT * (rated or 0)
        return voltage is not None and voltage < max(lowest, _NO_VOLTAGE)

    def _is_off(self, flags: Flags) -> bool:
        """Only Eaton is known to mean the output by Good, which hides an outage."""
        return flags.good is False and self._channel.device.ids[0] == EATON

    def _status(self, flags: Flags, mains: bool) -> Status:
        ranked = (
            (self._is_off(flags), Status.OFF),
            (not mains, Status.ON_BATTERY),
            (flags.testing, Status.TESTING),
            (flags.bypass, Status.BYPASS),
            (flags.eco, Status.ECO),
            (flags.boost, Status.BOOST),
            (flags.buck, Status.BUCK),
        )
        return next((status for holds, status in ranked if holds), Status.ONLINE)
