"""Conditions for the automation editor."""

from abc import abstractmethod
from typing import Unpack, override

import probatio

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_OPTIONS, CONF_TARGET
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.condition import (
    ATTR_BEHAVIOR,
    BEHAVIOR_ALL,
    BEHAVIOR_ANY,
    Condition,
    ConditionCheckParams,
    ConditionConfig,
)
from homeassistant.helpers.target import TargetSelection
from homeassistant.helpers.typing import ConfigType

from .coordinator import UpsCoordinator
from .helpers.targets import async_target_entries
from .journal.events import has_mains

SCHEMA = probatio.Schema(
    {
        probatio.Required(CONF_TARGET): cv.TARGET_FIELDS,
        probatio.Required(CONF_OPTIONS, default={}): {
            probatio.Required(ATTR_BEHAVIOR, default=BEHAVIOR_ANY): probatio.In(
                [BEHAVIOR_ANY, BEHAVIOR_ALL]
            )
        },
    }
)


class UpsCondition(Condition):
    """A test of any, or all, of the UPSes in a target. One that is not set up fails."""

    @classmethod
    @override
    async def async_validate_config(
        cls, hass: HomeAssistant, config: ConfigType
    ) -> ConfigType:
        """Validate the target and the options."""
        return dict(SCHEMA(config))

    def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
        super().__init__(hass, config)
        self._target = TargetSelection(config.target or {})
        self._all = (config.options or {})[ATTR_BEHAVIOR] == BEHAVIOR_ALL

    @abstractmethod
    def _is_met(self, coordinator: UpsCoordinator) -> bool:
        """Test one UPS."""

    @override
    def _async_check(self, **kwargs: Unpack[ConditionCheckParams]) -> bool:
        entries = map(
            self._hass.config_entries.async_get_known_entry,
            async_target_entries(self._hass, self._target),
        )
        results = [
            entry.state is ConfigEntryState.LOADED and self._is_met(entry.runtime_data)
            for entry in entries
        ]
        return any(results) and (all(results) or not self._all)


class OnBatteryCondition(UpsCondition):
    """On battery because mains failed, as of the unit's last answer."""

    @override
    def _is_met(self, coordinator: UpsCoordinator) -> bool:
        return coordinator.on_battery


class OnMainsCondition(UpsCondition):
    """Answering, and with mains."""

    @override
    def _is_met(self, coordinator: UpsCoordinator) -> bool:
        return coordinator.last_update_success and has_mains(coordinator.data) is True


CONDITIONS: dict[str, type[Condition]] = {
    "is_on_battery": OnBatteryCondition,
    "is_on_mains": OnMainsCondition,
}


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return the conditions."""
    return CONDITIONS
