"""Tell an outage from a test, and from a source that the card names wrongly."""

from collections.abc import Iterator, Set
from dataclasses import dataclass
import math

from ....driver.clock import now
from ....model import readings
from ....model.features import Feature, Level
from ....model.snapshot import Status, Value
from ..measurements.meters import Voltages
from ..tables import conditions
from ..tables.conditions import Condition, Flag

TEST_SECONDS = 40.0
"""For how long running on battery passes for a test that the card no longer shows."""
_LIVE_VOLTS = 70
_BROWNOUT_FRACTION = 0.75
"""An input below this much of the output's voltage is no mains."""

_RUNNING_TEST = frozenset({Status.TESTING, Flag.QUICK_TEST, Flag.DEEP_TEST})
_ON_MAINS = (Status.BYPASS, Status.ECO, Status.BOOST, Status.BUCK, Status.ONLINE)
"""The first that holds is the status. MGE has a flag for each."""
_FLAGS = {
    readings.REPLACE_BATTERY: conditions.REPLACE_BATTERY,
    readings.OVERLOAD: conditions.OVERLOAD,
}
_ALWAYS = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.POWER_FAILING,
)

FEATURES = (*_ALWAYS, *_FLAGS, readings.SHUTDOWN_PENDING, *conditions.LEVELS)


def features(possible: Set[Condition]) -> Iterator[Feature]:
    """Yield the flags and alarms of a card that can show these conditions."""
    yield from _ALWAYS
    yield from (flag for flag, alarm in _FLAGS.items() if alarm in possible)
    yield from (alarm for alarm in conditions.LEVELS if alarm in possible)
    if Flag.SHUTDOWN_PENDING in possible:
        yield readings.SHUTDOWN_PENDING


@dataclass(frozen=True, slots=True)
class Verdict:
    """What one poll comes to."""

    status: Status
    values: dict[str, Value]
    alarms: dict[str, Level]


def _uses_battery(shown: Set[Condition]) -> bool:
    return Status.ON_BATTERY in shown or Status.TESTING in shown


class Judge:
    """Gives the verdict on each poll in turn. It outlives the link."""

    def __init__(self) -> None:
        self._mains = True
        self._on_battery = False
        self._test_until = -math.inf

    def needs_voltages(self, shown: Set[Condition]) -> bool:
        """Return whether the conditions leave a doubt that the voltages can settle."""
        if Status.OFF in shown:
            return True
        if _uses_battery(shown):
            may_begin = Flag.TEST_WAS_CAUSE in shown and not self._on_battery
            return bool(shown & _RUNNING_TEST) or may_begin or now() < self._test_until
        return shown.isdisjoint(_ON_MAINS)

    def judge(
        self, shown: Set[Condition], volts: Voltages, *, counting: bool
    ) -> Verdict | None:
        """Return the verdict, or None if the card knows nothing of its UPS.

        `counting` is whether a shutdown is counting down.
        """
        if Flag.UPS_LOST in shown or not (status := self._status(shown, volts)):
            return None
        self._on_battery = _uses_battery(shown)
        if status is not Status.TESTING or not self._on_battery:
            self._test_until = -math.inf
        if status is not Status.OFF:
            self._mains = status is not Status.ON_BATTERY
        elif volts.input is not None:
            self._mains = volts.input >= _LIVE_VOLTS
        low = Flag.BATTERY_LOW in shown
        drains = status in (Status.ON_BATTERY, Status.TESTING) or (
            Flag.DISCHARGING in shown and status is not Status.OFF
        )
        # Any countdown ends with this alarm, and that may be our own.
        imminent = Flag.SHUTDOWN_IMMINENT in shown and not counting
        values: dict[str, Value] = {
            readings.MAINS.key: self._mains,
            readings.ON_BATTERY.key: status is Status.ON_BATTERY,
            readings.BATTERY_LOW.key: low,
            readings.POWER_FAILING.key: imminent or (low and drains),
            readings.SHUTDOWN_PENDING.key: counting,
            **{flag.key: alarm in shown for flag, alarm in _FLAGS.items()},
        }
        alarms = {a.key: level for a, level in conditions.LEVELS.items() if a in shown}
        return Verdict(status, values, alarms)

    def _status(self, shown: Set[Condition], volts: Voltages) -> Status | None:
        live_output = (volts.output or 0) >= _LIVE_VOLTS
        if Status.OFF in shown and not live_output:
            return Status.OFF
        if _uses_battery(shown):
            return Status.TESTING if self._is_test(shown, volts) else Status.ON_BATTERY
        if named := next((each for each in _ON_MAINS if each in shown), None):
            return Status.TESTING if shown & _RUNNING_TEST else named
        # The source is "other", or "off" although the output is live.
        if volts.input is None or volts.output is None:
            return None
        if volts.input < _LIVE_VOLTS:
            return Status.ON_BATTERY if live_output else None
        return Status.ONLINE if live_output else Status.OFF

    def _is_test(self, shown: Set[Condition], volts: Voltages) -> bool:
        """Return whether the unit is on battery for a test, with mains present."""
        least = max(_BROWNOUT_FRACTION * (volts.output or 0), _LIVE_VOLTS)
        if Flag.INPUT_BAD in shown or (volts.input is not None and volts.input < least):
            return False
        running = bool(shown & _RUNNING_TEST)
        begins = (running or Flag.TEST_WAS_CAUSE in shown) and not self._on_battery
        if begins or (running and volts.input is not None):
            self._test_until = now() + TEST_SECONDS
        return now() < self._test_until
