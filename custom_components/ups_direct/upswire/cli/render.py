"""A unit's state as text."""

from collections.abc import Iterable
import json

from ..discovery.listing import Port
from ..driver.base import Driver
from ..driver.report import plain
from ..driver.ups import Ups
from ..model.features import UNITS, Reading, Setting
from ..model.snapshot import HistoryEntry, Value


def printable(text: str) -> str:
    """Spell out control characters, with which text could take over a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def lines(texts: Iterable[str]) -> str:
    """Return the texts one under the other, each harmless and on one line."""
    return "\n".join(map(printable, texts))


def to_json(value: object, indent: int | None = None) -> str:
    """Return any report or command result as JSON."""
    return json.dumps(plain(value), indent=indent)


def rows(ups: Ups) -> dict[str, str]:
    """Return the status, each value and the alarms, by key."""
    has, snapshot = ups.capabilities, ups.snapshot
    shown = {"status": str(snapshot.status or "unknown")}
    features: dict[str, Reading | Setting] = {**has.settings, **has.readings}
    for key in (*has.readings, *has.settings):
        if key in snapshot.values:
            shown[key] = _text(features[key], snapshot.values[key])
            if key in snapshot.estimated and snapshot.values[key] is not None:
                shown[key] += " (estimated)"
    shown["alarms"] = ", ".join(snapshot.alarms) or "none"
    if snapshot.dips:
        shown["dips"] = str(snapshot.dips)
    if snapshot.notices:
        shown["notice"] = " ".join(notice.text for notice in snapshot.notices)
    return shown


def _text(feature: Reading | Setting, value: Value) -> str:
    if value is None:
        return "unknown"
    if isinstance(value, bool):
        return "yes" if value else "no"
    unit = (
        UNITS.get(feature.kind)
        if isinstance(feature, Reading)
        else feature.accepts.unit
    )
    return f"{value} {unit}" if unit else str(value)


def table(driver: Driver, ups: Ups) -> str:
    """Return everything known about a unit, in two columns."""
    identity = {key: text for key, text in plain(ups.identity).items() if text}
    shown = {"protocol": driver.title, **identity, **rows(ups)}
    if ups is driver and driver.sub_units:
        shown["sub_units"] = ", ".join(map(str, driver.sub_units))
    width = max(map(len, shown))
    return lines(f"{key:{width}}  {text}" for key, text in shown.items())


def history(entries: Iterable[HistoryEntry]) -> str:
    """Return an event log, an entry a line."""
    shown = [
        f"{entry.time.isoformat(' ', 'seconds') if entry.time else 'unknown time':19}  "
        + ", ".join([entry.name, *(f"{k}={v}" for k, v in entry.details.items())])
        for entry in entries
    ]
    return lines(shown) or "The history is empty."


def ports(found: list[Port], *, as_json: bool) -> str:
    """Return the ports, a line each, with what a USB unit may speak."""
    if as_json:
        fields = ("device", "name", "protocols")
        return to_json([{k: getattr(each, k) for k in fields} for each in found], 2)
    width = max((len(each.device) for each in found), default=0)
    shown = []
    for each in found:
        speaks = f" ({', '.join(each.protocols)})" if each.protocols else ""
        pasteable = each.device.replace("&serial=", ",serial=")
        shown.append(f"{pasteable:{width}}  {each.name}{speaks}".rstrip())
    return lines(shown) or "There is no serial port and no USB UPS."
