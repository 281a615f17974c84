"""Protection's options, as a config entry stores them."""

from collections.abc import Mapping
from typing import Any, Final

from homeassistant.const import CONF_ACTION
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import config_validation as cv

from ..upswire.protection import Settings
from .supervisor import HOST_SHUTDOWN

CONF_PROTECT: Final = "protect"
CONF_RUNTIME: Final = "protect_runtime"
CONF_CHARGE: Final = "protect_charge"
CONF_AFTER: Final = "protect_after"
CONF_LINK_LOST: Final = "protect_link_lost"
CONF_BEFORE: Final = "protect_before"
CONF_BEFORE_LIMIT: Final = "protect_before_limit"
CONF_DELAY: Final = "protect_delay"
CONF_HOST_ACTION: Final = "protect_host_action"
CONF_POWERS_HOST: Final = "powers_host"
CONF_REDUNDANT: Final = "protect_redundant"

DEFAULTS = Settings()
DEFAULT_TIMES = {
    CONF_RUNTIME: DEFAULTS.runtime,
    CONF_LINK_LOST: DEFAULTS.link_lost,
    CONF_BEFORE_LIMIT: DEFAULTS.before_limit,
    CONF_DELAY: DEFAULTS.delay,
}


def settings_of(options: Mapping[str, Any]) -> Settings:
    """Return what the options say. A form cannot empty a time, so 0 is for none."""

    def seconds(key: str) -> float:
        value = options.get(key, DEFAULT_TIMES.get(key, 0))
        return float(cv.positive_time_period(value).total_seconds())

    return Settings(
        protect=options.get(CONF_PROTECT, DEFAULTS.protect),
        runtime=seconds(CONF_RUNTIME),
        charge=options.get(CONF_CHARGE) or None,
        after=seconds(CONF_AFTER) or None,
        link_lost=seconds(CONF_LINK_LOST),
        has_actions=bool(options.get(CONF_BEFORE)),
        before_limit=seconds(CONF_BEFORE_LIMIT),
        delay=seconds(CONF_DELAY),
        powers_host=options.get(CONF_POWERS_HOST, DEFAULTS.powers_host),
        redundant=options.get(CONF_REDUNDANT, DEFAULTS.redundant),
    )


@callback
def async_host_action(hass: HomeAssistant, options: Mapping[str, Any]) -> Any:
    """Return what stops the host: the owner's choice, or else the Supervisor."""
    if chosen := options.get(CONF_HOST_ACTION):
        return chosen
    if hass.services.has_service(*HOST_SHUTDOWN.split(".")):
        return [{CONF_ACTION: HOST_SHUTDOWN}]
    return []
