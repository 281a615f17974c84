"""Config and options flows, filled in as a person would."""

import asyncio
from dataclasses import dataclass
from typing import Any, Self

from .client import TIMEOUT_SECONDS, Client, Json
from .process import HarnessError


def _prefill(schema: list[Json], answers: Json) -> Json:
    """Add to the answers what the frontend would show in the untouched fields."""
    values = dict(answers)
    for field in schema:
        name = field["name"]
        if field.get("type") == "expandable":
            values[name] = _prefill(field["schema"], answers.get(name, {}))
            continue
        suggested = (field.get("description") or {}).get("suggested_value")
        if (
            shown := field.get("default") if suggested is None else suggested
        ) is not None:
            values.setdefault(name, shown)
    return values


@dataclass
class Flow:
    """A flow in progress."""

    client: Client
    path: str
    step: Json
    """What the flow shows now."""

    @classmethod
    async def config(cls, client: Client, domain: str) -> Self:
        """Start to add an integration."""
        return await cls._start(client, "config/config_entries/flow", domain)

    @classmethod
    async def options(cls, client: Client, entry_id: str) -> Self:
        """Open the options of a config entry."""
        return await cls._start(client, "config/config_entries/options/flow", entry_id)

    @classmethod
    async def offered(cls, client: Client, domain: str) -> Self:
        """Wait for an integration to discover something, and open the offer."""
        async with asyncio.timeout(TIMEOUT_SECONDS):
            while True:
                for flow in await client.send("config_entries/flow/progress"):
                    if flow["handler"] == domain:
                        path = f"config/config_entries/flow/{flow['flow_id']}"
                        return cls(client, path, await client.rest("GET", path))
                await asyncio.sleep(0.2)

    @classmethod
    async def _start(cls, client: Client, path: str, handler: str) -> Self:
        step = await client.rest("POST", path, {"handler": handler})
        return cls(client, f"{path}/{step['flow_id']}", step)

    async def choose(self, option: str) -> None:
        """Pick from a menu."""
        await self._post({"next_step_id": option})

    async def submit(self, **answers: Any) -> None:
        """Send a form, leaving the other fields as they are shown."""
        await self._post(_prefill(self.step["data_schema"] or [], answers))

    async def close(self) -> None:
        """Close the dialog."""
        await self.client.rest("DELETE", self.path)

    def expect(self, step: str) -> Json:
        """Return the step, which must have this id, or be `create_entry` or `abort`."""
        if self.step.get("step_id", self.step["type"]) != step:
            shown = {k: v for k, v in self.step.items() if k != "data_schema"}
            raise HarnessError(f"The flow did not reach {step}: {shown}")
        return self.step

    async def _post(self, body: Json) -> None:
        """Go on to the next step that needs a person, waiting out any progress."""
        async with self.client.events("data_entry_flow_progressed") as progress:
            self.step = await self.client.rest("POST", self.path, body)
            while self.step["type"] == "progress":
                await progress.next(
                    lambda event: event["data"]["flow_id"] == self.step["flow_id"]
                )
                self.step = await self.client.rest("GET", self.path)
