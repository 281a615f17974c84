"""Actions that the owner has chosen: whether they can run, and running them."""

from collections.abc import Iterator
from typing import Any

import probatio

from homeassistant.const import (
    CONF_ACTION,
    CONF_CHOOSE,
    CONF_CONTINUE_ON_ERROR,
    CONF_DEFAULT,
    CONF_ELSE,
    CONF_ENABLED,
    CONF_PARALLEL,
    CONF_REPEAT,
    CONF_RESPONSE_VARIABLE,
    CONF_SEQUENCE,
    CONF_TARGET,
    CONF_THEN,
)
from homeassistant.core import (
    Context,
    HomeAssistant,
    SupportsResponse,
    callback,
    valid_entity_id,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import config_validation as cv, script, service, template

from ..const import DOMAIN

_NESTED = (
    CONF_CHOOSE,
    CONF_DEFAULT,
    CONF_ELSE,
    CONF_PARALLEL,
    CONF_REPEAT,
    CONF_SEQUENCE,
    CONF_THEN,
)
_EFFECTIVE = (
    cv.SCRIPT_ACTION_ACTIVATE_SCENE,
    cv.SCRIPT_ACTION_CALL_SERVICE,
    cv.SCRIPT_ACTION_DEVICE_AUTOMATION,
    cv.SCRIPT_ACTION_FIRE_EVENT,
)
"""The kinds of step that reach beyond the script, as a delay does not."""


class CommandFailedError(HomeAssistantError):
    """A `shell_command` has ended with a status other than 0."""


def _steps(config: Any) -> Iterator[dict[str, Any]]:
    """Yield every enabled step, however deep.

    `Script` lists no actions, and lists the entities of disabled steps too.
    """
    for step in cv.ensure_list(config):
        if isinstance(step, dict) and step.get(CONF_ENABLED) is not False:
            yield step
            for key in _NESTED:
                yield from _steps(step.get(key))


def _targeted_entities(
    hass: HomeAssistant, steps: list[dict[str, Any]], name: str
) -> list[str]:
    """Return the entities that steps target. Those in a condition need not exist."""
    calls = [{CONF_ACTION: None, CONF_TARGET: step.get(CONF_TARGET)} for step in steps]
    flat = script.Script(hass, calls, name, DOMAIN, top_level=False)
    try:
        found = flat.referenced_entities
    except TypeError:  # The schema allows a list of anything. Running it will say so.
        return []
    return sorted(e for e in found if isinstance(e, str) and valid_entity_id(e))


def _wrong_field(hass: HomeAssistant, step: dict[str, Any]) -> str | None:
    """Return what a step's action would refuse. Templates are left until it runs."""
    name = step.get(CONF_ACTION)
    if not isinstance(name, str) or template.is_complex(step):
        return None
    domain, action = name.split(".", 1)
    known = hass.services.async_services_for_domain(domain).get(action)
    if known is None or known.schema is None:
        return None
    try:
        call = service.async_prepare_call_from_config(hass, step)
        known.schema({**call["service_data"], **(call["target"] or {})})
    except (HomeAssistantError, probatio.Invalid) as error:
        return f"{name}: {error}"
    return None


class Actions:
    """What an action selector gave. What it calls may come and go at any time."""

    def __init__(self, hass: HomeAssistant, config: Any, name: str) -> None:
        self._hass, self._name = hass, name
        self._fault: str | None = None
        try:
            self._config = cv.SCRIPT_SCHEMA(config or [])
        except probatio.Invalid as error:
            self._config, self._fault = [], str(error)
        self._steps = list(_steps(self._config))
        called = (step.get(CONF_ACTION) for step in self._steps)
        self.services = [each for each in called if isinstance(each, str)]
        self._entities = _targeted_entities(hass, self._steps, name)

    def _exists(self, name: str) -> bool:
        return self._hass.services.has_service(*name.split(".", 1))

    @callback
    def async_faults(self) -> list[str]:
        """Return why it is no script, or what is wrong with its actions' fields."""
        fields = (_wrong_field(self._hass, step) for step in self._steps)
        return list(filter(None, (self._fault, *fields)))

    @callback
    def async_missing(self) -> list[str]:
        """Return the actions and entities that it names and that do not exist."""
        return [
            *(name for name in self.services if not self._exists(name)),
            *(name for name in self._entities if not self._hass.states.get(name)),
        ]

    @property
    def runnable(self) -> bool:
        """Whether any of it could have an effect, and so it is worth a try."""
        named = self.services
        kinds = map(cv.determine_script_action, self._steps)
        effective = any(kind in _EFFECTIVE for kind in kinds)
        return effective and (not named or any(map(self._exists, named)))

    async def async_validate(self) -> list[dict[str, Any]]:
        """Have the devices, triggers and conditions in it checked by their owners."""
        return await script.async_validate_actions_config(self._hass, self._config)

    async def async_run(self, variables: dict[str, Any]) -> None:
        """Run it to its end, or until this call is cancelled. Raise if it fails."""
        config = await self.async_validate()
        commands = self._ask_for_exit_statuses(config)
        runner = script.Script(self._hass, config, self._name, DOMAIN)
        try:
            result = await runner.async_run(variables, Context())
        finally:
            await runner.async_unload()
        for variable, name in commands.items():
            response = result.variables.get(variable) if result else None
            if isinstance(response, dict) and (status := response.get("returncode")):
                message = f"{name} ended with status {status}. {response.get('stderr')}"
                raise CommandFailedError(message.strip())

    def _ask_for_exit_statuses(self, config: list[dict[str, Any]]) -> dict[str, str]:
        """Have each `shell_command` respond, as that is how it tells of a failure.

        Return the actions by the variables that their responses go to.
        """
        commands = {}
        for index, step in enumerate(_steps(config)):
            name = str(step.get(CONF_ACTION))
            domain, _, action = name.partition(".")
            if (
                domain == "shell_command"
                and not step.get(CONF_CONTINUE_ON_ERROR)
                and self._exists(name)
                and self._hass.services.supports_response(domain, action)
                is not SupportsResponse.NONE
            ):
                step.setdefault(CONF_RESPONSE_VARIABLE, f"{DOMAIN}_response_{index}")
                commands[step[CONF_RESPONSE_VARIABLE]] = name
        return commands
