"""Sharing's section of the options form."""

from collections.abc import Mapping
from typing import Any

import probatio

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section

from ..setup import forms
from ..upswire.errors import InvalidValueError
from .hub import async_get_hub
from .options import OPTIONS, SHARE

SECTION = "sharing"


def schema(shown: Mapping[str, Any]) -> dict[Any, Any]:
    """Return the section for a form with these values. It is open while in use."""
    collapsed = not shown.get(SECTION, {}).get(SHARE.key)
    fields = section(forms.options_schema(OPTIONS), {"collapsed": collapsed})
    return {probatio.Optional(SECTION): fields}


def stored(entry_options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of an entry's options that belong to the section."""
    return {o.key: entry_options[o.key] for o in OPTIONS if o.key in entry_options}


async def async_read(
    hass: HomeAssistant, entry: ConfigEntry, form: Mapping[str, Any]
) -> dict[str, Any]:
    """Check what was entered, the port included, and return it as it is stored."""
    old = stored(entry.options)
    try:
        values = forms.read_options(OPTIONS, form[SECTION]) if SECTION in form else old
        # A port that has been taken since must not keep other options from being saved.
        if values != old:
            await async_get_hub(hass).async_check(entry, values)
    except InvalidValueError as error:
        # Home Assistant shows no error at a field of a section, so the text names it.
        names = {option.key: option.name for option in OPTIONS}
        error.placeholders["name"] = names[error.placeholders["name"]]
        raise
    return values
