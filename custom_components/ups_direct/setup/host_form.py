"""The forms for a unit that is reached by a host name: a server or a network card."""

from collections.abc import Iterable, Mapping
import re
from typing import Any

import probatio

from homeassistant.const import CONF_HOST, CONF_PORT
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector

from ..upswire import DRIVERS, Config, Driver
from ..upswire.errors import InvalidAddressError
from ..upswire.links.address import EndpointKind
from ..upswire.model.parameters import Option
from . import forms

LINKS = {"server": EndpointKind.TCP, "snmp": EndpointKind.UDP}
"""Each form, and the kind of endpoint of the protocols that it tries."""
STEP_LOGIN = "login"
_UNIT_AT_HOST = re.compile(r"(?P<unit>[\w.-]+)@(?P<host>[^@/]+)")


def drivers(link: str) -> list[type[Driver]]:
    """Return the drivers that a form tries. One with a login can do more, so leads."""
    found = (d for d in DRIVERS.values() if d.has_url and LINKS[link] in d.endpoints)
    return sorted(found, key=lambda driver: not driver.credentials)


def link_of(protocol: str) -> str | None:
    """Return the form that tries a protocol, if one of these does."""
    return next((link for link in LINKS if DRIVERS[protocol] in drivers(link)), None)


def first_options(link: str) -> list[Option]:
    """Return what is asked with the host: a login, or what decides which login."""
    deciding = {option.only_if[0] for option in login_options(link) if option.only_if}
    return [
        option
        for driver in drivers(link)
        for option in forms.connection_options(driver)
        if not option.only_if
        and (option in driver.credentials or option.key in deciding)
    ]


def login_options(link: str) -> list[Option]:
    """Return the options that depend on the first form, and so have a second."""
    return [option for option in _options(link) if option.only_if]


def advanced_options(link: str) -> list[Option]:
    """Return what the first form keeps in its collapsed section."""
    asked = [*first_options(link), *login_options(link)]
    return [option for option in _options(link) if option not in asked]


def _options(link: str) -> list[Option]:
    return [o for driver in drivers(link) for o in forms.connection_options(driver)]


def schema(link: str) -> probatio.Schema:
    """Return the first form. With several protocols, an empty port tries each one's."""
    first, *others = drivers(link)
    port = (
        probatio.Optional(CONF_PORT)
        if others
        else probatio.Required(CONF_PORT, default=first.default_port)
    )
    fields: dict[Any, Any] = {
        probatio.Required(CONF_HOST): selector.TextSelector(),
        port: forms.PORT_SELECTOR,
        **forms.options_schema(first_options(link)).schema,
    }
    if advanced := advanced_options(link):
        fields[probatio.Optional(forms.SECTION_ADVANCED)] = section(
            forms.options_schema(advanced), {"collapsed": True}
        )
    return probatio.Schema(fields)


def configs_from_form(link: str, form: Mapping[str, Any]) -> list[Config]:
    """Return a configuration for each protocol that may be meant, likeliest first.

    The host may have been typed with a port, as a protocol's URL, or as NUT's own
    programs take it: `NAME@HOST`.
    """
    options = forms.read_options(first_options(link), form) | forms.read_options(
        advanced_options(link), form.get(forms.SECTION_ADVANCED, {})
    )
    port = int(form[CONF_PORT]) if CONF_PORT in form else None
    typed = form[CONF_HOST].strip()
    if typed.count(":") > 1 and set(typed).isdisjoint("[/@"):
        typed = f"[{typed}]"  # an IPv6 address
    configs, errors = [], []
    for driver in drivers(link):
        url = _url(driver, typed)
        try:
            configs.append(driver.resolve(Config(url, options=options), port))
        except InvalidAddressError as error:
            errors.append(error)
    if not configs:
        raise errors[0]
    return sorted(
        configs, key=lambda c: c.endpoint.port != DRIVERS[c.protocol].default_port
    )


def _url(driver: type[Driver], typed: str) -> str:
    if "://" in typed:
        return typed
    if driver.unit_option and (named := _UNIT_AT_HOST.fullmatch(typed)):
        return f"{driver.protocol}://{named['host']}/{named['unit']}"
    return f"{driver.protocol}://{typed}"


def form_of(link: str, config: Config) -> dict[str, Any]:
    """Return the first form as an entry would fill it in."""

    def values(options: Iterable[Option]) -> dict[str, Any]:
        return {
            o.key: config.options[o.key] for o in options if o.key in config.options
        }

    return {
        CONF_HOST: config.endpoint.host,
        CONF_PORT: config.endpoint.port,
        **values(first_options(link)),
        forms.SECTION_ADVANCED: values(advanced_options(link)),
    }


def for_unit(config: Config, name: str) -> Config:
    """Return the configuration of one of a server's units."""
    return config.with_options(**{_unit_key(config): name})


def _unit_key(config: Config) -> str:
    option = DRIVERS[config.protocol].unit_option
    assert option is not None
    return option.key


def unit_schema(config: Config, units: Mapping[str, str]) -> probatio.Schema:
    """Return the choice among a server's units, given their descriptions by name."""
    choices = [
        selector.SelectOptionDict(
            value=name, label=f"{name} ({text})" if text else name
        )
        for name, text in units.items()
    ]
    field = probatio.Required(_unit_key(config), default=choices[0]["value"])
    return probatio.Schema(
        {field: selector.SelectSelector(selector.SelectSelectorConfig(options=choices))}
    )
