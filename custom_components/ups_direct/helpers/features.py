"""Where each of a driver's features goes, and the features that we add to them."""

from dataclasses import replace
from datetime import date

from homeassistant.const import Platform

from ..upswire import Alarm, Command, Feature, Kind, Rank, Reading, Setting
from ..upswire.model import commands
from ..upswire.model.features import FLAG_KINDS
from ..upswire.model.parameters import Parameter

STATUS = Reading(
    "status",
    "Status",
    Kind.STATE,
    {
        "online": "Online",
        "on_battery": "On battery",
        "bypass": "Bypass",
        "boost": "Boosting",
        "buck": "Trimming",
        "eco": "Eco mode",
        "testing": "Testing",
        "off": "Off",
    },
)
CONNECTED = Reading("connected", "Link", Kind.FLAG, rank=Rank.SECONDARY)
OUTAGE_COUNT = Reading("outage_count", "Outages", Kind.COUNT, rank=Rank.SECONDARY)
LAST_OUTAGE = Reading("last_outage", "Last outage", Kind.TIME, rank=Rank.SECONDARY)
LAST_OUTAGE_DURATION = Reading(
    "last_outage_duration",
    "Last outage duration",
    Kind.DURATION,
    rank=Rank.SECONDARY,
    rating=True,
)
OUTAGES = Feature("outages", "Outages")
BATTERY_CAPACITY = Reading(
    "battery_capacity", "Battery capacity", Kind.PERCENT, rank=Rank.SECONDARY
)
BATTERY_DATE = Setting(
    "battery_installation_date",
    "Battery installation date",
    Parameter("value", date),
    power=False,
    rank=Rank.SECONDARY,
)
PROTECTION = Reading(
    "protection",
    "Protection",
    Kind.STATE,
    {
        "off": "Off",
        "ready": "Ready",
        "limited": "Limited",
        "not_ready": "Not ready",
        "watching": "Watching the battery",
        "stopping": "Shutting down",
    },
)
SHUTDOWN_DUE = Reading("shutdown_due", "Shutdown due", Kind.FLAG)
SHUTDOWN_AT = Reading("shutdown_at", "Shutdown due at", Kind.TIME)
REHEARSE = Command("rehearse", "Rehearse shutdown", power=False, rank=Rank.SECONDARY)
SHARE_CLIENTS = Reading("share_clients", "NUT clients", Kind.NUMBER)
EVENT = Feature("event", "Event")

_SETTING_PLATFORMS = {
    bool: Platform.SWITCH,
    int: Platform.NUMBER,
    float: Platform.NUMBER,
    str: Platform.TEXT,
    date: Platform.DATE,
}


def alarm_flag(alarm: Alarm) -> Alarm:
    """Return the alarm under its entity's key: some are named like a reading."""
    return replace(alarm, key=f"alarm_{alarm.key}", name=f"Alarm: {alarm.name}")


def platform_of(feature: Feature) -> Platform | None:
    """Return the platform of a feature's entity, if it has one."""
    match feature:
        case Feature(key=OUTAGES.key):
            return Platform.CALENDAR
        case Feature(rank=Rank.LIBRARY):
            return None
        case Alarm():
            return Platform.BINARY_SENSOR
        case Reading(kind=kind):
            return Platform.BINARY_SENSOR if kind in FLAG_KINDS else Platform.SENSOR
        case Setting(accepts=accepts):
            return (
                Platform.SELECT
                if accepts.choices
                else _SETTING_PLATFORMS.get(accepts.type)
            )
        case Command(key=key, parameters=parameters):
            needs_value = any(parameter.required for parameter in parameters)
            # The clock's button supplies the time itself.
            return (
                None
                if needs_value and key != commands.SET_CLOCK.key
                else Platform.BUTTON
            )
    return Platform.EVENT
