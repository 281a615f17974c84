"""The config flow's steps that ask where a unit is, and then look for it."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, override

import probatio

from homeassistant.config_entries import (
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlowResult,
)
from homeassistant.const import (
    CONF_PROTOCOL,
)
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import translation

from ..const import DOMAIN, LOGGER
from ..helpers.errors import UnexpectedError
from ..helpers.markdown import escape_markdown
from ..upswire import (
    AUTO,
    DRIVERS,
    Config,
    Driver,
    UpsError,
    create_driver,
)
from ..upswire.discovery.listing import list_usb_units
from ..upswire.errors import CredentialsError, LinkError, SeveralUnitsError
from ..upswire.model.parameters import Option
from . import forms, host_form, link_form
from .connection import flow_host
from .credentials import STEP_REAUTH
from .discovery import STEP_OFFER
from .recording import async_offer_recording
from .search import async_ask_host, async_search_port
from .takeover.steps import TakeoverSteps


class LinkSteps(TakeoverSteps):
    """A link's forms, and detection with progress. It ends in `confirm` or `save`."""

    _link: str
    """The step that asked where the unit is, and that shows a failure to reach it."""
    _configs: list[Config]
    """What is to be tried. There are several where a host may run either server."""
    _driver: Driver
    _units: Mapping[str, str]
    """A server's units that are not set up yet: the description of each, by name."""

    def __init__(self) -> None:
        self._entered: dict[str, dict[str, Any]] = {}
        """What was typed into each step, to show again after an error."""
        self._detection: asyncio.Task[Driver] | None = None
        self._error: UpsError | None = None
        self._recording = ""
        """The offer to download what the failed attempt exchanged."""

    @property
    def _entry(self) -> ConfigEntry | None:
        """The entry that is being changed."""
        if self.source == SOURCE_REAUTH:
            return self._get_reauth_entry()
        return (
            self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        )

    @property
    def _config(self) -> Config:
        return self._configs[0]

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the credentials."""
        options = DRIVERS[self._config.protocol].credentials
        return await self._async_step_options(STEP_REAUTH, options, user_input)

    @override
    async def async_step_server(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the machine that runs NUT or apcupsd."""
        return await self._async_step_host("server", user_input)

    @override
    async def _async_detect_server(self, config: Config) -> ConfigFlowResult:
        self._link, self._configs = "server", [config]
        self._entered["server"] = host_form.form_of("server", config)
        await self._async_abort_if_taken()
        return await self.async_step_detect()

    async def async_step_snmp(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a network card."""
        return await self._async_step_host("snmp", user_input)

    async def async_step_serial(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a serial port or its URL."""
        return await self._async_step_link("serial", user_input)

    async def async_step_network(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a host and port."""
        return await self._async_step_link("network", user_input)

    async def _async_step_link(
        self, link: str, user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        self._link = link
        if user_input is not None:
            self._entered[link] = user_input
            try:
                config = await self.hass.async_add_executor_job(
                    link_form.config_from_form, link, user_input
                )
            except UpsError as error:
                self._error = error
            else:
                self._configs = [config]
                await self._async_abort_if_taken()
                if forms.own_step(config.protocol):
                    self._configs = [replace(config, options={})]
                    return await self.async_step_protocol()
                return await self.async_step_detect()
        usb_devices = []
        if link == "usb":
            usb_devices = await self.hass.async_add_executor_job(list_usb_units)
            if not usb_devices:
                return self.async_abort(reason="no_usb_devices")
        protocol = self._entry.data[CONF_PROTOCOL] if self._entry else AUTO
        return await self._async_show(
            link, forms.link_schema(link, protocol, usb_devices)
        )

    async def _async_step_host(
        self, link: str, user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        self._link = link
        if user_input is not None:
            # A section that was left out keeps what it had, such as "require TLS".
            advanced = self._entered.get(link, {}).get(forms.SECTION_ADVANCED, {})
            self._entered[link] = {forms.SECTION_ADVANCED: advanced, **user_input}
            try:
                self._configs = host_form.configs_from_form(link, self._entered[link])
            except UpsError as error:
                self._error = error
            else:
                await self._async_abort_if_taken()
                if host_form.login_options(link):
                    return await self.async_step_login()
                return await self.async_step_detect()
        return await self._async_show(link, host_form.schema(link))

    async def async_step_login(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the credentials that the first form's choices call for."""
        options = host_form.login_options(self._link)
        return await self._async_step_options(host_form.STEP_LOGIN, options, user_input)

    async def async_step_protocol(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the options that a protocol needs, in the step that it names."""
        driver = DRIVERS[self._config.protocol]
        step, options = str(driver.setup_step), forms.connection_options(driver)
        return await self._async_step_options(step, options, user_input)

    async def _async_step_options(
        self, step: str, options: Iterable[Option], user_input: dict[str, Any] | None
    ) -> ConfigFlowResult:
        """Ask for some of the protocol's options, and then look for the unit."""
        asked = forms.that_apply(options, self._config)
        if user_input is not None:
            self._entered[step] = user_input
            try:
                config = forms.with_answers(self._config, asked, user_input)
                # Only the driver knows which of its options must agree.
                self._configs = [create_driver(config).config]
            except UpsError as error:
                self._error = error
            else:
                return await self.async_step_detect()
        return await self._async_show(step, forms.options_schema(asked))

    async def async_step_unit(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask which of a server's units is meant."""
        if user_input is not None:
            self._configs = [self._config.with_options(**user_input)]
            return await self.async_step_detect()
        units = {
            name: description
            for name, description in self._units.items()
            if not await self._async_is_taken(host_form.for_unit(self._config, name))
        }
        if not units:
            return self.async_abort(reason="already_configured")
        return await self._async_show(
            "unit", host_form.unit_schema(self._config, units)
        )

    async def _async_show(self, step: str, schema: probatio.Schema) -> ConfigFlowResult:
        # Before the first entry, nothing has loaded them.
        await translation.async_load_integrations(self.hass, {DOMAIN})
        shown = forms.show_error(self.hass, self._error, schema)
        shown.setdefault("description_placeholders", {})["recording"] = self._recording
        self._error, self._recording = None, ""
        return self.async_show_form(
            step_id=step,
            data_schema=self.add_suggested_values_to_schema(
                schema, self._entered.get(step)
            ),
            last_step=step == STEP_OFFER,
            **shown,
        )

    async def async_step_detect(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show progress while the port is searched."""
        if self._detection is None:
            # Not eager: a result at once would pass this form's input on to the next.
            self._detection = self.hass.async_create_task(
                self._async_detect(), eager_start=False
            )
        if not self._detection.done():
            return self.async_show_progress(
                step_id="detect",
                progress_action="detect",
                progress_task=self._detection,
                description_placeholders={"device": escape_markdown(self._where)},
            )
        detection, self._detection = self._detection, None
        try:
            self._driver = detection.result()
        except SeveralUnitsError as error:
            self._units = error.units
            self._configs = [
                c for c in self._configs if DRIVERS[c.protocol].unit_option
            ]
            return self.async_show_progress_done(next_step_id="unit")
        except UpsError as error:
            self._error = error
        except Exception:  # noqa: BLE001
            LOGGER.exception("Unexpected error on %s", self._config.name)
            self._error = UnexpectedError()
        else:
            self._configs = [self._driver.config]
            return self.async_show_progress_done(
                next_step_id="save" if self._entry else "confirm"
            )
        return self.async_show_progress_done(next_step_id=self._step_to_correct())

    @property
    def _where(self) -> str:
        """The address that is being searched."""
        return self._config.endpoint.host if self._configs[1:] else self._config.name

    def _step_to_correct(self) -> str:
        """Return the form in which the owner can mend what detection failed at."""
        link, error = self._link, self._error
        if link in host_form.LINKS and host_form.login_options(link):
            return host_form.STEP_LOGIN if isinstance(error, CredentialsError) else link
        step = forms.own_step(self._config.protocol)
        return step if step and not isinstance(error, LinkError) else link

    async def _async_detect(self) -> Driver:
        """Find the unit, or keep a recording of the attempt."""
        host = flow_host(self.hass)
        try:
            if self._link in (*host_form.LINKS, STEP_REAUTH):
                return await async_ask_host(self._configs, host)
            return await async_search_port(
                self.hass,
                self.flow_id,
                self._config,
                host,
                entry=self._entry,
                on_progress=self.async_update_progress,
            )
        except Exception as error:
            if not isinstance(error, SeveralUnitsError):
                self._recording = await async_offer_recording(
                    self.hass, self._configs, host, error
                )
            raise

    async def _async_is_taken(self, config: Config) -> bool:
        for entry in self._async_current_entries(include_ignore=False):
            if entry is not self._entry and await self.hass.async_add_executor_job(
                link_form.same_unit, entry.data, config
            ):
                return True
        return False

    async def _async_abort_if_taken(self) -> None:
        if all([await self._async_is_taken(config) for config in self._configs]):
            raise AbortFlow("already_configured")


for _step in filter(None, map(forms.own_step, DRIVERS)):
    setattr(LinkSteps, f"async_step_{_step}", LinkSteps.async_step_protocol)
