"""The NUT servers. They survive a reload, with their clients and last status."""

import asyncio
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..helpers.error_texts import error_placeholders
from ..helpers.issues import async_set_issue
from ..helpers.markdown import escape_markdown
from ..protection.options import settings_of
from ..upswire.server import ListenError, PortInUseError, Server, Share, hold_time
from .options import ADDRESS, NAME, Endpoint, ShareSettings

LOGIN_REFUSED = "share_login_refused"

_KEY: HassKey["Hub"] = HassKey(f"{DOMAIN}_sharing")
_PRODUCT = "UPS Direct"
_RETRY_INTERVAL = timedelta(seconds=10)
_KEEP_AFTER_UNLOAD = timedelta(seconds=60)
"""How long clients are kept for an entry that is unloaded during an outage.

Reconfiguring unloads it, and on battery some clients shut down when disconnected.
"""


@dataclass(slots=True)
class _Unit:
    """One entry's share."""

    entry: ConfigEntry
    endpoint: Endpoint
    share: Share
    loaded: bool = True
    cancel_drop: CALLBACK_TYPE = lambda: None


class Hub:
    """Keeps one listener for each address and port that an entry is shared on."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._units: dict[str, _Unit] = {}
        self._servers: dict[Endpoint, Server] = {}
        self._listen_lock = asyncio.Lock()
        self._cancel_retry: CALLBACK_TYPE = lambda: None
        # Close, not stop: a QNAP never logs in, and may not have seen the shutdown yet.
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_CLOSE, self._async_close)

    async def async_share(self, entry: ConfigEntry) -> Share | None:
        """Serve an entry that is being set up, if its options say so."""
        settings = ShareSettings.of(entry.options)
        unit = self._units.get(entry.entry_id)
        place = settings and (settings.endpoint, settings.name)
        if unit is not None and (unit.endpoint, unit.share.name) != place:
            self._async_drop(unit)
        if settings is None:
            return None
        unit = self._units.get(entry.entry_id) or self._async_add(entry, settings)
        unit.cancel_drop()
        unit.loaded, unit.share.credentials = True, settings.credentials
        unit.share.allow_commands = settings.allow_commands
        unit.share.hold = hold_time(settings_of(entry.options))
        entry.async_on_unload(partial(self._async_on_unload, unit))
        await self._async_listen()
        return unit.share

    async def async_check(self, entry: ConfigEntry, options: Mapping[str, Any]) -> None:
        """Raise what would keep an entry from being shared with these options."""
        if (settings := ShareSettings.of(options)) is None:
            return
        endpoint = settings.endpoint
        for other in self._hass.config_entries.async_entries(DOMAIN):
            theirs = None if other is entry else ShareSettings.of(other.options)
            if theirs is None or theirs.endpoint.port != endpoint.port:
                continue
            if theirs.endpoint == endpoint:
                if theirs.name.lower() == settings.name.lower():
                    reason = "another UPS has that name on this port"
                    raise NAME.invalid(settings.name, reason)
            elif None in (theirs.endpoint.address, endpoint.address):
                reason = "another UPS has this port, so give the same address"
                raise ADDRESS.invalid(endpoint.address or "", reason)
        async with self._listen_lock:
            ours = [place for place, each in self._servers.items() if each.listening]
            try:
                with closing(Server()) as trial:
                    await trial.listen(*endpoint)
            except PortInUseError:
                if all(place.port != endpoint.port for place in ours):
                    raise

    @callback
    def _async_add(self, entry: ConfigEntry, settings: ShareSettings) -> _Unit:
        unit = _Unit(entry, settings.endpoint, Share(settings.name))
        self._units[entry.entry_id] = unit
        unit.share.subscribe(partial(self._async_report_refused, unit))
        server = self._servers.setdefault(unit.endpoint, Server(_PRODUCT))
        # By the entries' order, so that a QNAP has the same UPS after every start.
        server.shares[:] = [
            found.share
            for each in self._hass.config_entries.async_entries(DOMAIN)
            if (found := self._units.get(each.entry_id))
            and found.endpoint == unit.endpoint
        ]
        return unit

    @callback
    def _async_report_refused(self, unit: _Unit) -> None:
        """Keep a repair up while a machine that expects to be waited for is not."""
        current = self._units.get(unit.entry.entry_id)
        refused = current.share.refused if current else []
        async_set_issue(
            self._hass,
            unit.entry,
            LOGIN_REFUSED,
            active=bool(refused),
            placeholders={"addresses": escape_markdown(", ".join(refused))},
        )

    async def _async_listen(self, now: datetime | None = None) -> None:
        """Open the ports that are not open yet, and keep trying those that fail."""
        async with self._listen_lock:
            for endpoint, server in tuple(self._servers.items()):
                if not server.listening:
                    await self._async_open(endpoint, server)
            self._cancel_retry()
            if not all(server.listening for server in self._servers.values()):
                job = HassJob(self._async_listen, cancel_on_shutdown=True)
                self._cancel_retry = async_call_later(self._hass, _RETRY_INTERVAL, job)

    async def _async_open(self, endpoint: Endpoint, server: Server) -> None:
        failure = None
        try:
            await server.listen(*endpoint)
        except ListenError as error:
            failure = error
        if not server.shares:  # The last share was removed meanwhile.
            server.close()
        for unit in self._units.values():
            if unit.endpoint == endpoint:
                _async_set_issue(self._hass, unit.entry, failure)

    @callback
    def _async_on_unload(self, unit: _Unit) -> None:
        unit.loaded = False
        self._hass.async_create_task(self._async_drop_unless_reloaded(unit))

    async def _async_drop_unless_reloaded(self, unit: _Unit) -> None:
        entry, share = unit.entry, unit.share
        # A reload holds this lock until the entry is set up again.
        async with entry.setup_lock:
            if unit.loaded:
                return
        share.lose_link()
        exists = self._hass.config_entries.async_get_entry(entry.entry_id)
        if exists and not entry.disabled_by and (share.on_battery or share.forced):
            job = HassJob(partial(self._async_drop, unit), cancel_on_shutdown=True)
            unit.cancel_drop()
            unit.cancel_drop = async_call_later(self._hass, _KEEP_AFTER_UNLOAD, job)
        else:
            self._async_drop(unit)

    @callback
    def _async_drop(self, unit: _Unit, now: datetime | None = None) -> None:
        if self._units.get(unit.entry.entry_id) is not unit:
            return
        del self._units[unit.entry.entry_id]
        unit.cancel_drop()
        _async_set_issue(self._hass, unit.entry, None)
        self._async_report_refused(unit)
        server = self._servers[unit.endpoint]
        server.remove(unit.share)
        if not server.shares:
            self._servers.pop(unit.endpoint).close()

    @callback
    def _async_close(self, event: Event) -> None:
        for server in self._servers.values():
            server.close()


@singleton(_KEY)
@callback
def async_get_hub(hass: HomeAssistant) -> Hub:
    """Return the one hub."""
    return Hub(hass)


@callback
def _async_set_issue(
    hass: HomeAssistant, entry: ConfigEntry, error: ListenError | None
) -> None:
    texts = error_placeholders(hass, error) if error else {}
    for kind in (ListenError, PortInUseError):
        async_set_issue(
            hass,
            entry,
            kind.key,
            active=type(error) is kind,
            placeholders={key: escape_markdown(text) for key, text in texts.items()},
        )
