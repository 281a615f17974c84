"""The options of a UPS that is set up: a menu of short forms.

Each form is short enough for its error to be in sight, and saves only its own keys.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

import probatio

from homeassistant.config_entries import (
    ConfigEntryState,
    ConfigFlowResult,
    OptionsFlowWithReload,
)
from homeassistant.const import CONF_PROTOCOL

from ..protection import form as protection_form
from ..sharing import form as sharing_form
from ..upswire import DRIVERS, Arming, Driver, UpsError, create_driver
from ..upswire.model.parameters import Option
from . import forms
from .connection import entry_config

STEP_GENERAL = "general"
STEP_UNIT = "unit"
MENU = (*protection_form.STEPS, *sharing_form.STEPS, STEP_GENERAL, STEP_UNIT)

type _Values = dict[str, Any]
type _Check = Callable[[_Values], Awaitable[None]]


class UpsOptionsFlow(OptionsFlowWithReload):
    """Protection, sharing, power control, intervals, and what the protocol adds."""

    @property
    def _driver(self) -> type[Driver]:
        return DRIVERS[self.config_entry.data[CONF_PROTOCOL]]

    @property
    def _arming(self) -> Arming | None:
        """How the unit arms, where that is known."""
        entry = self.config_entry
        if entry.state is not ConfigEntryState.LOADED:
            return None
        arming: Arming | None = entry.runtime_data.protection.protector.state.arming
        return arming

    async def async_step_init(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask what is to be changed."""
        return self.async_show_menu(step_id="init", menu_options=MENU)

    async def async_step_protection(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask whether and how the host is stopped."""
        return await self._async_protection_step("protection", user_input)

    async def async_step_limits(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask when the shutdown begins."""
        return await self._async_protection_step("limits", user_input)

    async def async_step_before(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask what runs before the shutdown."""
        return await self._async_protection_step("before", user_input)

    async def async_step_sharing(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask whether and where the UPS is served."""
        return await self._async_sharing_step("sharing", user_input)

    async def async_step_sharing_login(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask who may log in."""
        return await self._async_sharing_step("sharing_login", user_input)

    async def async_step_general(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask for power control and the intervals."""
        options = forms.general_options(self._driver)
        return await self._async_options_step(
            STEP_GENERAL, options, user_input, self._async_check_driver
        )

    async def async_step_unit(
        self, user_input: _Values | None = None
    ) -> ConfigFlowResult:
        """Ask for what the unit cannot tell of itself."""
        options = forms.unit_options(self._driver)
        return await self._async_options_step(
            STEP_UNIT, options, user_input, self._async_check_driver
        )

    async def _async_check_driver(self, values: _Values) -> None:
        """Only the driver knows which of its options must agree."""
        create_driver(entry_config(self.config_entry.data, values))

    async def _async_protection_step(
        self, step: str, user_input: _Values | None
    ) -> ConfigFlowResult:
        schema, error = protection_form.schema(step), None
        if user_input is not None:
            values = self._with(schema, user_input)
            try:
                await protection_form.async_check(self.hass, step, values, self._arming)
            except UpsError as invalid:
                error = invalid
            else:
                return self.async_create_entry(data=values)
        stored = protection_form.async_suggested(self.hass, self.config_entry.options)
        return self._show(step, schema, user_input or stored, error)

    async def _async_sharing_step(
        self, step: str, user_input: _Values | None
    ) -> ConfigFlowResult:
        async def check(values: _Values) -> None:
            await sharing_form.async_check(self.hass, self.config_entry, values)

        options = sharing_form.STEPS[step]
        return await self._async_options_step(step, options, user_input, check)

    async def _async_options_step(
        self,
        step: str,
        options: Sequence[Option],
        user_input: _Values | None,
        check: _Check,
    ) -> ConfigFlowResult:
        schema, error = forms.options_schema(options), None
        if user_input is not None:
            try:
                values = self._with(schema, forms.read_options(options, user_input))
                await check(values)
            except UpsError as invalid:
                error = invalid
            else:
                return self.async_create_entry(data=values)
        return self._show(step, schema, user_input or self.config_entry.options, error)

    def _with(self, schema: probatio.Schema, answers: _Values) -> _Values:
        """Return all options, with a form's answers. An empty field removes one."""
        stored = self.config_entry.options
        return {k: v for k, v in stored.items() if k not in schema.schema} | answers

    def _show(
        self,
        step: str,
        schema: probatio.Schema,
        shown: Mapping[str, Any],
        error: UpsError | None,
    ) -> ConfigFlowResult:
        return self.async_show_form(
            step_id=step,
            data_schema=self.add_suggested_values_to_schema(schema, shown),
            last_step=True,
            **forms.show_error(self.hass, error, schema),
        )
