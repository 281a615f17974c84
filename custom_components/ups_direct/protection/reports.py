"""Tell what a shutdown or a loss of power did, until the owner has dismissed it.

Home Assistant forgets its notifications when it stops, and one outage often follows
another. So these are stored, and shown again after each start.
"""

from collections.abc import Iterator

from homeassistant.components import persistent_notification
from homeassistant.components.persistent_notification import Notification, UpdateType
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.util import dt as dt_util
from homeassistant.util.ulid import ulid_now

from ..helpers.names import async_ups_name
from ..helpers.store import TextStore
from ..helpers.words import Words
from ..upswire.protection import Outcome, PowerLoss, Report
from ..upswire.runtime.protector import Protector
from .notices import listed, notification_id

_MAX_REPORTS = 5
_CLOCK_STEP_SECONDS = 30
_ARMED = {
    Outcome.DONE: "report_armed",
    Outcome.UNCONFIRMED: "report_unconfirmed",
    Outcome.FAILED: "report_not_armed",
}


class Reports:
    """One entry's reports. Each is stored as its title, a line break and its text."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self._store = TextStore(hass, f"{entry.entry_id}.reports")
        self._latest: tuple[str, Report, float] | None = None
        """The id of this start's report, and the time off that it tells."""

    async def async_load(self) -> None:
        """Read those that have not been dismissed."""
        await self._store.async_load()

    async def async_remove(self) -> None:
        """Dismiss them all, and delete the file."""
        await self._store.async_load()
        for key in self._store.data:
            persistent_notification.async_dismiss(self._hass, key)
        await self._store.async_remove()

    @callback
    def async_start(self) -> CALLBACK_TYPE:
        """Show them, and hear of those that are dismissed. Return how to stop."""
        for key in self._store.data:
            self._async_show(key)
        return persistent_notification.async_register_callback(
            self._hass, self._async_on_change
        )

    @callback
    def async_add(self, news: Report | PowerLoss, protector: Protector) -> None:
        """Show a new one, beside the last few."""
        key = f"{notification_id(self._entry, 'report')}_{ulid_now()}"
        for old in list(self._store.data)[: 1 - _MAX_REPORTS]:
            persistent_notification.async_dismiss(self._hass, old)
        self._async_write(key, news, protector)

    @callback
    def async_follow_clock(self, protector: Protector) -> None:
        """Correct the time off, which a host without a clock of its own learns late."""
        if self._latest is not None:
            key, report, away = self._latest
            stepped = abs((protector.away or 0) - away) > _CLOCK_STEP_SECONDS
            if stepped and key in self._store.data:
                self._async_write(key, report, protector)

    @callback
    def _async_write(
        self, key: str, news: Report | PowerLoss, protector: Protector
    ) -> None:
        words = Words(self._hass)
        if isinstance(news, Report):
            self._latest = key, news, protector.away or 0
            kind, text = "report", "\n\n".join(_describe(words, news, protector))
        elif news.on_battery_seconds is None:
            kind, text = "power_loss", words("power_loss_on_mains")
        else:
            time = words.duration(news.on_battery_seconds)
            kind, text = "power_loss", words("power_loss_on_battery", time=time)
        title = words(f"{kind}_title", title=async_ups_name(self._hass, self._entry))
        self._store.data[key] = f"{title}\n{text}"
        self._async_save()
        self._async_show(key)

    @callback
    def _async_show(self, key: str) -> None:
        title, _, text = self._store.data[key].partition("\n")
        persistent_notification.async_create(self._hass, text, title, key)

    @callback
    def _async_save(self) -> None:
        self._entry.async_create_task(self._hass, self._store.async_save())

    @callback
    def _async_on_change(
        self, change: UpdateType, notifications: dict[str, Notification]
    ) -> None:
        ours = notifications.keys() & self._store.data.keys()
        if change is UpdateType.REMOVED and ours:
            for key in ours:
                del self._store.data[key]
            self._async_save()


def _describe(words: Words, report: Report, protector: Protector) -> Iterator[str]:
    """Say when, why and for how long the host stopped, and if the UPS was armed."""
    host = protector.settings.powers_host
    time = dt_util.as_local(dt_util.utc_from_timestamp(report.began))
    yield words(
        "report_host" if host else "report_no_host",
        time=f"{time:%Y-%m-%d %H:%M}",
        reason=words(f"reason_{report.reason}"),
    )
    if report.earlier_seconds > 1:
        yield words("report_earlier", time=words.duration(report.earlier_seconds))
    if not report.host_obeyed:
        yield words("report_not_obeyed")
    if protector.unit.facts.follows_server:
        yield words("setup_server_in_charge")
    else:
        yield words(_ARMED[report.armed])
    if report.followers:
        yield words("report_followers", addresses=listed(report.followers))
    if host and protector.away:
        yield words("report_off_for", time=words.duration(protector.away))
