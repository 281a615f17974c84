"""Add a UPS, move one to another port, or ask for its credentials again."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any, override

import probatio

from homeassistant.config_entries import (
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlowResult,
)
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_NAME,
    CONF_PORT,
    CONF_PROTOCOL,
)
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import translation
from homeassistant.helpers.selector import BooleanSelector, TextSelector
from homeassistant.helpers.service_info.usb import UsbServiceInfo
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo

from .const import CONF_ALLOW_POWER_CONTROL, CONF_IDENTITY, DOMAIN, LOGGER
from .helpers.errors import UnexpectedError
from .helpers.markdown import escape_markdown
from .helpers.words import Words
from .protection.options import CONF_PROTECT
from .setup import forms, host_form, link_form
from .setup.connection import entry_config, entry_data, flow_host
from .setup.credentials import STEP_REAUTH
from .setup.discovery import STEP_OFFER, async_watch_usb, offer_id
from .setup.options_flow import UpsOptionsFlow
from .setup.recording import async_offer_recording
from .setup.takeover.steps import TakeoverSteps
from .upswire import (
    AUTO,
    DRIVERS,
    Config,
    Driver,
    Host,
    UpsError,
    connect,
    create_driver,
)
from .upswire.discovery.detection import connect_first
from .upswire.discovery.listing import list_usb_units
from .upswire.errors import CredentialsError, LinkError, SeveralUnitsError
from .upswire.model.parameters import Option

LINKS = ("usb", "serial", "server", "snmp", "network")
_NUT_SERVICE = "_nut._tcp.local."
_NOT_REPORTED = "\N{EM DASH}"
_CHOICES = probatio.Schema(
    {probatio.Optional(CONF_PROTECT, default=False): BooleanSelector()}
).extend(forms.options_schema([forms.POWER_CONTROL]).schema)


class UpsConfigFlow(TakeoverSteps, domain=DOMAIN):
    """A link's form or an offer, detection with progress, and what was found."""

    VERSION = 1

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

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> UpsOptionsFlow:
        """Return the options flow."""
        return UpsOptionsFlow()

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

    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask how the UPS is connected."""
        async_watch_usb(self.hass)
        options = [*self._takeover_menu(), *LINKS]
        return self.async_show_menu(step_id="user", menu_options=options)

    @override
    async def async_step_zeroconf(
        self, discovery_info: ZeroconfServiceInfo
    ) -> ConfigFlowResult:
        """Offer a NUT server. Nothing is sent to it until the owner agrees.

        Home Assistant's own announcement starts the watch for USB units: before there
        is an entry, nothing else would load this integration.
        """
        async_watch_usb(self.hass)
        if discovery_info.type != _NUT_SERVICE:
            return self.async_abort(reason="watching_usb")
        name, port = discovery_info.hostname.rstrip(".").lower(), discovery_info.port
        await self.async_set_unique_id(f"server_{name}:{port}")
        self._abort_if_unique_id_configured()
        short_name = name.removesuffix(".local")
        hosts = {name, short_name, *discovery_info.addresses}
        entries = self._async_current_entries(include_ignore=False)
        if any(link_form.is_at(entry.data, hosts, port) for entry in entries):
            return self.async_abort(reason="already_configured")
        self.context["title_placeholders"] = {CONF_NAME: f"{short_name} (NUT)"}
        self._entered["server"] = {CONF_HOST: discovery_info.host, CONF_PORT: port}
        return await self.async_step_server()

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask how the UPS is connected now."""
        self._entered = link_form.forms_of(self._get_reconfigure_entry().data)
        return self.async_show_menu(step_id="reconfigure", menu_options=LINKS)

    async def async_step_reauth(
        self, entry_data: Mapping[str, Any]
    ) -> ConfigFlowResult:
        """Begin to replace credentials that are refused."""
        self._link, self._configs = STEP_REAUTH, [entry_config(entry_data, {})]
        self._entered[STEP_REAUTH] = dict(self._config.options)
        return await self.async_step_reauth_confirm()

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

    @override
    async def async_step_usb(
        self, discovery_info: UsbServiceInfo | dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Offer a unit that was plugged in, or from the menu, ask for one."""
        if not isinstance(discovery_info, UsbServiceInfo):
            return await self._async_step_link("usb", discovery_info)
        await self.async_set_unique_id(offer_id(discovery_info.device))
        self._abort_if_unique_id_configured()
        self._link, self._configs = STEP_OFFER, [Config(discovery_info.device)]
        name = discovery_info.description or self._config.name
        self.context["title_placeholders"] = {CONF_NAME: name}
        return await self.async_step_offer()

    async def async_step_offer(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask all that is asked, so that the unit is added as soon as it answers."""
        if user_input is not None:
            self._entered[STEP_OFFER] = user_input
            await self._async_abort_if_taken()
            return await self.async_step_detect()
        return await self._async_show(STEP_OFFER, _CHOICES)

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
            return await self._async_connect(host)
        except Exception as error:
            if not isinstance(error, SeveralUnitsError):
                self._recording = await async_offer_recording(
                    self.hass, self._configs, host, error
                )
            raise

    async def _async_connect(self, host: Host) -> Driver:
        """Find the unit. A server or a card can be asked while its entry goes on."""
        if self._link not in (*host_form.LINKS, STEP_REAUTH):
            return await self._async_detect_on_port(host)
        driver = await connect_first(self._configs, host)
        refusal = driver.login_error
        await driver.close()
        if refusal:
            raise refusal
        return driver

    async def _async_detect_on_port(self, host: Host) -> Driver:
        """Find the unit, with the entry being reconfigured off its port meanwhile."""
        entries, entry = self.hass.config_entries, self._entry
        holds_port = entry is not None and await self.hass.async_add_executor_job(
            link_form.same_port, entry.data[CONF_DEVICE], self._config.device
        )
        try:
            if entry and holds_port:
                await entries.async_unload(entry.entry_id)
            driver = await connect(self._config, host, self.async_update_progress)
            await driver.close()
        finally:
            # Here and not in a later step, which never comes if the dialog is closed.
            if entry and holds_port:
                entries.async_schedule_reload(entry.entry_id)
        return driver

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

    @property
    def _unit_id(self) -> str | None:
        serial_number = self._driver.identity.serial_number
        return serial_number and f"{self._driver.protocol}_{serial_number}"

    async def _async_notices(self) -> str:
        """Return what the driver has to tell the owner, in paragraphs."""
        hass, notices = self.hass, self._driver.snapshot.notices
        # Before the first entry, nothing has loaded them.
        await translation.async_load_integrations(hass, {DOMAIN})
        keys = [f"notice_{each.key}" for each in notices]
        if self._driver.follows_server:
            keys.append("setup_server_in_charge")
        return "\n\n".join(map(Words(hass), keys))

    @override
    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the unit, and offer protection and power control."""
        driver, identity = self._driver, self._driver.identity
        await self.async_set_unique_id(self._unit_id, raise_on_progress=False)
        self._abort_if_unique_id_configured()
        await self._async_abort_if_taken()
        if self._needs_takeover_review():
            return await self.async_step_takeover_review()
        name = self._takeover_name or identity.model or "UPS"
        notices = {"notices": await self._async_notices()}
        if answers := self._entered.get(STEP_OFFER, user_input):
            return self.async_create_entry(
                title=answers.get(CONF_NAME, "").strip() or name,
                # An offer skips the form that would have told.
                description="notices"
                if driver.snapshot.notices and not user_input
                else None,
                description_placeholders=notices,
                data=entry_data(driver)
                | self._takeover_data(power_control=answers[CONF_ALLOW_POWER_CONTROL]),
                options={
                    key: answers[key]
                    for key in (CONF_PROTECT, CONF_ALLOW_POWER_CONTROL)
                },
            )
        found = {
            "protocol": driver.title,
            "device": driver.config.name,
            **asdict(identity),
        }
        return self.async_show_form(
            step_id="confirm",
            data_schema=probatio.Schema(
                {probatio.Required(CONF_NAME, default=name): TextSelector()}
            ).extend(_CHOICES.schema),
            description_placeholders={
                key: escape_markdown(text or _NOT_REPORTED)
                for key, text in found.items()
            }
            | notices,
            last_step=True,
        )

    async def async_step_save(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Save the new address or credentials, unless the unit is another."""
        entry, driver = self._entry, self._driver
        assert entry is not None
        await self.async_set_unique_id(self._unit_id, raise_on_progress=False)
        if entry.unique_id and entry.data[CONF_PROTOCOL] == driver.protocol:
            self._abort_if_unique_id_mismatch(reason="wrong_unit")
        else:
            # A server or a card need not pass on the serial number that a cable gave.
            known = entry.data[CONF_IDENTITY]["serial_number"]
            if known and driver.identity.serial_number not in (None, known):
                return self.async_abort(reason="wrong_unit")
            self._abort_if_unique_id_configured()
        await self._async_abort_if_taken()
        return self.async_update_reload_and_abort(
            entry, unique_id=self._unit_id, data_updates=entry_data(driver)
        )


for _step in filter(None, map(forms.own_step, DRIVERS)):
    setattr(UpsConfigFlow, f"async_step_{_step}", UpsConfigFlow.async_step_protocol)
