"""Sharing a UPS with NUT's clients."""

import asyncio
from contextlib import AsyncExitStack
import errno
import json
import socket

import pytest

from custom_components.ups_direct.diagnostics import async_get_config_entry_diagnostics
from custom_components.ups_direct.upswire.server import Server
from harness.process import HOST, free_port, is_listening
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE, EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers.json import json_dumps
from simulator.megatec import MegatecUnit
from tests.clock import until
from tests.upswire.server.rig import Client

from ..common import ONE_OF_EACH, open_form, submit

PROTECT = {
    "protect": True,
    "protect_after": {"seconds": 20},
    "protect_host_action": [{"event": "host_stopped"}],
}


@pytest.fixture
def port(socket_enabled):
    return free_port()


@pytest.fixture
def share(port):
    async def share(ups, **options):
        place = {"share_address": HOST, "share_port": port}
        return await ups.set_options(share=True, **place | options)

    return share


@pytest.fixture
async def connect(_integration, port):
    async with AsyncExitStack() as stack:
        yield lambda to=port: Client.connect(stack, to)


@pytest.fixture
async def secondary(ups, share, connect):
    """Share the unit, and log in to it."""
    await share(ups)
    client = await connect()
    assert await client.log_in() == "OK"
    return client


@pytest.fixture
def stops(hass):
    """Return a list that grows whenever the host is told to stop."""
    events = []
    hass.bus.async_listen("host_stopped", events.append)
    return events


async def poll(client, seconds):
    """Return each change of status, as a client that asks five times a second sees."""
    seen = []
    for _ in range(seconds * 5):
        if [status := await client.status()] != seen[-1:]:
            seen.append(status)
        await asyncio.sleep(0.2)
    return seen


async def test_it_is_off_until_asked_for_and_then_on_every_address(ups, monkeypatch):
    asked = []

    async def listen(server, *endpoint):
        asked.append(endpoint)

    monkeypatch.setattr(Server, "listen", listen)
    await ups.set_options(status_interval=2)
    assert (asked, ups.entity_id("sensor.share_clients")) == ([], None)
    await ups.set_options(share=True)
    assert set(asked) == {(None, 3493)}


@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_a_client_follows_each_protocol(install, share, connect, model):
    ups = await install(model)
    await share(ups)
    client = await connect()
    found = await client.variables("qnapups")
    assert found["ups.status"].startswith("OL")
    assert float(found["battery.charge"]) == float(ups.state("sensor.battery_charge"))
    await ups.set_mains(False, then_wait=5)
    assert await client.status() == "OB"


async def test_the_owner_sees_who_is_logged_in(ups, secondary, connect):
    other = await connect()
    assert await other.log_in() == "OK"
    ups.server.silent = True
    await asyncio.sleep(15)
    sensor = ups.get("sensor.share_clients")
    assert (sensor.state, sensor.attributes["addresses"]) == ("2", [HOST, HOST])
    assert await secondary.status() == "DATA-STALE"
    other.hang_up()
    await asyncio.sleep(2)
    assert ups.state("sensor.share_clients") == "1"


async def test_a_self_test_is_no_outage(ups, secondary):
    await ups.act("button.start_test", "press")
    assert await poll(secondary, 15) == ["OL"]


@pytest.mark.parametrize(("mains", "status"), [(True, "OL"), (False, "OB")])
async def test_a_reload_keeps_connections_and_status(ups, secondary, mains, status):
    await ups.set_mains(mains)
    polling = asyncio.create_task(poll(secondary, 20))
    await ups.reload()
    await ups.set_options(status_interval=2, share_password="new")
    assert await polling == [status]
    assert ups.state("sensor.share_clients") == "1"


async def test_reconfiguring_on_battery_keeps_them_too(hass, ups, secondary):
    await ups.set_mains(False)
    polling = asyncio.create_task(poll(secondary, 80))
    form = await open_form(hass, "serial", ups.entry)
    result = await submit(hass, form, {"device": ups.server.address})
    assert result["reason"] == "reconfigure_successful"
    assert await polling == ["OB"]


@pytest.mark.parametrize(
    ("options", "then"), [({}, "DATA-STALE"), (PROTECT, "FSD OB LB")]
)
async def test_a_link_lost_on_battery_keeps_the_status_until_shutdown_is_due(
    ups, secondary, options, then
):
    await ups.set_options(**options | {"protect_after": {"minutes": 5}})
    await ups.set_mains(False)
    ups.server.silent = True
    assert await poll(secondary, 30) == ["OB"]
    assert await poll(secondary, 25) == ["OB", then]


async def test_without_protection_nothing_is_announced(ups, secondary):
    ups.unit.charge = 10
    await ups.set_mains(False)
    assert await poll(secondary, 20) == ["OB LB"]
    assert (ups.state("binary_sensor.shutdown_due"), ups.unit.commands) == ("on", [])


@pytest.mark.parametrize(("leaves", "waited"), [(True, 5), (False, 15)])
async def test_the_ups_and_the_host_wait_for_a_secondary(
    ups, secondary, stops, leaves, waited
):
    await ups.set_options(**PROTECT)
    ups.unit.set_mains(False)
    await until(lambda: ups.state("sensor.protection") == "stopping", 30, step=0.1)
    ups.unit.set_mains(True)
    assert await poll(secondary, 5) == ["FSD OB LB"]
    assert (ups.unit.commands, stops) == ([], [])
    if leaves:
        secondary.hang_up()
    armed_after = 5 + await until(lambda: ups.unit.shutdown_active, 20, step=0.1)
    assert (armed_after, stops) == (pytest.approx(waited + 1.5, abs=1.5), [])
    await until(lambda: stops, 10, step=0.1)


async def test_machines_left_off_by_turning_protection_off_are_named(ups, secondary):
    await ups.set_options(**PROTECT)
    ups.unit.set_mains(False)
    await until(lambda: ups.state("sensor.protection") == "stopping", 30, step=0.1)
    assert await poll(secondary, 3) == ["FSD OB LB"]
    await ups.set_options(protect=False)
    await ups.set_mains(True, then_wait=20)
    assert HOST in ups.repairs["followers_off"]["addresses"].replace("\\", "")
    await ups.act("button.rehearse", "press")
    assert list(ups.repairs) == ["followers_off"]


async def test_the_forced_shutdown_outlives_a_reload_and_a_restart(
    ups, secondary, connect, port
):
    await ups.set_options(**PROTECT)
    await ups.set_mains(False, then_wait=24)
    polling = asyncio.create_task(poll(secondary, 3))
    await ups.reload()
    assert await polling == ["FSD OB LB"]

    # Disabling drops the listener and all that it knew, as a restart does.
    entries = ups.hass.config_entries
    await entries.async_set_disabled_by(ups.entry.entry_id, ConfigEntryDisabler.USER)
    assert await secondary.line() == ""
    await entries.async_set_disabled_by(ups.entry.entry_id, None)
    assert await (await connect()).status() == "FSD OB LB"


async def test_clients_are_answered_until_home_assistant_has_closed(hass, secondary):
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await hass.async_block_till_done()
    assert await secondary.status() == "OL"
    hass.bus.async_fire(EVENT_HOMEASSISTANT_CLOSE)
    assert await secondary.line() == ""


@pytest.mark.parametrize("how", ["option", "unload", "unload on battery", "remove"])
async def test_the_port_is_freed(hass, ups, secondary, port, how):
    await ups.set_mains(how == "unload")
    if how == "option":
        await ups.set_options(share=False)
        assert ups.entity_id("sensor.share_clients") is None
    elif how == "remove":
        await hass.config_entries.async_remove(ups.entry.entry_id)
    else:
        await ups.unload()
    if how == "unload on battery":
        assert await poll(secondary, 58) == ["OB", "DATA-STALE"]
    assert await secondary.line() == ""
    assert not await is_listening(port)


async def test_another_port_or_name_moves_the_share(ups, secondary, connect, port):
    other = free_port()
    await ups.set_options(share_port=other, share_name=" rack ")
    assert (await secondary.line(), await is_listening(port)) == ("", False)
    assert await (await connect(other)).status("rack") == "OL"


async def test_two_units_share_a_port_and_the_first_is_qnaps(
    ups, install, share, connect
):
    second = await install(MegatecUnit(model="Other"), name="Second")
    await share(second, share_name="rack")
    client = await connect()
    assert await client.log_in("rack") == "OK"

    for options, name, reason in (
        ({"share_name": "RACK"}, "UPS name", "another UPS has that name"),
        ({"share_address": ""}, "Listen address", "give the same address"),
    ):
        texts = (await share(ups, **options))["description_placeholders"]
        assert (texts["name"], reason in texts["reason"]) == (name, True)
    await share(ups)
    await second.set_mains(False)
    names = ("ups", "qnapups", "rack")
    assert [await client.status(name) for name in names] == ["OL", "OL", "OB"]
    await ups.set_options(share=False)
    assert [await client.status(name) for name in names] == ["UNKNOWN-UPS", "OB", "OB"]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"share_name": "my ups"}, "UPS name"),
        ({"share_address": "my server"}, "Listen address"),
        ({"share_port": 3493.5}, "Port"),
    ],
)
async def test_a_bad_value_is_named_and_not_saved(ups, share, options, name):
    form = await share(ups, **options)
    assert form["errors"] == dict.fromkeys(options, "invalid_value")
    assert form["description_placeholders"]["name"] == name
    assert "share" not in ups.entry.options


async def test_a_port_in_use_is_a_form_error(ups, share, port):
    with socket.create_server((HOST, port)):
        form = await share(ups)
    assert form["errors"] == {"base": "port_in_use"}
    assert form["description_placeholders"]["port"] == str(port)
    assert "share" not in ups.entry.options


async def test_a_port_taken_later_is_a_repair_that_clears(ups, share, connect, port):
    await share(ups)
    await ups.unload()
    await ups.hass.async_block_till_done()
    with socket.create_server((HOST, port)):
        await ups.reload()
        assert (await ups.set_options(status_interval=2))["type"] == "create_entry"
        await asyncio.sleep(25)
        assert ups.repairs["port_in_use"]["port"] == str(port)
        assert ups.state("sensor.status") == "online"
    await asyncio.sleep(11)
    assert (await (await connect()).status(), ups.repairs) == ("OL", {})


async def test_an_address_that_has_gone_is_a_repair(hass, ups, share, monkeypatch):
    async def create_server(*_, **__):
        raise OSError(errno.EADDRNOTAVAIL, "")

    await share(ups)
    await ups.unload()
    await hass.async_block_till_done()
    monkeypatch.setattr(hass.loop, "create_server", create_server)
    await ups.reload()
    assert ups.repairs["cannot_listen"]["reason"] == "Cannot assign requested address"
    await ups.set_options(share=False)
    assert ups.repairs == {}


async def test_the_password_is_checked_and_never_shown(ups, share, connect, caplog):
    caplog.set_level("DEBUG", "custom_components.ups_direct")
    await share(ups, share_username="nas-user", share_password="Zx9!qK")
    client = await connect()
    assert await client.log_in("ups", "nas-user", "Zx9!qK-") == "ERR ACCESS-DENIED"
    assert await client.log_in("ups", "nas-user", "Zx9!qK") == "OK"
    found = json_dumps(await async_get_config_entry_diagnostics(ups.hass, ups.entry))
    assert json.loads(found)["options"]["share"] is True
    assert not [text for text in ("Zx9", "nas-user", HOST) if text in found]
    assert f"{HOST} logged in to ups" in caplog.text
    assert "Zx9" not in caplog.text


async def test_another_form_leaves_sharing_as_it_is(ups, secondary):
    await ups.set_options(status_interval=2)
    assert (ups.entry.options["share"], await secondary.status()) == (True, "OL")


async def test_a_refused_login_is_a_repair_until_the_password_fits(ups, share, connect):
    await share(ups, share_password="other")
    assert await (await connect()).log_in() == "ERR ACCESS-DENIED"
    await asyncio.sleep(1)
    addresses = ups.repairs["share_login_refused"]["addresses"]
    assert addresses.replace("\\", "") == HOST
    await share(ups, share_password="secret")
    await asyncio.sleep(1)
    assert (ups.repairs, ups.state("sensor.share_clients")) == ({}, "1")


async def test_commands_are_shared_only_with_a_password(ups, share, connect):
    refused = await share(ups, share_commands=True)
    assert refused["description_placeholders"]["reason"] == "it needs a password"
    await share(ups, share_commands=True, share_password="secret")
    client = await connect()
    assert await client.log_in() == "OK"
    assert await client.ask("INSTCMD ups test.battery.start.quick") == "OK"
    await until(lambda: ups.state("sensor.status") == "testing", within=5)
