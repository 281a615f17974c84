"""Add a UPS, move one to another port, or ask for its credentials again."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, override

import probatio

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigFlowResult,
)
from homeassistant.const import (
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

from .const import CONF_ALLOW_POWER_CONTROL, CONF_IDENTITY, DOMAIN
from .helpers.markdown import escape_markdown
from .helpers.words import Words
from .protection.options import CONF_PROTECT
from .setup import forms, link_form
from .setup.connection import entry_config, entry_data
from .setup.credentials import STEP_REAUTH
from .setup.discovery import STEP_OFFER, async_watch_usb, offer_id
from .setup.link_steps import LinkSteps
from .setup.options_flow import UpsOptionsFlow
from .upswire import (
    DRIVERS,
    Config,
    Identity,
)

LINKS = ("usb", "serial", "server", "snmp", "network")
_NUT_SERVICE = "_nut._tcp.local."
_NOT_REPORTED = "\N{EM DASH}"
_CHOICES = probatio.Schema(
    {probatio.Optional(CONF_PROTECT, default=False): BooleanSelector()}
).extend(forms.options_schema([forms.POWER_CONTROL]).schema)


class UpsConfigFlow(LinkSteps, domain=DOMAIN):
    """Where each flow begins, and what becomes of the unit that was found."""

    VERSION = 1

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> UpsOptionsFlow:
        """Return the options flow."""
        return UpsOptionsFlow()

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

    @property
    def _unit_id(self) -> str | None:
        serial_number = self._driver.identity.serial_number
        return serial_number and f"{self._driver.protocol}_{serial_number}"

    async def _async_abort_if_set_up(self) -> None:
        """Refuse a unit that another entry has, by whichever link and protocol."""
        await self.async_set_unique_id(self._unit_id, raise_on_progress=False)
        serial_number = self._driver.identity.serial_number
        if serial_number and any(
            entry.data[CONF_IDENTITY]["serial_number"] == serial_number
            for entry in self._async_current_entries(include_ignore=False)
            if entry is not self._entry
        ):
            raise AbortFlow("already_configured")
        await self._async_abort_if_taken()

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
        await self._async_abort_if_set_up()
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
        """Save the new address or credentials. Ask first if the unit may differ."""
        entry, driver = self._entry, self._driver
        assert entry is not None
        old, new = Identity(**entry.data[CONF_IDENTITY]), driver.identity
        # Many units tell no serial number, and a server need not pass one on.
        comparable = old.serial_number and new.serial_number
        if comparable and old.serial_number != new.serial_number:
            return self.async_abort(reason="wrong_unit")
        await self._async_abort_if_set_up()
        before = _describe(old, DRIVERS[entry.data[CONF_PROTOCOL]].title)
        now = _describe(new, driver.title)
        if user_input is None and not comparable and before != now:
            return self.async_show_form(
                step_id="save",
                description_placeholders={"before": before, "now": now},
                last_step=True,
            )
        return self.async_update_reload_and_abort(
            entry, unique_id=self._unit_id, data_updates=entry_data(driver)
        )


def _describe(identity: Identity, protocol: str) -> str:
    """Return what tells a unit from another, as Markdown."""
    parts = (identity.manufacturer, identity.model, identity.serial_number, protocol)
    return escape_markdown(", ".join(filter(None, parts)))
