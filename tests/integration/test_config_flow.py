"""Adding a UPS, and moving it to another port."""

import asyncio
import errno
import socket
from unittest.mock import patch

import pytest
from pytest_homeassistant_custom_component.common import get_schema_suggested_value

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.setup.link_form import same_unit
from custom_components.ups_direct.upswire import Config
from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import entity_registry as er
from simulator.apc import smt, srt
from simulator.megatec import MegatecUnit
from simulator.newave import NewaveUnit
from simulator.nut import NutUnit, serve_nut
from simulator.server import serve_hid, serve_pty
from simulator.xcp import unit_9355
from tests.clock import until

from .common import (
    ENVELOPE,
    MODELS,
    OTHER_ENVELOPE,
    Installed,
    add_ups,
    host_and_port,
    open_form,
    submit,
)

CONFIRM = {"name": "Rack", "allow_power_control": False}


async def fill(hass, link, answers, entry=None):
    return await submit(hass, await open_form(hass, link, entry), answers)


async def finish(hass, result):
    """Confirm, and return the entry once it shows the UPS."""
    assert result["step_id"] == "confirm", result
    entry = (await submit(hass, result, CONFIRM))["result"]
    await hass.async_block_till_done()
    assert hass.states.get("sensor.rack_status").state == "online"
    return entry


def shown(form, key):
    return get_schema_suggested_value(form["data_schema"].schema, key)


async def test_a_unit_on_a_serial_port_is_found_shown_and_added(hass, serve):
    server = await serve(MegatecUnit(), serve_pty)
    form = await open_form(hass, "serial")
    flows = hass.config_entries.flow
    progress = await flows.async_configure(
        form["flow_id"], {"device": f"  {server.address} "}
    )
    assert progress["type"] is FlowResultType.SHOW_PROGRESS
    confirm = await submit(hass, progress, None)
    assert confirm["description_placeholders"]["model"] == "Q1-1500"
    assert confirm["data_schema"]({}) == {
        "protect": False,
        "name": "Q1-1500",
        "allow_power_control": False,
    }
    entry = await finish(hass, confirm)
    assert entry.data["device"] == server.address
    assert (entry.data["protocol"], entry.data["baudrate"]) == ("megatec", 2400)
    assert entry.options == {"protect": False, "allow_power_control": False}


@pytest.mark.parametrize(
    ("model", "protocol"),
    [("megatec", "megatec"), ("xcp-9355", "xcp"), ("apc-smt", "apc_modbus")],
)
async def test_a_unit_behind_a_serial_server_is_found(hass, serve, model, protocol):
    server = await serve(MODELS[model][0]())
    entry = await finish(hass, await fill(hass, "network", host_and_port(server)))
    assert entry.data["protocol"] == protocol
    assert server.unit.commands == []


async def test_an_xcp_unit_is_asked_for_its_settings_only_once_added(hass, serve):
    server = await serve(MODELS["xcp-9355"][0]())
    confirm = await fill(hass, "network", host_and_port(server))
    authorization = bytes.fromhex("cf69e8d5")
    assert not any(authorization in each for each in server.unit.requests)
    await finish(hass, confirm)
    assert any(authorization in each for each in server.unit.requests)


async def test_modbus_tcp_is_found_at_its_unit_id(hass, serve):
    unit = smt("tcp")
    unit.unit_id = 7
    server = await serve(unit, paced=False)
    answers = {**host_and_port(server), "advanced": {"unit_id": 7}}
    entry = await finish(hass, await fill(hass, "network", answers))
    assert entry.data["connection"] == {"framing": "tcp", "unit_id": 7}
    assert entry.unique_id == "apc_modbus_AS2042000001"


@pytest.mark.parametrize(("link", "field"), [("serial", "device"), ("network", "host")])
async def test_bare_host_and_port_work_in_either_form(hass, serve, link, field):
    server = await serve(MegatecUnit())
    typed = f" {server.address.removeprefix('socket://')} "
    entry = await finish(hass, await fill(hass, link, {field: typed}))
    assert entry.data["device"] == server.address


async def test_a_usb_unit_is_offered_and_stored_without_its_node(hass, serve, hidraw):
    server = await serve(MegatecUnit(), serve_hid)
    url = hidraw.attach(server, number=3)
    hidraw.attach(server, number=4, ids=(0x046D, 0xC077), name="Mouse")
    form = await open_form(hass, "usb")
    choices = form["data_schema"].schema["device"].config["options"]
    assert [choice["value"] for choice in choices] == [url]
    entry = await finish(hass, await submit(hass, form, {}))
    assert entry.data["device"] == url


async def test_no_usb_unit_is_said_in_words(hass, hidraw):
    assert (await open_form(hass, "usb"))["reason"] == "no_usb_devices"


async def test_a_port_is_stored_under_its_stable_name(hass, serve):
    server = await serve(MegatecUnit())
    with patch(
        "custom_components.ups_direct.setup.link_form.get_serial_by_id",
        {"/dev/ttyUSB0": server.address}.get,
    ):
        entry = await finish(
            hass, await fill(hass, "serial", {"device": "/dev/ttyUSB0"})
        )
    assert entry.data["device"] == server.address


async def check_error_then_recovery(hass, serve, form, error, typed):
    assert (form["step_id"], form["errors"]) == ("serial", {"base": error})
    assert shown(form, "device") == typed
    server = await serve(MegatecUnit())
    await finish(hass, await submit(hass, form, {"device": server.address}))


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ("/nonexistent/ttyUSB9", "port_not_found"),
        ("   ", "invalid_address"),
        ("127.0.0.1:99999", "invalid_address"),
    ],
)
async def test_a_port_that_is_none_is_named(hass, serve, typed, error):
    form = await fill(hass, "serial", {"device": typed})
    await check_error_then_recovery(hass, serve, form, error, typed)


@pytest.mark.parametrize(
    ("number", "error"),
    [(errno.EACCES, "permission_denied"), (errno.EBUSY, "port_busy")],
)
async def test_a_port_that_will_not_open_says_why(hass, serve, number, error):
    with patch("serialx.create_serial_connection", side_effect=OSError(number, "No")):
        form = await fill(hass, "serial", {"device": "/nonexistent/port"})
    await check_error_then_recovery(hass, serve, form, error, "/nonexistent/port")


@pytest.mark.parametrize(
    ("state", "protocol", "error"),
    [
        ("silent", "auto", "nothing_detected"),
        ("silent", "megatec", "no_answer"),
        ("junk", "auto", "bad_answer"),
        ("unplugged", "auto", "cannot_connect"),
    ],
)
async def test_what_is_on_the_line_is_named(hass, serve, state, protocol, error):
    server = await serve(MegatecUnit())
    server.silent = True
    if state == "junk":
        server.start_junk()
    elif state == "unplugged":
        await server.unplug()
    form = await fill(hass, "serial", {"device": server.address, "protocol": protocol})
    await check_error_then_recovery(hass, serve, form, error, server.address)


async def test_a_fault_of_ours_loses_nothing_that_was_typed(hass, serve, caplog):
    with patch(
        "custom_components.ups_direct.setup.search.connect", side_effect=KeyError
    ):
        form = await fill(hass, "serial", {"device": "/nonexistent/port"})
    assert "KeyError" in caplog.text
    await check_error_then_recovery(hass, serve, form, "unknown", "/nonexistent/port")


async def test_text_from_the_unit_is_not_markup(hass, serve):
    server = await serve(MegatecUnit(maker="![x](//a.b)", model="<b>*1*</b>"))
    confirm = await fill(hass, "serial", {"device": server.address})
    found = confirm["description_placeholders"]
    assert not set(found["manufacturer"] + found["model"]) & set("<>[]*!")
    entry = (await submit(hass, confirm, {"name": " "}))["result"]
    assert entry.title == "<b>*1*</b>"


async def test_a_port_is_not_added_twice_or_disturbed(hass, ups):
    ups.unit.requests.clear()
    result = await fill(hass, "network", host_and_port(ups.server))
    assert result["reason"] == "already_configured"
    assert b"I" not in ups.unit.requests


async def test_a_port_is_known_through_a_link_to_it(hass, serve, tmp_path):
    server = await serve(MegatecUnit(), serve_pty)
    await add_ups(hass, server.address)
    (tmp_path / "alias").symlink_to(server.address)
    result = await fill(hass, "serial", {"device": str(tmp_path / "alias")})
    assert result["reason"] == "already_configured"


async def test_a_unit_is_not_added_again_over_another_link(hass, install, serve):
    await install("apc-smt")
    server = await serve(smt())
    result = await fill(hass, "serial", {"device": server.address})
    assert result["reason"] == "already_configured"


async def test_two_units_without_serial_numbers_are_two_devices(install):
    first, second = await install("megatec"), await install("megatec")
    assert first.device_id != second.device_id


@pytest.mark.parametrize("envelope", [ENVELOPE, OTHER_ENVELOPE])
async def test_a_newave_envelope_is_checked_and_proved(hass, serve, envelope):
    server = await serve(NewaveUnit(**envelope))
    form = await fill(hass, "serial", {"device": server.address, "protocol": "newave"})
    assert form["step_id"] == "envelope"

    form = await submit(hass, form, envelope | {"request_frame": "{typo}"})
    assert list(form["errors"]) == ["request_frame"]
    assert server.unit.requests == []

    wrong = envelope | {"request_frame": "{xid}{type}{data};"}
    form = await submit(hass, form, wrong)
    assert form["step_id"] == "envelope"
    assert list(form["errors"]) == ["base"]
    assert shown(form, "request_frame") == wrong["request_frame"]

    ups = Installed(
        hass, await finish(hass, await submit(hass, form, envelope)), server
    )
    events = ups.record_events()
    await ups.set_mains(False)
    assert [event["event_type"] for event in events] == ["power_lost"]


async def test_a_bad_port_for_newave_goes_back_to_the_port(hass):
    answers = {"device": "/nonexistent/port", "protocol": "newave"}
    form = await submit(hass, await fill(hass, "serial", answers), ENVELOPE)
    assert (form["step_id"], form["errors"]) == ("serial", {"base": "port_not_found"})


def registered(hass):
    return {each.entity_id: each.id for each in er.async_get(hass).entities.values()}


@pytest.mark.parametrize("model", ["megatec", "apc-smt"])
async def test_moving_a_ups_keeps_its_entities_and_totals(hass, install, serve, model):
    ups = await install(model, power=True)
    await ups.set_mains(False)
    await ups.set_mains(True)
    before = registered(hass)
    form = await open_form(hass, "network", ups.entry)
    assert shown(form, "port") == host_and_port(ups.server)["port"]

    await ups.server.unplug()
    server = await serve(MODELS[model][0]())
    result = await submit(hass, form, host_and_port(server))
    await hass.async_block_till_done()
    assert result["reason"] == "reconfigure_successful"
    assert ups.entry.data["device"] == server.address
    assert ups.entry.options["allow_power_control"] is True
    assert registered(hass) == before
    assert ups.state("sensor.status") == "online"
    assert ups.state("sensor.outage_count") == "1"


async def test_moving_to_a_unit_with_another_serial_number_is_refused(
    hass, install, serve
):
    ups, server = await install("apc-smt"), await serve(srt())
    result = await fill(hass, "serial", {"device": server.address}, ups.entry)
    assert result["reason"] == "wrong_unit"
    assert ups.entry.data["device"] == ups.server.address


async def test_moving_to_the_port_of_another_entry_is_refused(hass, install, ups):
    other = await install("megatec")
    result = await fill(hass, "serial", {"device": other.server.address}, ups.entry)
    assert result["reason"] == "already_configured"


async def test_reconfiguring_on_the_same_port_takes_a_replacement(hass, ups):
    ups.server.unit = MegatecUnit(model="Newer")
    result = await fill(hass, "serial", {"device": ups.server.address}, ups.entry)
    assert "Newer" in result["description_placeholders"]["now"]
    assert (await submit(hass, result, {}))["reason"] == "reconfigure_successful"
    await until(lambda: ups.state("sensor.status") == "online", within=10)
    assert ups.entry.data["identity"]["model"] == "Newer"


async def test_moving_to_another_make_is_asked_and_can_be_undone(hass, ups, serve):
    eaton = await serve(unit_9355())
    for server, protocol in ((eaton, "xcp"), (ups.server, "megatec")):
        before = dict(ups.entry.data)
        answers = {"device": server.address, "protocol": protocol}
        question = await fill(hass, "serial", answers, ups.entry)
        assert (question["step_id"], ups.entry.data) == ("save", before)
        await submit(hass, question, {})
        await hass.async_block_till_done()
        assert ups.entry.data["protocol"] == protocol
        assert ups.state("sensor.status") == "online"


@pytest.mark.parametrize(
    ("address", "same"), [("127.0.0.1", True), ("127.0.0.2", False), (None, False)]
)
async def test_a_host_is_known_by_another_name(ups, address, same):
    def resolve(host, _):
        if not (found := address if host == "nas" else host):
            raise socket.gaierror
        return [(0, 0, 0, "", (found, 0))]

    alias = ups.server.address.replace("127.0.0.1", "nas")
    with patch("socket.getaddrinfo", resolve):
        assert same_unit(ups.entry.data, Config(alias)) is same


async def test_a_unit_is_not_added_again_by_another_protocol(hass, install, serve):
    await install("apc-smt")
    server = await serve(NutUnit(serial_number="AS2042000001"), serve_nut)
    result = await fill(hass, "server", {"host": server.address})
    assert result["reason"] == "already_configured"


async def test_a_search_left_behind_by_a_reloaded_page_gives_up_its_port(hass, serve):
    server, flows = await serve(MegatecUnit(), serve_pty), hass.config_entries.flow
    form = await open_form(hass, "serial")
    answers = {"device": server.address, "protocol": "xcp"}
    await flows.async_configure(form["flow_id"], answers)
    await asyncio.sleep(1)
    confirm = await fill(hass, "serial", {"device": server.address})
    assert confirm["step_id"] == "confirm"
    left = flows.async_progress_by_handler(DOMAIN)
    assert [flow["flow_id"] for flow in left] == [confirm["flow_id"]]


async def test_closing_the_dialog_in_mid_search_leaves_the_ups_watched(hass, ups):
    form = await open_form(hass, "serial", ups.entry)
    flows = hass.config_entries.flow
    await flows.async_configure(
        form["flow_id"], {"device": ups.server.address, "protocol": "apc_modbus"}
    )
    await until(lambda: ups.entry.state is ConfigEntryState.NOT_LOADED, within=1)
    flows.async_abort(form["flow_id"])
    await asyncio.sleep(10)
    assert ups.state("sensor.status") == "online"
    assert flows.async_progress_by_handler(DOMAIN) == []
