"""The options of a UPS that is set up."""

from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_PROTOCOL

from ..upswire import DRIVERS, UpsError, create_driver
from ..upswire.power import RATED_WATTS
from . import forms
from .connection import entry_config


class UpsOptionsFlow(OptionsFlowWithReload):
    """Power control, intervals, and what the protocol adds."""

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show or save the options."""
        entry = self.config_entry
        own = DRIVERS[entry.data[CONF_PROTOCOL]].options
        options = [
            *forms.GENERAL_OPTIONS,
            RATED_WATTS,
            *(option for option in own if not option.connection),
        ]
        error = None
        if user_input is not None:
            try:
                values = forms.read_options(options, user_input)
                # Only the driver knows which of its options must agree.
                create_driver(entry_config(entry.data, values))
            except UpsError as invalid:
                error = invalid
            else:
                return self.async_create_entry(data=values)
        return self.async_show_form(
            step_id="init",
            data_schema=self.add_suggested_values_to_schema(
                forms.options_schema(options), user_input or entry.options
            ),
            **forms.show_error(error, options),
        )
