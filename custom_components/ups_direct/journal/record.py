"""What is remembered of a UPS across restarts, and the files that hold it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

import probatio

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, LOGGER
from ..helpers.store import async_load_store
from .capacity import BatteryHistory, Evidence, Measurement
from .outages import Outage, OutageLog, ShutdownResult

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
    battery: BatteryHistory = field(default_factory=BatteryHistory)

    @property
    def latest_outage(self) -> Outage | None:
        """As much of the latest outage as is kept here."""
        if self.outage_start is None:
            return None
        duration = None if self.in_outage else self.outage_duration or 0
        return Outage(self.outage_start, duration, lowest_charge=self.lowest_charge)


_TIME = probatio.Maybe(probatio.All(cv.datetime, dt_util.as_utc))
_AMOUNT = probatio.Maybe(probatio.All(probatio.Any(int, float), probatio.Range(min=0)))
_DATE = probatio.Maybe(cv.date)
_AT_LEAST_ONE = probatio.All(probatio.Any(int, float), probatio.Range(min=1))


def _instance(kind: Callable[..., object], fields: dict[str, Any]) -> probatio.Schema:
    """Return a schema that makes a dataclass, and passes over unknown fields."""
    known = probatio.Schema(fields, required=True, extra=probatio.REMOVE_EXTRA)
    return probatio.Schema(probatio.All(known, lambda values: kind(**values)))


_MEASUREMENT = _instance(
    Measurement,
    {
        "kind": probatio.Coerce(Evidence),
        "load": _AT_LEAST_ONE,
        "seconds": _AT_LEAST_ONE,
    },
)
_BATTERY = _instance(
    BatteryHistory,
    {
        "installed": _DATE,
        "unit_date": _DATE,
        "first_measured": _DATE,
        "references": probatio.All(
            probatio.Coerce(list), [_MEASUREMENT], probatio.Coerce(tuple)
        ),
        "by_runtime": _AMOUNT,
        "by_discharge": _AMOUNT,
        "worn": bool,
    },
)
_OUTAGE = _instance(
    Outage,
    {
        "start": probatio.All(cv.datetime, dt_util.as_utc),
        "duration": probatio.Maybe(cv.positive_int),
        "exact": bool,
        "lowest_charge": _AMOUNT,
        "charge_estimated": bool,
        "load": _AMOUNT,
        "shutdown": probatio.Maybe(probatio.Coerce(ShutdownResult)),
    },
)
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
    "battery": _BATTERY,
}


class RecordStore:
    """Files for each config entry, so that a damaged one loses no more than itself.

    The outage log has its own, as it is large and the record is written often.
    """

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self.record, self.log = Record(), OutageLog()
        self._store, self._log_store = (
            Store[dict[str, Any]](hass, STORAGE_VERSION, key, atomic_writes=True)
            for key in (f"{DOMAIN}.{entry_id}", f"{DOMAIN}.{entry_id}.outages")
        )
        self._saved, self._saved_revision = Record(), 0

    async def async_load(self) -> None:
        """Read the files, skipping any field or outage that is damaged."""
        stored = await async_load_store(self._store) or {}
        for name in _FIELDS.keys() & stored.keys():
            try:
                setattr(self.record, name, probatio.Schema(_FIELDS[name])(stored[name]))
            except probatio.Invalid as error:
                LOGGER.warning("%s has a damaged %s: %s", self._store.key, name, error)
        self._saved = replace(self.record)
        stored = await async_load_store(self._log_store) or {}
        for outage in cv.ensure_list(stored.get("outages")):
            try:
                self.log.outages.append(_OUTAGE(outage))
            except probatio.Invalid as error:
                key = self._log_store.key
                LOGGER.warning("%s has a damaged outage: %s", key, error)
        self.log.carry_over(self.record.latest_outage)

    @callback
    def async_save_changes(self) -> None:
        """Write what has changed, without delay: the power may be about to go."""
        if self.record != self._saved:
            self._saved = replace(self.record)
            self._store.async_delay_save(lambda: asdict(self.record))
        if self.log.revision != self._saved_revision:
            self._saved_revision = self.log.revision
            self._log_store.async_delay_save(self._log_data)

    async def async_save(self) -> None:
        """Write, and wait until it is done."""
        await self._store.async_save(asdict(self.record))
        if self.log.revision:
            await self._log_store.async_save(self._log_data())

    async def async_remove(self) -> None:
        """Delete the files."""
        await self._store.async_remove()
        await self._log_store.async_remove()

    def _log_data(self) -> dict[str, Any]:
        return {"outages": [asdict(outage) for outage in self.log.outages]}
