"""What is remembered of a UPS across restarts, and the file that holds it."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

import probatio

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, LOGGER
from ..helpers.store import async_load_store

STORAGE_VERSION = 1


@dataclass(slots=True)
class Record:
    """Totals, and what has been reported, so that nothing is reported twice."""

    outage_count: int = 0
    in_outage: bool = False
    outage_start: datetime | None = None
    outage_duration: int | None = None
    """Seconds; None until the outage is over."""
    lowest_charge: float | None = None
    battery_low_reported: bool = False
    watched_until: datetime | None = None
    """When polling was last stopped in an orderly way."""
    alarms: list[str] = field(default_factory=list)
    test_result: str | None = None
    test_failed: bool = False
    """Whether the last test that came to a result failed."""
    energy: float | None = None
    """kWh; see `EnergyMeter` for why it may be slightly ahead."""
    counter: float | None = None
    """The unit's own energy counter when the total was `energy`."""
    counter_time: datetime | None = None


_TIME = probatio.Maybe(probatio.All(cv.datetime, dt_util.as_utc))
_AMOUNT = probatio.Maybe(probatio.All(probatio.Any(int, float), probatio.Range(min=0)))
_FIELDS: dict[str, Any] = {
    "outage_count": cv.positive_int,
    "in_outage": bool,
    "outage_start": _TIME,
    "outage_duration": probatio.Maybe(cv.positive_int),
    "lowest_charge": _AMOUNT,
    "battery_low_reported": bool,
    "watched_until": _TIME,
    "alarms": [str],
    "test_result": probatio.Maybe(str),
    "test_failed": bool,
    "energy": _AMOUNT,
    "counter": _AMOUNT,
    "counter_time": _TIME,
}


class RecordStore:
    """One file per config entry, so that a damaged one loses no more than itself."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self.record = Record()
        self._store = Store[dict[str, Any]](
            hass, STORAGE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True
        )

    async def async_load(self) -> None:
        """Read the file, skipping any field that is damaged."""
        stored = await async_load_store(self._store) or {}
        for name in _FIELDS.keys() & stored.keys():
            try:
                setattr(self.record, name, probatio.Schema(_FIELDS[name])(stored[name]))
            except probatio.Invalid as error:
                LOGGER.warning("%s has a damaged %s: %s", self._store.key, name, error)

    @callback
    def async_schedule_save(self) -> None:
        """Write without delay: the power may be about to go."""
        self._store.async_delay_save(lambda: asdict(self.record))

    async def async_save(self) -> None:
        """Write, and wait until it is done."""
        await self._store.async_save(asdict(self.record))

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()
