"""Our integration, as a user of Home Assistant meets it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from .client import TIMEOUT_SECONDS, Client, Json
from .flows import Flow
from .process import HOST, HarnessError

DOMAIN = "ups_direct"


@dataclass(frozen=True)
class Ups:
    """A unit that has been added."""

    client: Client
    entry_id: str

    async def device_id(self) -> str:
        """Return the id of the unit's own device."""
        return str((await self._entity("status", "sensor"))["device_id"])

    async def entity_id(self, key: str, platform: str = "") -> str:
        """Return the entity of a key. Name the platform where two share the key."""
        return str((await self._entity(key, platform))["entity_id"])

    async def card(self) -> Json:
        """Return the configuration of the unit's dashboard card."""
        return {"type": "custom:ups-direct-card", "device_id": await self.device_id()}

    async def wait_for(
        self, key: str, state: str, timeout: float = TIMEOUT_SECONDS
    ) -> Json:
        """Return the state of a key's entity once it is the wanted one."""
        entity_id = await self.entity_id(key)
        return await self.client.wait_for_state(entity_id, state, timeout)

    async def set_options(self, **options: Any) -> None:
        """Save options, each in its form. `protection` and `sharing` may group them."""
        options |= options.pop("protection", {}) | options.pop("sharing", {})
        flow = await Flow.options(self.client, self.entry_id)
        # Backwards, so that a feature is turned on after its details are in place.
        steps = flow.step["menu_options"][::-1]
        await flow.close()
        for step in steps:
            flow = await Flow.options(self.client, self.entry_id)
            await flow.choose(step)
            fields = {field["name"] for field in flow.step["data_schema"]}
            if answers := {key: options.pop(key) for key in fields & options.keys()}:
                await flow.submit(**answers)
                flow.expect("create_entry")
            else:
                await flow.close()
        if options:
            raise HarnessError(f"No form asks for {', '.join(options)}")

    async def share(self, port: int) -> None:
        """Serve the unit to NUT's clients on a loopback port."""
        await self.set_options(
            sharing={"share": True, "share_address": HOST, "share_port": port}
        )

    async def remove(self) -> None:
        """Delete the config entry."""
        await self.client.rest("DELETE", f"config/config_entries/entry/{self.entry_id}")

    async def _entity(self, key: str, platform: str) -> Json:
        # An entity may be registered a moment after its config entry is made.
        with suppress(TimeoutError):
            async with asyncio.timeout(10):
                while True:
                    if matches := [
                        entity
                        for entity in await self.client.entities()
                        if entity["config_entry_id"] == self.entry_id
                        and entity["unique_id"].endswith(f"_{key}")
                        and entity["entity_id"].startswith(platform)
                    ]:
                        # One key can be the tail of another, as `power` is.
                        return min(matches, key=lambda entity: len(entity["unique_id"]))
                    await asyncio.sleep(0.2)
        raise HarnessError(f"The UPS has no entity for {key}")


async def add_ups(
    client: Client,
    address: str,
    protocol: str = "auto",
    *,
    envelope: Json | None = None,
    login: Json | None = None,
    **confirm: Any,
) -> Ups:
    """Add the unit at a path or a URL, by the flow.

    `login` has the credentials of a server or a card, with `snmp_version` if need be.
    `envelope` answers Newave's extra form, and `confirm` the last one.
    """
    flow = await Flow.config(client, DOMAIN)
    if (url := urlsplit(address)).scheme == "socket":
        await flow.choose("network")
        await flow.submit(host=url.hostname, port=url.port, protocol=protocol)
    elif url.scheme in ("nut", "apcupsd"):
        await flow.choose("server")
        await flow.submit(host=address, **login or {})
    elif url.scheme == "snmp":
        credentials = dict(login or {})
        version = credentials.pop("snmp_version", "auto")
        await flow.choose("snmp")
        await flow.submit(host=address, snmp_version=version)
        await flow.submit(**credentials)
    else:
        await flow.choose("usb" if url.scheme in ("hid", "usb") else "serial")
        await flow.submit(device=address, protocol=protocol)
    if envelope:
        flow.expect("envelope")
        await flow.submit(**envelope)
    flow.expect("confirm")
    await flow.submit(**confirm)
    return Ups(client, flow.expect("create_entry")["result"]["entry_id"])


@asynccontextmanager
async def added_ups(
    client: Client, address: str, protocol: str = "auto", **answers: Any
) -> AsyncIterator[Ups]:
    """Add a unit for a while, leaving a shared Home Assistant as it was."""
    ups = await add_ups(client, address, protocol, **answers)
    try:
        yield ups
    finally:
        await ups.remove()
