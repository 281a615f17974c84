"""An energy total that never falls or jumps."""

from datetime import datetime, timedelta

from ..upswire import Snapshot
from ..upswire.model import readings
from .record import Record

SAMPLE_INTERVAL = timedelta(seconds=15)

_LONGEST_STEP = 4 * SAMPLE_INTERVAL
"""Power is not integrated over a longer gap, as nobody knows what it was."""
_LONGEST_GAP = timedelta(hours=1)
"""What the unit counted during a longer gap would land in the wrong hour."""
_SETTLING = timedelta(minutes=1)
"""How long a counter must stay out of line before it is taken as reset or wrapped."""
_RESERVE = timedelta(minutes=10)
_COUNTER_STEP_KWH = 1.0
"""The resolution in kWh of the coarsest counters."""


def _kwh(watts: float, time: timedelta) -> float:
    return watts / 1000 * (time / timedelta(hours=1))


class EnergyMeter:
    """Follows the unit's own counter where it has one, and otherwise sums power.

    The record is kept ten minutes' worth ahead of the total. It then needs writing
    only that often, and still holds no less than was shown if the power is cut.
    """

    def __init__(self, record: Record) -> None:
        self.total = record.energy
        self._record = record
        self._counter = record.counter
        self._counter_time = record.counter_time
        self._stray: tuple[float, datetime] | None = None
        self._sampled: datetime | None = None

    def sample(self, snapshot: Snapshot, now: datetime, *, metered: bool) -> None:
        """Add what was used since the last sample."""
        watts = snapshot.number(readings.POWER.key)
        last, self._sampled = self._sampled, now
        if metered:
            if (counter := snapshot.number(readings.ENERGY.key)) is not None:
                self._follow(counter, _most_watts(snapshot), now)
        elif watts is not None:
            self.total = self.total or 0.0
            if last and timedelta() < now - last <= _LONGEST_STEP:
                self.total += _kwh(max(watts, 0), now - last)
        saved = self._record.energy
        if self.total is not None and (saved is None or self.total > saved):
            self.write(_kwh(max(watts or 0, 0), _RESERVE))

    def interrupt(self) -> None:
        """Note that the unit cannot be read."""
        self._sampled = None

    def write(self, reserve: float = 0.0) -> None:
        """Put the total into the record, `reserve` kWh ahead."""
        record = self._record
        record.energy = None if self.total is None else self.total + reserve
        record.counter = None if self._counter is None else self._counter + reserve
        record.counter_time = self._counter_time

    def _follow(self, counter: float, most_watts: float, now: datetime) -> None:
        def fits(start: float, since: datetime) -> bool:
            return (
                0
                <= counter - start
                <= _kwh(most_watts, now - since) + _COUNTER_STEP_KWH
            )

        if self.total is None:
            self.total = max(counter, 0)
        start, since = self._counter, self._counter_time
        if start is None or since is None or now - since > _LONGEST_GAP:
            start = counter
        elif not fits(start, since):
            # One wrong value is passed over. A counter that goes on from there is new.
            if self._stray is None or not fits(*self._stray):
                self._stray = counter, now
            start, since = self._stray
            if now - since < _SETTLING:
                return
        self.total += counter - start
        self._counter, self._counter_time, self._stray = counter, now, None


def _most_watts(snapshot: Snapshot) -> float:
    """Return more than the unit can deliver."""
    sources = (readings.RATED_APPARENT_POWER, readings.RATED_POWER, readings.POWER)
    return 2 * max(snapshot.number(each.key) or 0 for each in sources)
