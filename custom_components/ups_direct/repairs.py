"""The repairs that only the owner can close, once the cause has been seen to."""

from typing import Any

import probatio

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from .const import DOMAIN, LOGGER
from .coordinator import UpsCoordinator
from .helpers.features import BATTERY_DATE
from .journal.repairs import BATTERY_WORN
from .protection.repairs import FIXES
from .upswire import UpsError
from .upswire.protection import Problem


class ConfirmFlow(RepairsFlow):
    """Shows the cure of a problem, and hears that it is done."""

    def __init__(self, entry_id: str, key: str) -> None:
        self._entry_id, self._key = entry_id, key

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Begin. What is given here is the issue's id, and no answer."""
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Forget the problem, unless the unit still shows it."""
        if user_input is None:
            issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
            placeholders = issue.translation_placeholders if issue else None
            return self.async_show_form(
                step_id="confirm",
                data_schema=probatio.Schema({}),
                description_placeholders=placeholders,
            )
        entry = self.hass.config_entries.async_get_entry(self._entry_id)
        if entry is None or entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        if self._key == BATTERY_WORN:
            await _async_replace_battery(entry.runtime_data)
            return self.async_create_entry(data={})
        protector = entry.runtime_data.protection.protector
        FIXES[self._key](protector)
        await protector.decide()
        if Problem(self._key) in protector.outlook.problems:
            return self.async_abort(reason="still_reported")
        return self.async_create_entry(data={})


async def _async_replace_battery(coordinator: UpsCoordinator) -> None:
    """Start afresh from today, even if the unit does not take the date."""
    today = dt_util.now().date()
    if BATTERY_DATE.key in coordinator.driver.capabilities.settings:
        try:
            await coordinator.driver.set(BATTERY_DATE.key, today)
        except UpsError as error:
            LOGGER.warning("%s kept its battery's date: %s", coordinator.name, error)
    coordinator.journal.async_new_battery(today)


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow of an issue that `async_set_issue` has raised as fixable."""
    return ConfirmFlow(data["entry_id"], data["key"])
