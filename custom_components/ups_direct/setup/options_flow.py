"""The options of a UPS that is set up."""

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
from ..upswire import DRIVERS, Arming, UpsError, create_driver
from ..upswire.model.power_estimate import RATED_WATTS
from . import forms
from .connection import entry_config


class UpsOptionsFlow(OptionsFlowWithReload):
    """Protection, sharing, power control, intervals, and what the protocol adds."""

    @property
    def _arming(self) -> Arming | None:
        """How the unit arms, where that is known."""
        entry = self.config_entry
        if entry.state is not ConfigEntryState.LOADED:
            return None
        arming: Arming | None = entry.runtime_data.protection.protector.state.arming
        return arming

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show or save the options."""
        entry = self.config_entry
        driver = DRIVERS[entry.data[CONF_PROTOCOL]]
        options = [
            *forms.general_options(driver),
            RATED_WATTS,
            *(option for option in driver.options if not option.connection),
        ]
        error, where = None, "base"
        if user_input is not None:
            try:
                values = forms.read_options(options, user_input)
                # Only the driver knows which of its options must agree.
                create_driver(entry_config(entry.data, values))
                values |= user_input.get(
                    protection_form.SECTION, protection_form.stored(entry.options)
                )
                await protection_form.async_check(self.hass, values, self._arming)
                # The top of the form is out of sight from that section.
                where = sharing_form.SECTION
                values |= await sharing_form.async_read(self.hass, entry, user_input)
            except UpsError as invalid:
                error = invalid
            else:
                return self.async_create_entry(data=values)
        shown = user_input or {
            **entry.options,
            **protection_form.async_suggested(self.hass, entry.options),
            sharing_form.SECTION: sharing_form.stored(entry.options),
        }
        fields = {
            **protection_form.schema(),
            **sharing_form.schema(shown),
            **forms.options_schema(options).schema,
        }
        return self.async_show_form(
            step_id="init",
            data_schema=self.add_suggested_values_to_schema(
                probatio.Schema(fields), shown
            ),
            **forms.show_error(error, options, where),
        )
