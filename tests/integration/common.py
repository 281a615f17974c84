"""Drive the integration as its owner does."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

from custom_components.ups_direct.const import DOMAIN
from custom_components.ups_direct.setup.options_flow import MENU
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from simulator.apc import smt, srt
from simulator.megatec import MegatecUnit
from simulator.newave import NewaveUnit
from simulator.server import Server
from simulator.xcp import unit_9355, unit_minimal, unit_with_outlets

# Both made up: the envelope of real Newave units is not public.
ENVELOPE = {
    "request_frame": "<{address}{type}{xid}{data}{checksum}>",
    "reply_frame": "<{address}{type}{xid}{data}{checksum}>",
    "checksum": "sum8",
    "address": "01",
}
OTHER_ENVELOPE = {"request_frame": "{type}{xid}{data};", "reply_frame": "{data};"}

MODELS = {
    "megatec": (MegatecUnit, {}),
    "xcp-9355": (unit_9355, {"protocol": "xcp"}),
    "xcp-outlets": (unit_with_outlets, {"protocol": "xcp"}),
    "xcp-minimal": (unit_minimal, {"protocol": "xcp"}),
    "apc-smt": (smt, {"protocol": "apc_modbus"}),
    "apc-srt": (srt, {"protocol": "apc_modbus"}),
    "newave": (
        partial(NewaveUnit, **ENVELOPE, scramble=lambda challenge: challenge),
        {"protocol": "newave", "envelope": ENVELOPE},
    ),
}
"""How to make each unit, and what to answer in the flow."""
ONE_OF_EACH = ["megatec", "xcp-9355", "apc-smt", "newave"]


def host_and_port(server):
    host, port = server.address.removeprefix("socket://").split(":")
    return {"host": host, "port": int(port)}


async def submit(hass, result, answers):
    """Fill in a step, and wait out any progress that follows."""
    flows = hass.config_entries.flow
    result = await flows.async_configure(result["flow_id"], answers)
    while result["type"] is FlowResultType.SHOW_PROGRESS:
        await hass.async_block_till_done()
        result = await flows.async_configure(result["flow_id"])
    return result


async def open_form(hass, link, entry=None):
    """Start to add a UPS, or to reconfigure one, and choose a link."""
    context = {"source": "user"}
    if entry:
        context = {"source": "reconfigure", "entry_id": entry.entry_id}
    menu = await hass.config_entries.flow.async_init(DOMAIN, context=context)
    return await submit(hass, menu, {"next_step_id": link})


async def add_ups(hass, device, *, name="UPS", power=False, envelope=None, **form):
    result = await submit(
        hass, await open_form(hass, "serial"), {"device": device, **form}
    )
    if envelope:
        result = await submit(hass, result, envelope)
    assert result["step_id"] == "confirm", result
    result = await submit(hass, result, {"name": name, "allow_power_control": power})
    await hass.async_block_till_done()
    return result["result"]


@dataclass
class Installed:
    """A simulated unit and its config entry."""

    hass: HomeAssistant
    entry: ConfigEntry
    server: Server

    @property
    def unit(self):
        return self.server.unit

    @property
    def device_id(self):
        devices = dr.async_get(self.hass)
        identifier = (DOMAIN, self.entry.entry_id)
        return devices.async_get_device_by_identifier(
            identifier, self.entry.entry_id
        ).id

    @property
    def repairs(self):
        """The entry's repair issues, each with its placeholders."""
        return {
            issue.translation_key: issue.translation_placeholders
            for issue in ir.async_get(self.hass).issues.values()
            if issue.issue_id.endswith(self.entry.entry_id)
        }

    def entity_id(self, name):
        """Look up `platform.key`, such as `sensor.load`; None if there is none."""
        platform, key = name.split(".")
        unique_id = f"{self.entry.entry_id}_{key}"
        return er.async_get(self.hass).async_get_entity_id(platform, DOMAIN, unique_id)

    def get(self, name):
        return self.hass.states.get(self.entity_id(name))

    def state(self, name):
        return self.get(name).state

    def record_events(self):
        """Return a list that gains the attributes of each new event."""
        events, entity_id = [], self.entity_id("event.event")
        seen = {self.state("event.event"), "unavailable", "unknown"}

        @callback
        def on_change(event):
            state = event.data["new_state"]
            if state and state.entity_id == entity_id and state.state not in seen:
                seen.add(state.state)
                events.append(dict(state.attributes))

        self.hass.bus.async_listen(EVENT_STATE_CHANGED, on_change)
        return events

    async def set_mains(self, present, then_wait=3):
        self.unit.set_mains(present)
        await asyncio.sleep(then_wait)

    async def act(self, name, action, *, context=None, **data):
        """Call an action on one of the entities."""
        await self.hass.services.async_call(
            name.split(".")[0],
            action,
            {"entity_id": self.entity_id(name), **data},
            blocking=True,
            context=context,
        )

    async def call(self, action, *, context=None, response=False, **data):
        """Call one of the integration's own actions."""
        return await self.hass.services.async_call(
            DOMAIN,
            action,
            {"device_id": self.device_id, **data},
            blocking=True,
            context=context,
            return_response=response,
        )

    async def open_options(self, step):
        flows = self.hass.config_entries.options
        menu = await flows.async_init(self.entry.entry_id)
        return await flows.async_configure(menu["flow_id"], {"next_step_id": step})

    async def set_options(self, **options):
        """Save each form that has one of these, and stop at one that is refused."""
        flows = self.hass.config_entries.options
        options |= options.pop("protection", {}) | options.pop("sharing", {})
        left = set(options or ["status_interval"])
        # Backwards, so that a feature is turned on after its details are in place.
        for step in reversed(MENU):
            form = await self.open_options(step)
            fields = set(map(str, form["data_schema"].schema))
            if not fields & left:
                flows.async_abort(form["flow_id"])
                continue
            left -= fields
            values = {**self.entry.options, **options}
            answers = {key: values[key] for key in fields & values.keys()}
            result = await flows.async_configure(form["flow_id"], answers)
            await self.hass.async_block_till_done()
            if result["type"] is FlowResultType.FORM:
                return result
        assert not left, f"No form asks for {left}"
        return result

    async def enable(self, *names):
        for name in names:
            er.async_get(self.hass).async_update_entity(
                self.entity_id(name), disabled_by=None
            )
        await self.reload()

    async def unload(self):
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)

    async def reload(self):
        await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.hass.async_block_till_done()

    @asynccontextmanager
    async def restarting(self):
        """Stop as Home Assistant does, and after the block start as it does."""
        hass = self.hass
        automations = "automation" in hass.config.components
        await self.unload()
        hass.set_state(CoreState.not_running)
        if automations:
            await hass.services.async_call(
                "automation", "turn_off", {"entity_id": "all"}, blocking=True
            )
        yield
        await hass.config_entries.async_setup(self.entry.entry_id)
        if automations:
            await hass.services.async_call(
                "automation", "turn_on", {"entity_id": "all"}, blocking=True
            )
        await asyncio.sleep(5)
        await hass.async_start()
        await asyncio.sleep(1)


def types_of(events):
    return [event["event_type"] for event in events]
