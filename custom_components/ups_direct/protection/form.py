"""Protection's forms among the options."""

from collections.abc import Mapping
from typing import Any

import probatio

from homeassistant.const import PERCENTAGE
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import selector

from ..upswire import Arming
from ..upswire.errors import InvalidValueError
from . import options
from .actions import Actions

STEPS = {
    "protection": (
        options.CONF_PROTECT,
        options.CONF_HOST_ACTION,
        options.CONF_DELAY,
        options.CONF_POWERS_HOST,
        options.CONF_REDUNDANT,
    ),
    "limits": (
        options.CONF_RUNTIME,
        options.CONF_CHARGE,
        options.CONF_AFTER,
        options.CONF_LINK_LOST,
    ),
    "before": (options.CONF_BEFORE, options.CONF_BEFORE_LIMIT),
}


class NoHostActionError(InvalidValueError):
    """Protection would have nothing to stop the host with."""

    key = "no_host_action"
    template = (
        "Nothing can stop this host, so it cannot be protected. Choose the action that "
        "shuts it down, or turn off that the UPS powers this host."
    )


class UnknownActionError(InvalidValueError):
    """An action or entity that a step names is not there."""

    key = "unknown_action"
    template = "Protection cannot run {missing}, as there is no such action or entity."


class InvalidActionError(InvalidValueError):
    """The steps are no script."""

    key = "invalid_action"
    template = "One of protection's actions is not valid: {reason}"


def _duration(seconds: float) -> dict[str, int]:
    minutes, rest = divmod(round(seconds), 60)
    return {"hours": minutes // 60, "minutes": minutes % 60, "seconds": rest}


_FIELDS: dict[str, selector.Selector[Any]] = {
    options.CONF_PROTECT: selector.BooleanSelector(),
    options.CONF_HOST_ACTION: selector.ActionSelector(),
    options.CONF_DELAY: selector.DurationSelector(),
    options.CONF_RUNTIME: selector.DurationSelector(),
    options.CONF_CHARGE: selector.NumberSelector(
        selector.NumberSelectorConfig(
            min=0,
            max=99,
            unit_of_measurement=PERCENTAGE,
            mode=selector.NumberSelectorMode.BOX,
        )
    ),
    options.CONF_AFTER: selector.DurationSelector(),
    options.CONF_LINK_LOST: selector.DurationSelector(),
    options.CONF_BEFORE: selector.ActionSelector(),
    options.CONF_BEFORE_LIMIT: selector.DurationSelector(),
    options.CONF_POWERS_HOST: selector.BooleanSelector(),
    options.CONF_REDUNDANT: selector.BooleanSelector(),
}
_DEFAULTS = {
    options.CONF_PROTECT: options.DEFAULTS.protect,
    options.CONF_POWERS_HOST: options.DEFAULTS.powers_host,
    options.CONF_REDUNDANT: options.DEFAULTS.redundant,
    **{key: _duration(seconds) for key, seconds in options.DEFAULT_TIMES.items()},
}


def _marker(key: str) -> probatio.Marker:
    """Require a time that has a default, which would return if it were cleared."""
    kind = probatio.Required if key in options.DEFAULT_TIMES else probatio.Optional
    return kind(key, default=_DEFAULTS.get(key, probatio.UNDEFINED))


def schema(step: str) -> probatio.Schema:
    """Return one of the forms."""
    return probatio.Schema({_marker(key): _FIELDS[key] for key in STEPS[step]})


@callback
def async_suggested(
    hass: HomeAssistant, entry_options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what the forms open with."""
    action = options.async_host_action(hass, entry_options)
    return {**entry_options, options.CONF_HOST_ACTION: action}


async def async_check(
    hass: HomeAssistant, step: str, values: Mapping[str, Any], arming: Arming | None
) -> None:
    """Refuse a plan that cannot work. Nothing stands in the way of turning it off."""
    settings = options.settings_of(values)
    if not settings.protect:
        return
    settings.check(arming)
    if settings.has_actions and settings.before_limit < 1:
        raise InvalidValueError(
            name=options.CONF_BEFORE_LIMIT, value="0 s", reason="no action could run"
        )
    await _async_check_actions(hass, values.get(options.CONF_BEFORE))
    # Set-up can turn protection on without this action. That must block no other form.
    if settings.powers_host and options.CONF_HOST_ACTION in STEPS[step]:
        action = options.async_host_action(hass, values)
        if not (await _async_check_actions(hass, action)).runnable:
            raise NoHostActionError


async def _async_check_actions(hass: HomeAssistant, config: Any) -> Actions:
    actions = Actions(hass, config, "protection")
    if faults := actions.async_faults():
        raise InvalidActionError(reason=faults[0])
    try:
        await actions.async_validate()
    except (HomeAssistantError, probatio.Invalid) as error:
        raise InvalidActionError(reason=error) from error
    if missing := actions.async_missing():
        raise UnknownActionError(missing=", ".join(missing))
    return actions
