"""Adding a UPS that a NUT or apcupsd server has."""

import asyncio
from ipaddress import ip_address

import pytest
from pytest_homeassistant_custom_component.common import get_schema_suggested_value

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.upswire import DRIVERS
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo
from homeassistant.loader import async_get_zeroconf
from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.nut import NutUnit, User, self_signed, serve_nut
from tests.clock import until

from ..common import submit
from .hosts import HOST, assert_hidden, at, fields, fill, finish, flows_from

SERVICE = "_nut._tcp.local."
LOGIN = {"username": "monuser", "password": "secret"}


@pytest.fixture
async def nut(serve):
    return await serve(NutUnit(), serve_nut, tick=5)


@pytest.fixture
async def servers(serve, nut, monkeypatch):
    """Serve both protocols, each on what is now its usual port."""
    other = ApcupsdUnit(serial_number="OTHER1")
    both = {"nut": nut, "apcupsd": await serve(other, serve_apcupsd, tick=5)}
    for protocol, server in both.items():
        monkeypatch.setattr(DRIVERS[protocol], "default_port", server.port)
    return both


@pytest.fixture
async def two_units(serve):
    units = {"rack": NutUnit(), "desk": NutUnit(model="Desk", serial_number="D1")}
    units["desk"].description = "<b>Under</b> the desk"
    return await serve(units, serve_nut, tick=5)


async def add(hass, server, **answers):
    return await finish(hass, await fill(hass, "server", at(server, **answers)), server)


@pytest.mark.parametrize(("up", "down"), [("nut", "apcupsd"), ("apcupsd", "nut")])
async def test_the_host_alone_finds_whichever_server_runs(hass, servers, up, down):
    await servers[down].unplug()
    confirm = await fill(hass, "server", {"host": f" {HOST} "})
    assert "stays in charge" in confirm["description_placeholders"]["notices"]
    ups = await finish(hass, confirm, servers[up])
    assert ups.entry.unique_id == f"{up}_{ups.unit.serial_number}"
    assert ups.unit.commands == []


async def test_apcupsd_is_found_on_any_port_and_keeps_no_password(hass, serve):
    ups = await add(hass, await serve(ApcupsdUnit(), serve_apcupsd), **LOGIN)
    assert (ups.entry.data["protocol"], ups.entry.data["connection"]) == ("apcupsd", {})


async def test_the_second_server_of_a_host_can_be_added_too(hass, servers):
    await add(hass, servers["apcupsd"])
    assert list(servers["nut"].requests) == []
    confirm = await fill(hass, "server", {"host": HOST})
    assert (await finish(hass, confirm, servers["nut"])).entry.data["protocol"] == "nut"


@pytest.mark.parametrize("typed", ["{}:{}", "NUT://{}:{}/", "{}:{}/ups"])
async def test_the_host_may_be_typed_with_its_port_or_as_a_url(hass, nut, typed):
    confirm = await fill(hass, "server", {"host": typed.format(HOST, nut.port)})
    assert (await finish(hass, confirm, nut)).entry.data["protocol"] == "nut"


@pytest.mark.parametrize(
    "typed", [" ", "my nas", "http://nas/", "nas:99999", "me:hush@nas", "/dev/ttyS0"]
)
async def test_what_is_no_host_is_refused_and_can_be_mended(hass, nut, typed):
    form = await fill(hass, "server", {"host": typed})
    assert form["errors"] == {"base": "invalid_host"}
    assert "hush" not in str(form["description_placeholders"])
    await finish(hass, await submit(hass, form, at(nut)), nut)


async def test_a_server_that_listens_only_to_itself_is_explained(hass, servers):
    for server in servers.values():
        await server.unplug()
    form = await fill(hass, "server", {"host": HOST})
    assert form["errors"] == {"base": "server_not_listening"}
    await servers["nut"].plug()
    await finish(hass, await submit(hass, form, {"host": HOST}), servers["nut"])


async def test_a_list_of_permitted_addresses_is_blamed_not_the_password(hass, servers):
    servers["nut"].address_allowed = False
    await servers["apcupsd"].unplug()
    form = await fill(hass, "server", {"host": HOST, **LOGIN})
    assert form["errors"] == {"base": "address_not_allowed"}


async def test_the_error_is_that_of_the_server_that_answered(hass, servers):
    await servers["nut"].unplug()
    servers["apcupsd"].unit.linked = False
    form = await fill(hass, "server", {"host": HOST})
    assert form["errors"] == {"base": "stale_data"}


@pytest.mark.parametrize("protocol", ["nut", "apcupsd"])
@pytest.mark.parametrize("usual_port", [True, False])
async def test_a_server_typed_under_network_is_recognised(
    hass, servers, monkeypatch, clock, protocol, usual_port
):
    server, start = servers[protocol], clock.now
    if not usual_port:
        monkeypatch.setattr(DRIVERS[protocol], "default_port", None)
    form = await fill(hass, "network", at(server))
    assert form["errors"] == {"base": "server_at_address"}
    assert form["description_placeholders"]["url"] == server.address
    assert clock.now - start < (2 if usual_port else 45)


async def test_each_unit_of_a_server_is_offered_until_it_is_set_up(hass, two_units):
    def choices(form):
        return form["data_schema"].schema["ups_name"].config["options"]

    form = await fill(hass, "server", at(two_units))
    assert [each["label"] for each in choices(form)] == [
        "rack (Simulated UPS)",
        "desk (<b>Under</b> the desk)",
    ]
    desk = await finish(hass, await submit(hass, form, {"ups_name": "desk"}), two_units)
    assert desk.entry.title == "Desk"

    form = await fill(hass, "server", at(two_units))
    assert [each["value"] for each in choices(form)] == ["rack"]
    await finish(hass, await submit(hass, form, {}), two_units)
    assert (await fill(hass, "server", at(two_units)))["reason"] == "already_configured"


async def test_a_url_works_in_the_serial_form_too(hass, two_units):
    form = await fill(hass, "serial", {"device": two_units.address})
    ups = await finish(hass, await submit(hass, form, {}), two_units)
    assert ups.entry.data["connection"] == {"ups_name": "rack"}


async def test_a_name_that_the_server_lacks_lists_those_it_has(hass, two_units):
    form = await fill(hass, "server", at(two_units, advanced={"ups_name": "attic"}))
    assert form["errors"] == {"base": "unknown_unit"}
    assert form["description_placeholders"]["units"] == "rack, desk"


async def test_a_unit_without_a_serial_number_is_not_added_twice(hass, nut):
    nut.unit.overrides = {"ups.serial": None, "device.serial": None}
    assert (await add(hass, nut)).entry.unique_id is None
    assert (await fill(hass, "server", at(nut)))["reason"] == "already_configured"


async def test_a_wrong_password_is_refused_and_none_is_shown(hass, nut, caplog):
    caplog.set_level("DEBUG", "custom_components.ups_direct")
    nut.users = {"watcher": User("right horse")}
    form = await fill(hass, "server", at(nut, username="watcher", password="wrong cow"))
    assert (form["step_id"], form["errors"]) == ("server", {"base": "login_refused"})
    answers = at(nut, username="watcher", password="right horse")
    ups = await finish(hass, await submit(hass, form, answers), nut)
    await assert_hidden(ups, caplog, "wrong cow", "right horse")


async def test_a_changed_password_is_asked_for_while_reading_goes_on(hass, nut):
    ups = await finish(
        hass, await fill(hass, "server", at(nut, **LOGIN)), nut, protect=True
    )
    nut.users = {"monuser": User("newer")}
    nut.drop_clients()
    await until(lambda: flows_from(hass, "reauth"), within=40, step=1)
    await asyncio.sleep(60)
    assert ups.state("sensor.status") == "online"
    [flow] = flows_from(hass, "reauth")

    form = await submit(hass, flow, LOGIN)
    assert form["errors"] == {"base": "login_refused"}
    assert fields(form) == ["username", "password"]
    result = await submit(hass, form, LOGIN | {"password": "newer"})
    assert result["reason"] == "reauth_successful"
    assert ups.entry.data["connection"]["ups_name"] == "ups"
    await until(lambda: nut.logins() == 1, within=10, step=1)
    assert flows_from(hass, "reauth") == []


async def test_the_request_goes_away_when_the_old_password_works_again(hass, nut):
    ups = await add(hass, nut, **LOGIN)
    users, nut.users = nut.users, {}
    await ups.reload()
    await until(lambda: flows_from(hass, "reauth"), within=5)
    nut.users = users
    await nut.unplug()
    await asyncio.sleep(10)
    await nut.plug()
    await until(lambda: not flows_from(hass, "reauth"), within=60, step=1)


async def test_encryption_once_seen_stays_required_until_the_owner_ends_it(hass, nut):
    ups = await add(hass, nut, **LOGIN)
    nut.tls = await hass.async_add_executor_job(self_signed)
    nut.drop_clients()
    await until(lambda: ups.entry.data["connection"]["require_tls"], within=20, step=1)

    nut.tls, nut.plain_passwords = None, 0
    await ups.reload()
    form = await fill(hass, "server", at(nut, **LOGIN), ups.entry)
    assert (form["errors"], nut.plain_passwords) == ({"base": "encryption_lost"}, 0)
    answers = at(nut, **LOGIN, advanced={"require_tls": False})
    assert (await submit(hass, form, answers))["reason"] == "reconfigure_successful"
    await until(lambda: ups.state("sensor.status") == "online", within=10)


async def test_reconfiguring_keeps_the_unit_and_refuses_another(hass, two_units):
    ups = await add(hass, two_units, advanced={"ups_name": "desk"})
    form = await fill(hass, "server", {"host": "my nas"}, ups.entry)
    result = await submit(hass, form, at(two_units, **LOGIN))
    assert result["reason"] == "reconfigure_successful"
    await hass.async_block_till_done()
    stored = LOGIN | {"ups_name": "desk", "require_tls": False}
    assert ups.entry.data["connection"] == stored

    other = at(two_units, advanced={"ups_name": "rack"})
    assert (await fill(hass, "server", other, ups.entry))["reason"] == "wrong_unit"


@pytest.mark.parametrize(
    ("serial_number", "reason"),
    [
        ("AS2042000001", "reconfigure_successful"),
        (None, "reconfigure_successful"),
        ("ANOTHER1", "wrong_unit"),
    ],
)
async def test_a_ups_moves_from_its_cable_to_a_server(
    hass, install, nut, serial_number, reason
):
    ups = await install("apc-smt")
    status = ups.entity_id("sensor.status")
    nut.unit.overrides = dict.fromkeys(("ups.serial", "device.serial"), serial_number)
    result = await fill(hass, "server", at(nut), ups.entry)
    if serial_number is None:
        assert result["step_id"] == "save"
        result = await submit(hass, result, {})
    assert result["reason"] == reason
    await hass.async_block_till_done()
    assert hass.states.get(status).state == "online"
    assert (ups.entry.data["protocol"] == "nut") is (reason != "wrong_unit")


async def announce(hass, server):
    address = ip_address(HOST)
    info = ZeroconfServiceInfo(
        address, [address], server.port, "Attic.local.", SERVICE, f"a.{SERVICE}", {}
    )
    return await hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "zeroconf"}, data=info
    )


async def test_an_announced_server_is_offered_and_not_contacted_unasked(hass, nut):
    assert {"domain": DOMAIN} in (await async_get_zeroconf(hass))[SERVICE]
    form = await announce(hass, nut)
    assert (await announce(hass, nut))["reason"] == "already_in_progress"
    [offer] = flows_from(hass, "zeroconf")
    assert offer["context"]["title_placeholders"] == {"name": "attic (NUT)"}
    assert list(nut.requests) == []

    schema = form["data_schema"].schema
    shown = {key: get_schema_suggested_value(schema, key) for key in ("host", "port")}
    await finish(hass, await submit(hass, form, shown), nut)
    assert (await announce(hass, nut))["reason"] == "already_configured"


async def test_an_ignored_server_is_not_offered_but_can_be_added(hass, nut):
    await announce(hass, nut)
    [offer] = flows_from(hass, "zeroconf")
    await hass.config_entries.flow.async_init(
        DOMAIN,
        context={"source": "ignore"},
        data={"unique_id": offer["context"]["unique_id"], "title": "attic"},
    )
    assert (await announce(hass, nut))["reason"] == "already_configured"
    await add(hass, nut)
