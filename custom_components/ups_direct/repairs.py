"""The repairs that only the owner can close, once the cause has been seen to."""

from typing import Any

import probatio

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .protection.repairs import FIXES
from .upswire.protection import Problem


class ProblemFlow(RepairsFlow):
    """Shows the cure of one of protection's problems, and hears that it is done."""

    def __init__(self, entry_id: str, problem: Problem) -> None:
        self._entry_id, self._problem = entry_id, problem

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Begin. What is given here is the issue's id, and no answer."""
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Have protection forget the problem, unless the unit still shows it."""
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
        protector = entry.runtime_data.protection.protector
        FIXES[self._problem](protector)
        await protector.decide()
        if self._problem in protector.outlook.problems:
            return self.async_abort(reason="still_reported")
        return self.async_create_entry(data={})


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow of an issue that `async_set_issue` has raised as fixable."""
    return ProblemFlow(data["entry_id"], Problem(data["key"]))
