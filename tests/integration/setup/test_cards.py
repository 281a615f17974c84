"""Adding a UPS by its network card."""

import asyncio
from unittest.mock import patch

import pytest
from pytest_homeassistant_custom_component.common import get_schema_suggested_value

from custom_components.ups_direct.setup import host_form
from custom_components.ups_direct.upswire import DRIVERS
from custom_components.ups_direct.upswire.errors import CredentialsError
from simulator.snmp import CARDS, serve_snmp
from tests.clock import until

from ..common import open_form, submit
from .hosts import HOST, assert_hidden, at, fields, fill, finish, flows_from

USER = {"username": "ups", "auth_key": "first key", "priv_key": "second key"}


@pytest.fixture
async def card(serve):
    return await serve(CARDS["rfc1628"](), serve_snmp, tick=5)


async def log_in(hass, card, login, entry=None, **first):
    return await submit(hass, await fill(hass, "snmp", at(card, **first), entry), login)


def refusing():
    """Refuse the credentials, which a card can only say in version 3."""
    error = CredentialsError(device="the card")
    return patch.object(DRIVERS["snmp"], "probe", side_effect=error)


async def test_the_host_and_the_defaults_add_a_card(hass, card):
    form = await open_form(hass, "snmp")
    assert fields(form) == ["host", "port", "snmp_version"]
    assert form["data_schema"]({"host": HOST})["port"] == 161
    form = await submit(hass, form, at(card))
    assert fields(form) == ["community", "write_community"]
    confirm = await submit(hass, form, {})
    assert "writ" in confirm["description_placeholders"]["notices"]
    ups = await finish(hass, confirm, card)
    # Whoever only wants readings has nothing to repair.
    assert (ups.unit.commands, ups.repairs) == ([], {})
    assert (await fill(hass, "snmp", at(card)))["reason"] == "already_configured"


async def test_communities_are_in_no_log_or_diagnostics(hass, card, caplog):
    caplog.set_level("DEBUG", "custom_components.ups_direct")
    card.unit.read_community, card.unit.write_community = "to-read", "to-write"
    login = {"community": "to-read", "write_community": "to-write"}
    confirm = await log_in(hass, card, login)
    assert confirm["description_placeholders"]["notices"] == ""
    await assert_hidden(await finish(hass, confirm, card), caplog, *login.values())


async def test_communities_may_be_pasted_with_spaces(hass, card):
    login = {"community": "public ", "write_community": " private"}
    confirm = await log_in(hass, card, login)
    assert confirm["description_placeholders"]["notices"] == ""
    await finish(hass, confirm, card)


async def test_silence_goes_back_to_the_host_and_loses_nothing(hass, card):
    form = await log_in(hass, card, {"community": "wrong"})
    assert (form["step_id"], form["errors"]) == ("snmp", {"base": "snmp_silent"})
    form = await submit(hass, form, at(card))
    shown = get_schema_suggested_value(form["data_schema"].schema, "community")
    assert shown == "wrong"
    await finish(hass, await submit(hass, form, {"community": "public"}), card)


async def test_a_device_that_is_no_ups_is_named(hass, serve):
    form = await log_in(hass, await serve(CARDS["no-ups"](), serve_snmp), {})
    assert form["errors"] == {"base": "snmp_not_a_ups"}


async def test_version_3_asks_for_its_user_and_checks_each_field(hass, card):
    form = await fill(hass, "snmp", at(card, snmp_version="3"))
    assert fields(form) == [
        *("username", "auth_protocol", "auth_key", "priv_protocol", "priv_key")
    ]
    form = await submit(hass, form, {})
    assert form["errors"] == {"username": "missing_value"}
    form = await submit(hass, form, USER | {"priv_key": "hush"})
    assert form["errors"] == {"priv_key": "invalid_value"}
    assert "hush" not in str(form["description_placeholders"])
    with refusing():
        form = await submit(hass, form, USER)
    assert form["step_id"] == "login"
    assert form["errors"] == {"base": "credentials_refused"}


async def test_a_refusal_after_a_lost_link_asks_for_the_credentials(hass, card):
    ups = await finish(hass, await log_in(hass, card, {}), card)
    card.silent = True
    await until(lambda: ups.state("sensor.status") == "unavailable", within=30, step=1)
    assert flows_from(hass, "reauth") == []
    with refusing():
        await until(lambda: flows_from(hass, "reauth"), within=60, step=1)
    [flow] = flows_from(hass, "reauth")
    assert fields(await submit(hass, flow, None)) == ["community", "write_community"]

    card.silent, card.unit.read_community = False, "newer"
    result = await submit(hass, flow, {"community": "newer"})
    assert result["reason"] == "reauth_successful"
    await asyncio.sleep(5)
    assert ups.state("sensor.status") == "online"


async def test_a_card_at_a_new_address_keeps_its_communities(hass, card, serve):
    ups = await finish(hass, await log_in(hass, card, {"community": "private"}), card)
    moved = await serve(CARDS["rfc1628"](), serve_snmp, tick=5)
    form = await fill(hass, "snmp", at(moved), ups.entry)
    shown = get_schema_suggested_value(form["data_schema"].schema, "community")
    result = await submit(hass, form, {"community": shown})
    assert result["reason"] == "reconfigure_successful"
    await hass.async_block_till_done()
    assert ups.state("sensor.status") == "online"
    assert ups.entry.data["device"] == f"udp://{HOST}:{moved.port}"
    assert ups.entry.data["connection"]["community"] == "private"


@pytest.mark.parametrize("typed", ["::1", "[::1]", "snmp://[::1]"])
def test_an_ipv6_address_needs_no_brackets(typed):
    [config] = host_form.configs_from_form("snmp", {"host": typed, "port": 1161})
    assert config.name == "snmp://[::1]:1161"
