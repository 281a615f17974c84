"""A unit's state and history as plain data, ready for JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, time, tzinfo
from enum import Enum
import math
from typing import Any

from ..model import readings
from ..model.snapshot import HistoryEntry
from .base import Driver
from .ups import Ups


def plain(value: object) -> Any:
    """Return a value made of nothing but what JSON has."""
    match value:
        case Enum():
            named = isinstance(value.value, str) or value.name is None
            return value.value if named else value.name.lower()
        case float() if not math.isfinite(value):
            return None
        case None | int() | float() | str():
            return value
        case bytes():
            return value.hex()
        case date() | time():
            return value.isoformat()
        case Mapping():
            return {str(plain(key)): plain(each) for key, each in value.items()}
        case Iterable():
            return [plain(each) for each in value]
        case _ if is_dataclass(value):
            return {f.name: plain(getattr(value, f.name)) for f in fields(value)}
    return str(value)


def unit_report(driver: Driver, ups: Ups | None = None) -> dict[str, Any]:
    """Describe the driver's unit with its sub-units, or one of those."""
    ups = ups or driver
    snapshot = ups.snapshot
    report = {
        "protocol": driver.active_protocol,
        "identity": ups.identity,
        "status": snapshot.status,
        "values": {**dict.fromkeys(ups.capabilities.readings), **snapshot.values},
        "estimated": sorted(snapshot.estimated),
        "alarms": list(snapshot.alarms),
        "alarm_levels": snapshot.alarms,
        "outlets": [
            {
                "number": number,
                "name": name,
                "on": snapshot.values.get(readings.OUTLET.numbered(number).key),
            }
            for number, name in ups.capabilities.outlets.items()
        ],
        "dips": snapshot.dips,
    }
    if snapshot.notices:
        report["notices"] = {each.key: each.text for each in snapshot.notices}
    if ups is driver and driver.sub_units:
        report["sub_units"] = {
            number: unit_report(driver, each)
            for number, each in driver.sub_units.items()
        }
    return {key: plain(value) for key, value in report.items()}


def history_report(
    entries: Iterable[HistoryEntry], zone: tzinfo | None = None
) -> list[Any]:
    """Describe an event log. `zone` is the one that the unit's clock is set to."""
    return [
        plain(
            {
                "time": entry.time and entry.time.replace(tzinfo=zone),
                "alarm": entry.alarm,
                "name": entry.name,
                **entry.details,
            }
        )
        for entry in entries
    ]
