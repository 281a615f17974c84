"""Actions that the owner has chosen: whether they can run, and running them."""

from collections.abc import Iterator
from typing import Any

import probatio

from homeassistant.const import (
    CONF_ACTION,
    CONF_CHOOSE,
    CONF_DEFAULT,
    CONF_ELSE,
    CONF_ENABLED,
    CONF_PARALLEL,
    CONF_REPEAT,
    CONF_SEQUENCE,
    CONF_TARGET,
    CONF_THEN,
)
from homeassistant.core import Context, HomeAssistant, callback, valid_entity_id
from homeassistant.helpers import config_validation as cv, script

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


class Actions:
    """What an action selector gave. What it calls may come and go at any time."""

    def __init__(self, hass: HomeAssistant, config: Any, name: str) -> None:
        self._hass, self._name = hass, name
        self.fault: str | None = None
        """Why it is no sequence of actions."""
        try:
            self._config = cv.SCRIPT_SCHEMA(config or [])
        except probatio.Invalid as error:
            self._config, self.fault = [], str(error)
        self._steps = list(_steps(self._config))
        called = (step.get(CONF_ACTION) for step in self._steps)
        self._services = [each for each in called if isinstance(each, str)]
        self._entities = _targeted_entities(hass, self._steps, name)

    def _exists(self, service: str) -> bool:
        return self._hass.services.has_service(*service.split(".", 1))

    @callback
    def async_missing(self) -> list[str]:
        """Return the actions and entities that it names and that do not exist."""
        return [
            *(name for name in self._services if not self._exists(name)),
            *(name for name in self._entities if not self._hass.states.get(name)),
        ]

    @property
    def runnable(self) -> bool:
        """Whether any of it could run, and so it is worth a try."""
        named = self._services
        return bool(self._steps) and (not named or any(map(self._exists, named)))

    async def async_validate(self) -> list[dict[str, Any]]:
        """Have the devices, triggers and conditions in it checked by their owners."""
        return await script.async_validate_actions_config(self._hass, self._config)

    async def async_run(self, variables: dict[str, Any]) -> None:
        """Run it to its end, or until this call is cancelled."""
        runner = script.Script(
            self._hass, await self.async_validate(), self._name, DOMAIN
        )
        try:
            await runner.async_run(variables, Context())
        finally:
            await runner.async_unload()
