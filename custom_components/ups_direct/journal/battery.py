"""Keep the battery's history in the record up to date."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from homeassistant.util import dt as dt_util

from ..helpers.features import BATTERY_DATE
from ..upswire import Snapshot
from ..upswire.model import readings
from .capacity import BatteryHistory, Verdict
from .evidence import EvidenceFinder
from .record import Record


class BatteryWatch:
    """Measures the battery, and starts afresh with a new one."""

    def __init__(self, record: Record, on_replaced: Callable[[], None]) -> None:
        self._record, self._on_replaced = record, on_replaced
        self._finder = EvidenceFinder()
        self._flagged = False

    @property
    def verdict(self) -> Verdict:
        """The state of the battery, from all that is known of it."""
        record = self._record
        passed = "passed" if record.test_result == "passed" else None
        return record.battery.verdict(
            dt_util.now().date(),
            flagged=self._flagged,
            test="failed" if record.test_failed else passed,
        )

    def see(self, snapshot: Snapshot, now: float) -> None:
        """Take a snapshot, at a time on a clock that never jumps."""
        record = self._record
        self._flagged = bool(snapshot.values.get(readings.REPLACE_BATTERY.key))
        given = snapshot.values.get(BATTERY_DATE.key)
        if isinstance(given, date) and given != record.battery.unit_date:
            if record.battery.unit_date is not None:
                self.replace(given)
            installed = record.battery.installed or given
            record.battery = replace(
                record.battery, installed=installed, unit_date=given
            )
        for measurement in self._finder.see(snapshot, now):
            record.battery = record.battery.after(measurement, dt_util.now().date())

    def interrupt(self) -> None:
        """Note that the unit cannot be read."""
        self._finder = EvidenceFinder()

    def replace(self, installed: date) -> None:
        """Begin the history of a new battery."""
        record = self._record
        record.battery = BatteryHistory(installed, record.battery.unit_date)
        record.test_failed = False
        self.interrupt()
        self._on_replaced()
