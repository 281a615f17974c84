"""What the owner is offered and told."""

import pytest

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.service_info.usb import UsbServiceInfo
from homeassistant.setup import async_setup_component
from simulator.apc import smt
from simulator.megatec import MegatecUnit
from simulator.nut import NutUnit
from simulator.usb_hid import CyberPower

from ...common import open_form, submit
from .common import CHARGE, entities_of, finish, take_over

ADMIN = {"username": "admin", "password": "admin-secret"}
MONITOR = {"username": "monuser", "password": "secret"}


async def menu(hass):
    flows = hass.config_entries.flow
    shown = await flows.async_init("ups_direct", context={"source": "user"})
    flows.async_abort(shown["flow_id"])
    return shown["menu_options"]


def is_preselected(review):
    return review["data_schema"]({})["take_over"]


async def test_the_menu_offers_it_only_while_there_is_something_to_take(hass, add_old):
    assert "takeover" not in await menu(hass)
    await add_old()
    assert (await menu(hass))[0] == "takeover"
    await take_over(hass)
    assert "takeover" not in await menu(hass)


async def test_the_address_and_the_login_are_taken_over(hass, add_old):
    _, server = await add_old(**MONITOR)
    entry = await take_over(hass)
    assert entry.title == "Ups"
    assert entry.data["device"] == f"socket://{server.host}:{server.port}"
    assert entry.data["connection"].items() >= MONITOR.items()


async def test_the_owner_chooses_among_several(hass, add_old):
    first, _ = await add_old("nut")
    second, _ = await add_old("apcupsd")
    choice = await open_form(hass, "takeover")
    await finish(hass, await submit(hass, choice, {"entry": second.entry_id}))
    assert (first.disabled_by, second.disabled_by) == (None, ConfigEntryDisabler.USER)


async def test_a_server_that_is_down_can_be_tried_again(hass, add_old):
    old, server = await add_old()
    await server.unplug()
    form = await open_form(hass, "takeover")
    assert (form["step_id"], bool(form["errors"])) == ("server", True)
    assert old.state is ConfigEntryState.LOADED
    await server.plug()
    address = {"host": server.host, "port": server.port}
    entry = await finish(hass, await submit(hass, form, address))
    assert CHARGE in entities_of(hass, entry)


async def test_the_review_names_what_is_left_and_what_uses_it(hass, add_old):
    old, _ = await add_old(**ADMIN)
    [device] = dr.async_entries_for_config_entry(dr.async_get(hass), old.entry_id)

    def automation(alias, **trigger):
        return {"alias": alias, "triggers": trigger, "actions": {"event": "x"}}

    template = "{{ 'OB' in states.sensor.ups_status_data.state }}"
    automations = [
        automation("Fine", trigger="state", entity_id=CHARGE),
        automation("*Words*", trigger="state", entity_id="sensor.ups_status"),
        automation("Template", trigger="template", value_template=template),
    ]
    beep = {"device_id": device.id, "domain": "nut", "type": "beeper_mute"}
    await async_setup_component(hass, "automation", {"automation": automations})
    await async_setup_component(
        hass, "script", {"script": {"hush": {"sequence": beep}}}
    )
    said = (await open_form(hass, "takeover"))["description_placeholders"]
    assert f"`{CHARGE}`" in said["kept"]
    assert said["reworded"] == "`sensor.ups_status`"
    assert "`sensor.ups_status_data`" in said["left"]
    assert "`switch.ups_power_outlet_" in said["switches"]
    assert said["users"].splitlines() == [
        "- &#42;Words&#42;: `sensor.ups_status`",
        "- Template: `sensor.ups_status_data`",
        "- hush: Ups",
    ]
    assert old.state is ConfigEntryState.LOADED


@pytest.mark.parametrize("serial", ["SIM0000001", None])
async def test_the_same_server_typed_by_hand_is_recognised(hass, add_old, serial):
    unit = NutUnit()
    unit.overrides = {"device.serial": serial, "ups.serial": serial}
    _, server = await add_old(unit=unit)
    address = {"host": server.host, "port": server.port}
    review = await submit(hass, await open_form(hass, "server"), address)
    assert is_preselected(review)


async def test_declining_leaves_the_old_entry_alone(hass, add_old):
    old, _ = await add_old()
    before = entities_of(hass, old)
    await take_over(hass, take_over=False, name="Rack")
    assert (old.state, entities_of(hass, old)) == (ConfigEntryState.LOADED, before)


async def add_by_cable(hass, serve, unit, **form):
    device = {"device": (await serve(unit)).address, **form}
    return await submit(hass, await open_form(hass, "serial"), device)


async def test_a_unit_on_a_cable_may_be_that_of_a_stopped_server(hass, add_old, serve):
    old, server = await add_old()
    await server.unplug()
    await hass.config_entries.async_reload(old.entry_id)
    review = await add_by_cable(hass, serve, MegatecUnit())
    assert not is_preselected(review)
    entry = await finish(hass, review)
    assert "sensor.ups_load" in entities_of(hass, entry)
    assert hass.states.get("sensor.ups_status").state == "online"


async def test_a_unit_with_another_serial_number_is_no_takeover(hass, add_old, serve):
    await add_old()
    step = await add_by_cable(hass, serve, smt(), protocol="apc_modbus")
    assert step["step_id"] == "confirm"


async def test_a_unit_that_is_offered_on_usb_is_known_by_its_serial_number(
    hass, add_old, usb
):
    unit, served = CyberPower(), NutUnit()
    served.overrides["device.serial"] = unit.identity.serial
    await add_old(unit=served, **ADMIN)
    async with usb.serve(unit) as server:
        found = UsbServiceInfo(
            device=server.address,
            vid="0764",
            pid="0601",
            serial_number=None,
            manufacturer=None,
            description=None,
        )
        offer = await hass.config_entries.flow.async_init(
            "ups_direct", context={"source": "usb"}, data=found
        )
        review = await submit(hass, offer, {})
        assert is_preselected(review)
        assert review["description_placeholders"]["switches"] == ""
        entry = (await submit(hass, review, {"take_over": True}))["result"]
        await hass.async_block_till_done()
        assert CHARGE in entities_of(hass, entry)
        assert hass.states.get(CHARGE).state == "100"
        await hass.config_entries.async_unload(entry.entry_id)


async def test_a_login_that_the_server_refuses_can_be_corrected(hass, add_old):
    _, server = await add_old(username="monuser", password="never-checked")
    form = await open_form(hass, "takeover")
    assert (form["step_id"], bool(form["errors"])) == ("server", True)
    answers = {"host": server.host, "port": server.port, **MONITOR}
    entry = await finish(hass, await submit(hass, form, answers))
    assert CHARGE in entities_of(hass, entry)
