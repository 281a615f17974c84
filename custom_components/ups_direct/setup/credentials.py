"""Keep an entry's credentials, and the way they are sent, up to date while it runs."""

from datetime import timedelta

from homeassistant.config_entries import SOURCE_REAUTH
from homeassistant.core import callback
from homeassistant.helpers.event import async_track_time_interval

from ..const import CONF_CONNECTION
from ..coordinator import UpsCoordinator
from ..upswire.errors import CredentialsError

STEP_REAUTH = "reauth_confirm"
_CHECK_INTERVAL = timedelta(seconds=30)
"""Listeners hear that a link is lost, but not that the reason has changed since."""


@callback
def async_watch_credentials(coordinator: UpsCoordinator) -> None:
    """Ask for new credentials while they are refused. Polling and protection go on."""
    hass, entry, driver = coordinator.hass, coordinator.config_entry, coordinator.driver
    if not driver.credentials:
        return
    stored = driver.config

    @callback
    def check(_: object = None) -> None:
        nonlocal stored
        error = driver.login_error or coordinator.runtime.latest_error
        if isinstance(error, CredentialsError):
            entry.async_start_reauth(hass)
        elif coordinator.runtime.connected:
            for flow in list(entry.async_get_active_flows(hass, {SOURCE_REAUTH})):
                if flow.get("step_id") == STEP_REAUTH:
                    hass.config_entries.flow.async_abort(flow["flow_id"])
        # Such as that the server has TLS, which must then not be given up on a restart.
        if driver.config is not stored:
            before, stored = stored.options, driver.config
            learned = {k: v for k, v in stored.options.items() if before.get(k) != v}
            connection = {**entry.data[CONF_CONNECTION], **learned}
            hass.config_entries.async_update_entry(
                entry, data={**entry.data, CONF_CONNECTION: connection}
            )

    entry.async_on_unload(coordinator.runtime.subscribe(check))
    entry.async_on_unload(
        async_track_time_interval(hass, check, _CHECK_INTERVAL, cancel_on_shutdown=True)
    )
