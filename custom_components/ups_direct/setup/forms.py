"""The forms of the config and options flows, built from the drivers' options."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import probatio

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_PROTOCOL
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector

from ..const import (
    CONF_ALLOW_POWER_CONTROL,
    CONF_BAUDRATE,
    CONF_DTR,
    CONF_MEASUREMENT_INTERVAL,
    CONF_RTS,
    CONF_STATUS_INTERVAL,
)
from ..helpers.error_texts import error_placeholders
from ..upswire import AUTO, DRIVERS, Config, Driver, UpsError
from ..upswire.discovery.listing import Port
from ..upswire.links.address import EndpointKind
from ..upswire.model.parameters import Option
from ..upswire.model.power_estimate import RATED_WATTS
from ..upswire.runtime.monitor import MEASUREMENT_INTERVAL_SECONDS

SECTION_ADVANCED = "advanced"
LINK_ENDPOINTS = {
    "serial": EndpointKind.SERIAL,
    "network": EndpointKind.TCP,
    "usb": EndpointKind.USB,
}
"""The forms that ask for an address and a protocol, and what each address is."""
PORT_SELECTOR = selector.NumberSelector(
    selector.NumberSelectorConfig(
        mode=selector.NumberSelectorMode.BOX, min=1, max=65535, step=1
    )
)

POWER_CONTROL = Option(
    CONF_ALLOW_POWER_CONTROL,
    bool,
    default=False,
    name="Allow power control",
    description=(
        "Offer the switches, buttons and actions that can cut, bypass or alter the "
        "output. The UPS may be powering Home Assistant itself. An action on an area "
        "or a device skips these switches, but one on all switches (`entity_id: all`) "
        "turns the outlets off too."
    ),
)

GENERAL_OPTIONS = (
    POWER_CONTROL,
    Option(
        CONF_STATUS_INTERVAL,
        float,
        minimum=0,
        maximum=60,
        unit="s",
        name="Status interval",
        description="How often to check for an outage. 0 is as fast as can be.",
    ),
    Option(
        CONF_MEASUREMENT_INTERVAL,
        float,
        default=MEASUREMENT_INTERVAL_SECONDS,
        minimum=1,
        maximum=3600,
        unit="s",
        name="Measurement interval",
        description=(
            "How often to read voltages, load and charge. They are also read at once "
            "when the status changes."
        ),
    ),
)

LINE_OPTIONS = (
    Option(
        CONF_BAUDRATE,
        int,
        minimum=50,
        maximum=4_000_000,
        unit="baud",
        name="Line speed",
        description="Leave empty to try the usual speeds.",
    ),
    Option(
        CONF_DTR,
        bool,
        default=True,
        name="DTR on",
        description="Some serial interfaces draw their power from DTR and RTS.",
    ),
    Option(
        CONF_RTS,
        bool,
        default=False,
        name="RTS on",
        description="With DTR on and RTS off, the other settings are tried as well.",
    ),
)


def general_options(driver: type[Driver]) -> list[Option]:
    """Return the options of every unit, with its protocol's status interval."""
    return [
        replace(option, default=driver.status_interval)
        if option.key == CONF_STATUS_INTERVAL
        else option
        for option in GENERAL_OPTIONS
    ]


def unit_options(driver: type[Driver]) -> list[Option]:
    """Return the options that say what a unit cannot tell of itself."""
    return [RATED_WATTS, *(each for each in driver.options if not each.connection)]


def connection_options(driver: type[Driver]) -> list[Option]:
    """Return the options that it takes to reach a unit."""
    return [option for option in driver.options if option.connection]


def own_step(protocol: str) -> str | None:
    """Return the step in which the owner must tell more before a protocol is tried."""
    return None if protocol == AUTO else DRIVERS[protocol].setup_step


def _drivers(step: str) -> list[type[Driver]]:
    """Return the drivers that a link's form offers."""
    kind = LINK_ENDPOINTS[step]
    return [d for d in DRIVERS.values() if kind in d.endpoints and not d.has_url]


def advanced_options(step: str) -> list[Option]:
    """Return what a link's form keeps in its collapsed section."""
    drivers = [each for each in _drivers(step) if each.setup_step is None]
    line = LINE_OPTIONS if step == "serial" else ()
    return [*line, *(o for driver in drivers for o in connection_options(driver))]


def link_schema(
    step: str, protocol: str, usb_units: Iterable[Port] = ()
) -> probatio.Schema:
    """Return the form of the `serial`, `network` or `usb` step."""
    fields: dict[Any, Any] = {}
    if step == "serial":
        fields[probatio.Required(CONF_DEVICE)] = selector.SerialPortSelector()
    elif step == "network":
        fields[probatio.Required(CONF_HOST)] = selector.TextSelector()
        port = next(filter(None, (each.default_port for each in _drivers(step))))
        fields[probatio.Required(CONF_PORT, default=port)] = PORT_SELECTOR
    else:
        choices = [
            selector.SelectOptionDict(value=each.device, label=_usb_label(each))
            for each in usb_units
        ]
        fields[probatio.Required(CONF_DEVICE, default=choices[0]["value"])] = (
            selector.SelectSelector(selector.SelectSelectorConfig(options=choices))
        )
    protocols = [each.protocol for each in _drivers(step)]
    default = protocol if protocol in protocols else AUTO
    fields[probatio.Required(CONF_PROTOCOL, default=default)] = _choice(
        CONF_PROTOCOL, [AUTO, *protocols]
    )
    fields[probatio.Optional(SECTION_ADVANCED)] = section(
        options_schema(advanced_options(step)), {"collapsed": True}
    )
    return probatio.Schema(fields)


def options_schema(options: Iterable[Option]) -> probatio.Schema:
    """Return a form with a field for each option."""
    fields: dict[Any, Any] = {}
    for option in options:
        marker = probatio.Required if option.required else probatio.Optional
        default = probatio.UNDEFINED if option.default is None else option.default
        fields[marker(option.key, default=default)] = _selector(option)
    return probatio.Schema(fields)


def read_options(options: Iterable[Option], form: Mapping[str, Any]) -> dict[str, Any]:
    """Check what was entered, and return it as it can be stored."""
    values = {}
    for option in options:
        entered = form.get(option.key)
        value = option.parse(None if entered == "" else entered)
        if value is not None:
            values[option.key] = value.isoformat() if isinstance(value, date) else value
    return values


def that_apply(options: Iterable[Option], config: Config) -> list[Option]:
    """Leave out the options that earlier choices have made pointless."""
    return [
        each
        for each in options
        if not each.only_if or config.options.get(each.only_if[0]) in each.only_if[1]
    ]


def with_answers(
    config: Config, options: list[Option], form: Mapping[str, Any]
) -> Config:
    """Put a form's answers in place of these options. An empty field removes one."""
    asked = {option.key for option in options}
    kept = {key: value for key, value in config.options.items() if key not in asked}
    return replace(config, options=kept | read_options(options, form))


def _selector(option: Option) -> selector.Selector[Any]:
    if option.choices:
        return _choice(option.key, option.choices)
    if option.type is bool:
        return selector.BooleanSelector()
    if issubclass(option.type, date):
        return selector.DateSelector()
    if option.type in (int, float):
        step = 1 if option.type is int else None
        return _number(option.minimum, option.maximum, step, option.unit)
    types = selector.TextSelectorType
    kind = types.PASSWORD if option.secret else types.TEXT
    return selector.TextSelector(selector.TextSelectorConfig(type=kind))


def _number(
    minimum: float | None,
    maximum: float | None,
    step: int | None,
    unit: str | None = None,
) -> selector.NumberSelector:
    config = selector.NumberSelectorConfig(
        mode=selector.NumberSelectorMode.BOX, step=step or "any"
    )
    if minimum is not None:
        config["min"] = minimum
    if maximum is not None:
        config["max"] = maximum
    if unit:
        config["unit_of_measurement"] = unit
    return selector.NumberSelector(config)


def _choice(key: str, choices: Iterable[str]) -> selector.SelectSelector:
    return selector.SelectSelector(
        selector.SelectSelectorConfig(
            options=list(choices),
            translation_key=key,
            mode=selector.SelectSelectorMode.DROPDOWN,
        )
    )


def _usb_label(unit: Port) -> str:
    assert unit.usb is not None
    address = unit.usb.address
    ids = f"{address.vendor:04x}:{address.product:04x}"
    return f"{unit.name} ({ids}, {address.serial_number or address.port})".strip()


def show_error(
    hass: HomeAssistant, error: UpsError | None, schema: probatio.Schema
) -> dict[str, Any]:
    """Return the arguments that show an error, at its field if the form has that."""
    if error is None:
        return {}
    field = error.placeholders.get("name")
    return {
        "errors": {field if field in schema.schema else "base": error.key},
        "description_placeholders": error_placeholders(hass, error),
    }
