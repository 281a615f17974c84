"""The base of the drivers that follow a server."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
import math

from ...config import Config, Host
from ...links.address import EndpointKind
from ...model import readings
from ...model.features import Feature, Level, Notice
from ...model.snapshot import Value
from ..base import Driver
from ..clock import now
from ..selftest import ReportedTest
from .verdict import Judge, Verdict

OLD_BATTERY_VALUE_SECONDS = 8.0
"""For how long into an outage an unchanged charge or runtime counts as an old one."""

LEFT_OVER = Notice(
    "forced_shutdown_left_over",
    "Old order to shut down",
    "The server was already announcing a forced shutdown when we connected, with "
    "mains present. That order is ignored, and a new one may go unseen. Restart the "
    "NUT or apcupsd service on the server. If this notice returns, the UPS itself "
    "keeps that flag set, and the server's driver must be told to ignore it.",
    limits_protection=True,
)
FLAGS = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.REPLACE_BATTERY,
    readings.OVERLOAD,
    readings.POWER_FAILING,
)


class RelayedDriver(Driver):
    """Reads a server's copy of a unit's state, which costs the unit nothing."""

    endpoints = frozenset({EndpointKind.TCP})
    has_url = True
    follows_server = True
    status_interval = 0.25

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._judge = Judge()
        self._test = ReportedTest()
        self._has: dict[tuple[type, str], Feature] = {}
        self._outlets: dict[int, str | None] = {}
        self._on_mains: dict[str, Value] = {}
        """The charge and runtime that the server last showed outside an outage."""
        self._outage_seen_at = -math.inf

    def _declare_more(
        self,
        features: Iterable[Feature],
        outlets: Mapping[int, str | None] | None = None,
        *,
        history: bool = False,
    ) -> None:
        """Add to what the unit has. A server's driver learns of some values late."""
        has = self._has | {(type(each), each.key): each for each in features}
        all_outlets = {**self._outlets, **(outlets or {})}
        if has != self._has or all_outlets != self._outlets:
            self._has, self._outlets = has, all_outlets
            self._declare(has.values(), outlets=all_outlets, history=history)

    def _publish_verdict(
        self,
        verdict: Verdict,
        values: Mapping[str, Value],
        *,
        alarms: Mapping[str, Level],
        estimated: Iterable[str] = (),
        dips: int = 0,
    ) -> None:
        """Publish the status, with the values that change together with it."""
        known, on_battery = self.snapshot.values, readings.ON_BATTERY.key
        if verdict.flags[on_battery] and not known.get(on_battery):
            self._on_mains = {key: known.get(key) for key in readings.BATTERY_KEYS}
            self._outage_seen_at = now()
        self._publish(
            {**verdict.flags, **values},
            status=verdict.status,
            alarms=alarms,
            estimated=values.keys() & set(estimated),
            dips=dips,
        )
        self._set_notice(LEFT_OVER, active=verdict.left_over)

    def _publish_numbers(
        self, numbers: Mapping[str, Value], estimated: Iterable[str] = ()
    ) -> None:
        """Publish readings. A server refreshes the battery's later than the status."""
        on_battery = self.snapshot.values.get(readings.ON_BATTERY.key)
        if not on_battery or now() >= self._outage_seen_at + OLD_BATTERY_VALUE_SECONDS:
            self._on_mains = {}
        old = self._on_mains
        fresh = {k: v for k, v in numbers.items() if v is None or v != old.get(k)}
        self._publish(fresh, estimated=fresh.keys() & set(estimated))

    def _set_notice(self, notice: Notice, *, active: bool) -> None:
        others = tuple(each for each in self.snapshot.notices if each != notice)
        if active != (notice in self.snapshot.notices):
            notices = (*others, notice) if active else others
            self.snapshot = replace(self.snapshot, notices=notices)
            self._notify()
