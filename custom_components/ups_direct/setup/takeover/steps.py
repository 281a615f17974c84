"""The config flow's steps for taking over an old entry."""

from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, override

import probatio

from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.helpers import entity_registry as er, selector

from ...helpers.markdown import escape_markdown
from ...helpers.words import Words
from ...upswire import Config, Driver, UpsError
from . import move, old_entries, sources
from .old_entries import OldEntry
from .plan import Plan, async_plan, async_users, is_in_use

STEP_CHOOSE, STEP_REVIEW = "takeover", "takeover_review"
_CONF_ENTRY, _CONF_TAKE_OVER = "entry", "take_over"
_NOTHING = "\N{EM DASH}"


class TakeoverSteps(ConfigFlow):
    """Offers a takeover in the menu, and for any UPS found that has an old entry.

    Nothing changes before our entry is created.
    """

    _driver: Driver
    _old: OldEntry | None = None
    """The entry that is offered, and after the review the one that was accepted."""
    _reviewed = False

    @abstractmethod
    async def _async_detect_server(self, config: Config) -> ConfigFlowResult:
        """Look for a unit on a server, as if it had been typed into the form."""

    @abstractmethod
    async def async_step_server(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a server."""

    @abstractmethod
    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the unit, and create the entry."""

    def _takeover_menu(self) -> list[str]:
        """Return the first menu's option for a takeover, if there is an old entry."""
        return [STEP_CHOOSE] if old_entries.async_list(self.hass) else []

    async def async_step_takeover(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask which entry is meant if there are several, and try its server."""
        entries = {old.entry.entry_id: old for old in old_entries.async_list(self.hass)}
        if user_input is None and len(entries) > 1:
            return self.async_show_form(
                step_id=STEP_CHOOSE, data_schema=_choice(entries), last_step=False
            )
        chosen = user_input[_CONF_ENTRY] if user_input else next(iter(entries), "")
        self._old = entries.get(chosen)
        if self._old is not None:
            with suppress(UpsError):  # an address that we cannot use is asked for anew
                config = sources.server_config(self._old.entry)
                return await self._async_detect_server(config)
        return await self.async_step_server()

    def _needs_takeover_review(self) -> bool:
        """Whether an old entry is to be offered for the unit that was found."""
        if self._reviewed:
            return False
        # After an error, the owner may have typed the address of another UPS.
        if self._old is None or self._old.is_unit_of(self._driver) is False:
            self._old = old_entries.async_find(self.hass, self._driver)
        return self._old is not None

    async def async_step_takeover_review(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Say what is kept and what is not, and let the owner decide."""
        old = self._old
        assert old is not None
        if user_input is not None:
            self._old = old if user_input[_CONF_TAKE_OVER] else None
            self._reviewed = True
            return await self.async_step_confirm()
        certain = bool(old.is_unit_of(self._driver))
        field = probatio.Required(_CONF_TAKE_OVER, default=certain)
        return self.async_show_form(
            step_id=STEP_REVIEW,
            data_schema=probatio.Schema({field: selector.BooleanSelector()}),
            description_placeholders=self._describe(old, self._plan(old)),
            last_step=False,
        )

    def _plan(self, old: OldEntry) -> Plan:
        return async_plan(self.hass, old, self._driver)

    def _describe(self, old: OldEntry, plan: Plan) -> dict[str, str]:
        switches = [pair.old for pair in plan.pairs if pair.needs_power_control]
        reworded = [pair.old for pair in plan.pairs if pair.reworded]
        kept = [p.old for p in plan.pairs if p.old not in (*switches, *reworded)]
        users = async_users(self.hass, old, [*plan.left, *reworded, *switches])
        lines = [
            f"- {escape_markdown(name)}: {_code(used) or escape_markdown(old.name)}"
            for name, used in users
        ]
        note = Words(self.hass)("takeover_switches", entities=_listed(switches))
        return {
            "old": escape_markdown(old.label),
            "kept": _listed(kept),
            "reworded": _listed(reworded),
            "switches": note if switches else "",
            "left": _listed(plan.left),
            "users": "\n".join(sorted(lines)) or _NOTHING,
        }

    @property
    def _takeover_name(self) -> str | None:
        """The old device's name, after which the new entities are best named too."""
        return self._old.name if self._old else None

    def _takeover_data(self, *, power_control: bool) -> dict[str, object]:
        """Return what the new entry stores for the takeover that was accepted."""
        if (old := self._old) is None:
            return {}
        return move.entry_data(old, self._plan(old), power_control=power_control)

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Copy the area last, or it would become a part of the new entities' ids."""
        if self._old is not None:
            move.async_copy_device_settings(self.hass, self._old, result["result"])
        return result


def _choice(entries: dict[str, OldEntry]) -> probatio.Schema:
    options = [
        selector.SelectOptionDict(value=entry_id, label=old.label)
        for entry_id, old in entries.items()
    ]
    field = probatio.Required(_CONF_ENTRY, default=options[0]["value"])
    return probatio.Schema(
        {field: selector.SelectSelector(selector.SelectSelectorConfig(options=options))}
    )


def _listed(entities: Iterable[er.RegistryEntry]) -> str:
    """List those that are in use. The many that were never enabled would hide them."""
    return _code(sorted(e.entity_id for e in entities if is_in_use(e))) or _NOTHING


def _code(entity_ids: Iterable[str]) -> str:
    return ", ".join(f"`{each}`" for each in entity_ids)
