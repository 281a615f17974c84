"""Turn successive snapshots into events, each reported exactly once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from ..const import ATTR_ESTIMATED
from ..upswire import Capabilities, Snapshot, Status, Ups
from ..upswire.model import readings
from .outages import OutageLog
from .record import Record


class EventType(StrEnum):
    """What can happen to a UPS."""

    POWER_LOST = "power_lost"
    POWER_RESTORED = "power_restored"
    BATTERY_LOW = "battery_low"
    POWER_DIP = "power_dip"
    ALARM_RAISED = "alarm_raised"
    ALARM_CLEARED = "alarm_cleared"
    TEST_PASSED = "test_passed"
    TEST_FAILED = "test_failed"
    SHUTDOWN_STARTED = "shutdown_started"
    SHUTDOWN_CANCELLED = "shutdown_cancelled"


@dataclass(frozen=True, slots=True)
class UpsEvent:
    """Something that happened, with its details."""

    type: EventType
    data: dict[str, Any] = field(default_factory=dict)


_TEST_EVENTS = {"passed": EventType.TEST_PASSED, "failed": EventType.TEST_FAILED}


def alarm_name(capabilities: Capabilities, key: str) -> str:
    """Return an alarm in words, even one that the unit never said it had."""
    if alarm := capabilities.alarms.get(key):
        return capabilities.name(alarm)
    return key.replace("_", " ").capitalize()


def battery_details(snapshot: Snapshot) -> dict[str, Any]:
    """Return charge in percent and runtime in seconds, and which are estimates."""
    keys = (readings.BATTERY_CHARGE.key, readings.BATTERY_RUNTIME.key)
    values = {key: snapshot.number(key) for key in keys}
    known = (key for key in keys if values[key] is not None)
    return {**values, ATTR_ESTIMATED: [k for k in known if k in snapshot.estimated]}


def has_mains(snapshot: Snapshot) -> bool | None:
    """Whether there is mains, going by the battery where the unit does not say."""
    on_battery = snapshot.values.get(readings.ON_BATTERY.key)
    if on_battery:
        return False
    if readings.MAINS.key in snapshot.values:
        mains = snapshot.values[readings.MAINS.key]
        return None if mains is None else bool(mains)
    return True if on_battery is False and snapshot.status is not Status.OFF else None


class EventFinder:
    """Compares each snapshot with the record, not with the snapshot before.

    So what changed during a restart or while the link was down is reported late,
    and what did not change is not reported again.
    """

    def __init__(self, record: Record, log: OutageLog, *, came_back: bool) -> None:
        """`came_back` says that mains has returned since the record was written."""
        self._came_back = came_back
        self._record, self._log = record, log
        self._watching_outage = False
        """Whether the last snapshot showed an outage, with no gap since."""
        self._dips = 0
        self._first = True

    def observe(self, ups: Ups, now: datetime) -> list[UpsEvent]:
        """Bring the record up to date, and return what happened."""
        snapshot = ups.snapshot
        return [
            *self._outage(snapshot, now),
            *self._dip(snapshot),
            *self._alarms(ups),
            *self._test(snapshot),
        ]

    def interrupt(self) -> None:
        """Note that the unit cannot be read."""
        self._watching_outage = False

    def _outage(self, snapshot: Snapshot, now: datetime) -> Iterator[UpsEvent]:
        record, values = self._record, snapshot.values
        on_battery = values.get(readings.ON_BATTERY.key)
        mains = has_mains(snapshot)
        first, self._first = self._first, False
        watched, self._watching_outage = self._watching_outage, mains is False
        if first and self._came_back and record.in_outage and not mains:
            yield self._restored(snapshot, now, exact=False)
        if mains is False and not record.in_outage:
            record.in_outage, record.outage_start = True, now
            record.outage_count += 1
            record.outage_duration = record.lowest_charge = None
            record.battery_low_reported = False
            self._log.begin(now)
            yield UpsEvent(EventType.POWER_LOST, battery_details(snapshot))
        if not record.in_outage:
            return
        charges = (record.lowest_charge, snapshot.number(readings.BATTERY_CHARGE.key))
        record.lowest_charge = min((c for c in charges if c is not None), default=None)
        self._log.measure(snapshot, record.lowest_charge)
        # Not on mains: a self-test, or charging afterwards, must not start a shutdown.
        low = on_battery and values.get(readings.BATTERY_LOW.key)
        if first and not low:
            # Mains may have come, charged the battery and gone while we were off.
            record.battery_low_reported = False
        if low and not record.battery_low_reported:
            record.battery_low_reported = True
            yield UpsEvent(EventType.BATTERY_LOW, battery_details(snapshot))
        if mains:
            yield self._restored(snapshot, now, exact=watched)

    def _restored(self, snapshot: Snapshot, now: datetime, *, exact: bool) -> UpsEvent:
        record = self._record
        lasted = (now - (record.outage_start or now)).total_seconds()
        record.in_outage, record.outage_duration = False, max(round(lasted), 0)
        self._log.end(record.outage_duration, exact=exact)
        return UpsEvent(
            EventType.POWER_RESTORED,
            {
                "duration": record.outage_duration,
                "exact": exact,
                "lowest_charge": record.lowest_charge,
                **battery_details(snapshot),
            },
        )

    def _dip(self, snapshot: Snapshot) -> Iterator[UpsEvent]:
        count, self._dips = snapshot.dips - self._dips, snapshot.dips
        if count > 0:
            yield UpsEvent(EventType.POWER_DIP, {"count": count})

    def _alarms(self, ups: Ups) -> Iterator[UpsEvent]:
        active, known = ups.snapshot.alarms, self._record.alarms
        self._record.alarms = list(active)
        for key in dict.fromkeys([*known, *active]):
            details = {"alarm": key, "name": alarm_name(ups.capabilities, key)}
            if key not in active:
                yield UpsEvent(EventType.ALARM_CLEARED, details)
            elif key not in known:
                level = active[key].value
                yield UpsEvent(EventType.ALARM_RAISED, {**details, "level": level})

    def _test(self, snapshot: Snapshot) -> Iterator[UpsEvent]:
        record, result = self._record, snapshot.values.get(readings.TEST_RESULT.key)
        if not isinstance(result, str) or result == record.test_result:
            return
        previous, record.test_result = record.test_result, result
        if result in ("passed", "failed", "not_run"):
            record.test_failed = result == "failed"
        # The first result ever seen is that of some test long past.
        if previous is not None and result in _TEST_EVENTS:
            yield UpsEvent(_TEST_EVENTS[result], {"passed": result == "passed"})
