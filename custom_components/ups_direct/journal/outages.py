"""The outage log: every outage, with what protection did in it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from ..upswire import Snapshot
from ..upswire.model import readings
from ..upswire.protection import Cancelled, Cause, News, PowerLoss, Report, Started

MAX_OUTAGES = 1000

_REPORT_TOLERANCE_SECONDS = 5
"""Protection and the log each note the time for themselves."""
_HARMLESS_CAUSES = (Cause.POWER_RESTORED, Cause.PROTECT_OFF, Cause.INTERRUPTED)


class ShutdownResult(StrEnum):
    """What became of the host in an outage."""

    STARTED = "started"
    CANCELLED = "cancelled"
    FAILED = "failed"
    HOST_STOPPED = "host_stopped"
    FINISHED = "finished"
    """A shutdown ran to its end on a UPS that does not feed the host."""
    HOST_LOST_POWER = "host_lost_power"


@dataclass(frozen=True, slots=True)
class Outage:
    """One failure of mains."""

    start: datetime
    duration: int | None = None
    """Seconds; None while it goes on."""
    exact: bool = False
    """Whether its end was seen. If not, it lasted at most `duration`."""
    lowest_charge: float | None = None
    charge_estimated: bool = False
    load: float | None = None
    """In percent, when it began."""
    shutdown: ShutdownResult | None = None

    @property
    def end(self) -> datetime | None:
        """When mains was first seen again."""
        if self.duration is None:
            return None
        return self.start + timedelta(seconds=self.duration)

    def as_response(self) -> dict[str, Any]:
        """Return it as the action `get_outages` does."""
        start, end = (
            time and time.isoformat(timespec="seconds")
            for time in (self.start, self.end)
        )
        return {
            "start": start,
            "end": end,
            "duration": self.duration,
            "exact": self.exact,
            "lowest_charge": self.lowest_charge,
            "charge_estimated": self.charge_estimated,
            "load": self.load,
            "host_stopped": self.shutdown is ShutdownResult.HOST_STOPPED,
            "shutdown": self.shutdown and self.shutdown.value,
        }


class OutageLog:
    """Outages in the order in which they happened. Only the last can be going on."""

    def __init__(self, outages: Iterable[Outage] = ()) -> None:
        self.outages = list(outages)
        self.revision = 0
        """Rises with each change, other than of the lowest charge."""

    @property
    def ongoing(self) -> Outage | None:
        """The outage that has not ended."""
        return next((o for o in self.outages[-1:] if o.duration is None), None)

    @property
    def last_ended(self) -> Outage | None:
        """The latest outage that is over."""
        return next((o for o in reversed(self.outages) if o.duration is not None), None)

    def carry_over(self, latest: Outage | None) -> None:
        """Agree with the record, which knows the latest outage and is saved more often.

        That outage is also all that releases before the log have stored.
        """
        start = latest and latest.start
        if self.ongoing and self.ongoing.start != start:
            self.outages.pop()  # If it still goes on, it is found again.
        if latest is None:
            return
        if self.ongoing:
            self._change(duration=latest.duration, lowest_charge=latest.lowest_charge)
        elif all(outage.start != start for outage in self.outages):
            self._add(latest)

    def begin(self, start: datetime) -> None:
        """Add an outage."""
        self._add(Outage(start))

    def measure(self, snapshot: Snapshot, lowest_charge: float | None) -> None:
        """Note the charge and the load of the outage that goes on."""
        if outage := self.ongoing:
            load = snapshot.number(readings.LOAD.key)
            self.outages[-1] = replace(
                outage,
                lowest_charge=lowest_charge,
                charge_estimated=readings.BATTERY_CHARGE.key in snapshot.estimated,
                load=load if outage.load is None else outage.load,
            )

    def end(self, duration: int, *, exact: bool) -> None:
        """Close the outage that goes on."""
        if self.ongoing:
            self._change(duration=duration, exact=exact)

    def hear(self, news: News, *, powers_host: bool) -> None:
        """Note what protection did. A shutdown on mains belongs to no outage."""
        if not self.outages:
            return
        last = self.outages[-1]
        match news:
            case Started() if self.ongoing:
                self._change(shutdown=ShutdownResult.STARTED)
            case Cancelled(cause) if last.shutdown is ShutdownResult.STARTED:
                if cause in _HARMLESS_CAUSES:
                    self._change(shutdown=ShutdownResult.CANCELLED)
                else:
                    self._change(shutdown=ShutdownResult.FAILED)
            case PowerLoss(seconds) if seconds is not None and not last.exact:
                self._change(shutdown=ShutdownResult.HOST_LOST_POWER)
            case Report() if (index := self._index_at(news.began)) is not None:
                if powers_host and not news.host_obeyed:
                    self._change(index, shutdown=ShutdownResult.FAILED)
                elif powers_host:
                    self._change(index, shutdown=ShutdownResult.HOST_STOPPED)
                else:
                    self._change(index, shutdown=ShutdownResult.FINISHED)

    def _index_at(self, time: float) -> int | None:
        """Find a shutdown's outage. It is reported later, perhaps in the next one."""
        for index, outage in reversed(list(enumerate(self.outages))):
            if outage.start.timestamp() <= time + _REPORT_TOLERANCE_SECONDS:
                over = outage.end is not None and outage.end.timestamp() < time
                started = outage.shutdown is ShutdownResult.STARTED
                return index if started or not over else None
        return None

    def _add(self, outage: Outage) -> None:
        self.outages = [*self.outages[1 - MAX_OUTAGES :], outage]
        self.revision += 1

    def _change(self, index: int = -1, **changes: Any) -> None:
        self.outages[index] = replace(self.outages[index], **changes)
        self.revision += 1
