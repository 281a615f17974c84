"""The outage log as a calendar."""

from datetime import datetime, timedelta
from typing import override

from homeassistant.components.calendar import CalendarEntity, CalendarEvent
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import UpsConfigEntry
from .entity import JournalEntity, Unit
from .helpers.features import OUTAGES
from .helpers.words import Words
from .journal.outages import Outage
from .upswire import Feature

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: UpsConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the calendar."""
    coordinator = entry.runtime_data
    unit = Unit(coordinator, None, coordinator.driver)
    async_add_entities([OutageCalendar(unit, OUTAGES)])


class OutageCalendar(JournalEntity[Feature], CalendarEntity):
    """On while an outage goes on."""

    @property
    @override
    def event(self) -> CalendarEvent | None:
        """The outage that goes on."""
        outage = self.journal.log.ongoing
        return self._event(outage) if outage else None

    @override
    async def async_get_events(
        self, hass: HomeAssistant, start_date: datetime, end_date: datetime
    ) -> list[CalendarEvent]:
        """Return the outages that touch a period."""
        return [
            self._event(outage)
            for outage in self.journal.log.outages
            if outage.start < end_date and _end_of(outage) > start_date
        ]

    def _event(self, outage: Outage) -> CalendarEvent:
        words = Words(self.hass)
        summary = words("outage_ongoing")
        if outage.duration is not None:
            time = words.duration(outage.duration, round_up=not outage.exact)
            summary = words(
                "outage_for" if outage.exact else "outage_at_most", time=time
            )
        lines = []
        if outage.lowest_charge is not None:
            charge = (
                f"{'≈' if outage.charge_estimated else ''}{outage.lowest_charge:.0f}"
            )
            lines.append(words("card_lowest_charge", charge=charge))
        if outage.load is not None:
            lines.append(words("card_outage_load", load=f"{outage.load:.0f}"))
        if outage.shutdown:
            lines.append(words(f"card_shutdown_{outage.shutdown}"))
        return CalendarEvent(
            start=dt_util.as_local(outage.start.replace(microsecond=0)),
            end=dt_util.as_local(_end_of(outage).replace(microsecond=0)),
            summary=summary,
            description=" · ".join(lines) or None,
            uid=outage.start.isoformat(),
        )


def _end_of(outage: Outage) -> datetime:
    """Return its end. For an outage that goes on, that is the end of this minute."""
    minute = dt_util.utcnow().replace(second=0, microsecond=0)
    end = outage.end or minute + timedelta(minutes=1)
    return max(end, outage.start + timedelta(seconds=1))
