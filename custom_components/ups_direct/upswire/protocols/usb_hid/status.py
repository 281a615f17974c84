"""Work out the status from flags that contradict each other now and then."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
import math

from ...driver.clock import now
from ...driver.confirm import confirmed
from ...driver.power_device import points
from ...driver.power_device.device import Values
from ...driver.power_device.quirks import Behaviour
from ...model import readings
from ...model.features import Level
from ...model.snapshot import Status, Value
from . import charge_limit, codec, tables
from .channel import Channel
from .codec import Flags
from .measurements import MeterReader

_WARNING_ON_MAINS_SECONDS = 5.0
"""How long a warning must last on mains. An APC BX raises false ones for 2 s."""
_NO_FLAGS_GRACE_SECONDS = 150.0
"""How long no flag at all is no outage. Around a self-test it can last 2 minutes."""
_FALLING_CHARGE_POINTS, _FALLING_CHARGE_SECONDS = 3, 600.0
"""A charge that loses so many points within so many seconds is being drawn on."""
_BROWNOUT_FRACTION = 0.7
"""The share of the rated voltage that is no mains, where the unit names no limit."""
_NO_POWER_VOLTS = 5
_TIMER_JUMP_SECONDS = 10
_FULL_PERCENT = 100

_VOLTAGE, _CHARGE = readings.INPUT_VOLTAGE.key, readings.BATTERY_CHARGE.key
_EVIDENCE = _VOLTAGE, _CHARGE, tables.LOW_TRANSFER.key
_OUTPUT_VOLTAGE = readings.OUTPUT_VOLTAGE.key
_AC_PRESENT = points.AC_PRESENT.key
_KEYS = (*(each.key for each in points.FLAGS), tables.TEST.key)


@dataclass(frozen=True, slots=True)
class StatusResult:
    """The status, flags and alarms to publish after one read."""

    status: Status
    values: Mapping[str, Value]
    alarms: Mapping[str, Level]
    flags: Flags


class FlagReader:
    """Reads the flags and the timers, and accepts a change at the second read."""

    def __init__(self, channel: Channel, timers: Iterable[str]) -> None:
        self._channel = channel
        self.timers = tuple(timers)
        self.keys = (*_KEYS, *self.timers)
        if Behaviour.CUTS_AT_CHARGE_LIMIT in channel.device.behaviours:
            self.keys += (tables.FULLY_DISCHARGED.key,)
        self.known: Values = {}

    def has_changed(self, key: str, value: float | None) -> bool:
        """Whether a value differs from the accepted one."""
        return key not in self.known or (
            self._comparable(key, value) != self._comparable(key, self.known[key])
        )

    def _comparable(self, key: str, value: float | None) -> object:
        return (
            codec.is_running(value)
            if key in self.timers and value is not None
            else value
        )

    async def poll(self) -> None:
        """Read all of them."""
        await self.confirm(await self._channel.read(self.keys))

    async def confirm(self, first: Values) -> None:
        """Accept values that came once, reading those that changed a second time."""
        changed = {
            key: value for key, value in first.items() if self.has_changed(key, value)
        }
        if changed.get(points.SHUTDOWN_IMMINENT.key):
            # A countdown raises it too, and that may be our own.
            changed = await self._channel.read(self.timers) | changed
        accepted = {key: first[key] for key in self.timers if key in first}
        # A timer that jumps down may be a false report as well.
        changed |= {
            key: value
            for key, value in accepted.items()
            if value and value < (self.known.get(key) or 0) - _TIMER_JUMP_SECONDS
        }
        if changed:
            accepted |= await confirmed(
                lambda: self._channel.read(changed),
                first=changed,
                compare_by=lambda read: [
                    self._comparable(*each) for each in read.items()
                ],
            )
        if accepted.get(_AC_PRESENT, True) is None:
            raise self._channel.no_answer_error()
        self.known |= accepted


class StatusTracker:
    """Tells an outage from a test, a quirk and a glitch. It outlives the link."""

    def __init__(self, channel: Channel, meters: MeterReader) -> None:
        self._channel = channel
        self._meters = meters
        self._mains = True
        self._last_flags: object = None
        self._flags_since = -math.inf
        self._charges: deque[tuple[float, float]] = deque()
        """Each new charge, and until when it was shown."""
        self._raised_at: dict[str, float] = {}

    async def read_evidence(self, known: Values) -> Values:
        """Read the measurements that are needed to make sense of these flags."""
        flags = Flags.from_values(known)
        keys = set(_EVIDENCE if flags.ambiguous else ())
        if self._has(Behaviour.CUTS_AT_CHARGE_LIMIT) and not flags.ac_present:
            keys.update(charge_limit.KEYS)
        if self._has(Behaviour.GOOD_HINTS_AT_OUTPUT) and flags.good is False:
            keys.add(_OUTPUT_VOLTAGE)
        return await self._meters.read(sorted(keys))

    def _has(self, behaviour: Behaviour) -> bool:
        return behaviour in self._channel.device.behaviours

    def update(
        self, known: Values, evidence: Values, *, counting: bool | None
    ) -> StatusResult:
        """Return the status. `counting` is whether a countdown runs, if known."""
        if self._has(Behaviour.CUTS_AT_CHARGE_LIMIT):
            known = charge_limit.corrected_flags(known, evidence)
        flags = Flags.from_values(known)
        falling = self._charge_is_falling(flags, evidence.get(_CHARGE))
        self._mains = mains = self._has_mains(flags, evidence, falling)
        status = self._status(flags, evidence, mains)
        # An APC BK shows Discharging for as long as its battery is full.
        idle = mains and not flags.testing and evidence.get(_CHARGE) == _FULL_PERCENT
        discharging = bool(flags.discharging) and not idle
        drains = status is Status.ON_BATTERY or discharging or falling

        def lasting(key: str, raised: bool | float | None) -> bool | None:
            if not raised:
                self._raised_at.pop(key, None)
                return None if raised is None else False
            since = self._raised_at.setdefault(key, now())
            if not mains:
                self._raised_at[key] = since = -math.inf
            return now() - since >= _WARNING_ON_MAINS_SECONDS

        below = flags.below_limit
        if not self._channel.has(points.BELOW_CAPACITY_LIMIT.key):
            below = False
        low = lasting("low", (flags.time_expired and drains) or below)
        imminent = lasting("imminent", flags.imminent and not counting)
        replace = readings.REPLACE_BATTERY.key
        values: dict[str, Value] = {
            **{each.key: known.get(each.key) for each in tables.OPTIONAL_FLAGS},
            readings.MAINS.key: mains,
            readings.ON_BATTERY.key: status is Status.ON_BATTERY,
            readings.BATTERY_LOW.key: low,
            readings.POWER_FAILING.key: imminent or (drains and low),
            readings.SHUTDOWN_PENDING.key: counting,
            replace: lasting(replace, known.get(replace)),
        }
        alarms = {
            each.alarm.key: each.level
            for each in tables.ALARMS
            if known.get(each.point.key) == each.raised
        }
        return StatusResult(status, values, alarms, flags)

    def _charge_is_falling(self, flags: Flags, charge: float | None) -> bool:
        """Return whether the charge keeps falling while the flags stay as they are."""
        charges = self._charges
        current = flags.ac_present, flags.discharging, flags.testing
        if current != self._last_flags:
            self._last_flags, self._flags_since = current, now()
            charges.clear()
        if charge is not None:
            if charges and charge > charges[-1][0]:
                charges.clear()
            elif charges and charge == charges[-1][0]:
                charges.pop()
            charges.append((charge, now()))
        while charges and charges[0][1] < now() - _FALLING_CHARGE_SECONDS:
            charges.popleft()
        return (
            bool(charges) and charges[0][0] - charges[-1][0] >= _FALLING_CHARGE_POINTS
        )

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
            or self._is_off(flags, evidence)
            or self._is_no_mains(evidence)
            or now() - self._flags_since > _NO_FLAGS_GRACE_SECONDS
        )

    def _is_no_mains(self, evidence: Values) -> bool:
        voltage = evidence.get(_VOLTAGE)
        rated = self._channel.device.values.get(readings.RATED_VOLTAGE.key)
        lowest = evidence.get(tables.LOW_TRANSFER.key) or _BROWNOUT_FRACTION * (
            rated or 0
        )
        return voltage is not None and voltage < max(lowest, _NO_POWER_VOLTS)

    def _is_off(self, flags: Flags, evidence: Values) -> bool:
        """Only some makers mean the output by Good. A wrong "off" hides an outage."""
        if flags.good is not False:
            return False
        if self._has(Behaviour.GOOD_HINTS_AT_OUTPUT):
            volts = evidence.get(_OUTPUT_VOLTAGE, 0)
            return volts is not None and volts < _NO_POWER_VOLTS
        return self._has(Behaviour.GOOD_IS_OUTPUT)

    def _status(self, flags: Flags, evidence: Values, mains: bool) -> Status:
        ranked = (
            (self._is_off(flags, evidence), Status.OFF),
            (not mains, Status.ON_BATTERY),
            (flags.testing, Status.TESTING),
            (flags.bypass, Status.BYPASS),
            (flags.eco, Status.ECO),
            (flags.boost, Status.BOOST),
            (flags.buck, Status.BUCK),
        )
        return next((status for holds, status in ranked if holds), Status.ONLINE)
