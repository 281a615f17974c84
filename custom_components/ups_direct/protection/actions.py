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
    CONF_ENTITY_ID,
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
    """Yield every step that is switched on, however deep."""
    for step in cv.ensure_list(config):
        if isinstance(step, dict) and step.get(CONF_ENABLED) is not False:
            yield step
            for key in _NESTED:
                yield from _steps(step.get(key))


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
        targets = (step.get(CONF_TARGET) for step in self._steps)
        self._entities = [
            entity_id
            for target in targets
            if isinstance(target, dict)
            for entity_id in cv.ensure_list(target.get(CONF_ENTITY_ID))
            if isinstance(entity_id, str) and valid_entity_id(entity_id)
        ]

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
