"""A real Home Assistant in a scratch folder, with a copy of the integration."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import dataclass, replace
import json
from pathlib import Path
import re
import secrets
import shutil
from tempfile import TemporaryDirectory

import aiohttp

from .client import Client, connect, read_json
from .process import HOST, Program, free_port, is_listening, run
from .tools import ROOT, provide
from .ups import DOMAIN
from .usb import Sockets, usb_sockets

NEWEST = "2026.12.2"
OLDEST = "2026.10.4"
USERNAME = "demo"

_START_TIMEOUT_SECONDS = 180

# `default_config` would search the network for devices.
_CONFIGURATION = """\
homeassistant:
  country: GB
  time_zone: UTC
config:
frontend:
automation: !include automations.yaml
"""

_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:)", re.MULTILINE)
_COMPLAINT = re.compile(r"\S+ \S+ (WARNING|ERROR|CRITICAL) ")
_OURS = re.compile(rf"{DOMAIN}|UPS Direct|serialx|modbus")
_CUSTOM_INTEGRATION_NOTICE = "We found a custom integration"


@dataclass(frozen=True)
class Instance:
    """A Home Assistant that has started and has an owner."""

    program: Program
    config_dir: Path
    url: str
    password: str
    token: str
    usb: Sockets
    """Where simulated USB units are plugged in."""

    def connect(self) -> AbstractAsyncContextManager[Client]:
        """Connect as the owner, from any event loop."""
        return connect(self.url, self.token)

    def complaints(self) -> list[str]:
        """Return the logged warnings and errors that involve our integration."""
        log = (self.config_dir / "home-assistant.log").read_text(errors="replace")
        return [
            record
            for record in _RECORD_START.split(log)
            if _COMPLAINT.match(record)
            and _OURS.search(record)
            and _CUSTOM_INTEGRATION_NOTICE not in record
        ]


def _seed_storage(folder: Path, port: int) -> None:
    """Store the settings that keep Home Assistant to this machine."""
    marketplace = {
        "entry_id": "marketplace",
        "domain": "marketplace",
        "title": "Marketplace",
        "version": 1,
        "source": "system",
        "data": {},
        "disabled_by": "user",
    }
    stores = {
        # Given in YAML, these would revert to every address after five minutes.
        "http": (1, {"server_host": [HOST], "server_port": port}),
        # The step `core_config` adds weather, radio and speech from the cloud.
        "onboarding": (4, {"done": ["core_config", "analytics", "integration"]}),
        # The marketplace sets itself up and fetches its catalogue unless disabled.
        "core.config_entries": (1, {"entries": [marketplace]}),
        # Keeps multicast DNS off the real interfaces.
        "core.network": (1, {"configured_adapters": ["lo", "lo0"]}),
    }
    folder.mkdir()
    for key, (version, data) in stores.items():
        store = {"key": key, "version": version, "data": data}
        (folder / key).write_text(json.dumps(store))


def _configure(folder: Path, port: int, configuration: str) -> None:
    (folder / "configuration.yaml").write_text(_CONFIGURATION + configuration)
    (folder / "automations.yaml").write_text("[]\n")
    _seed_storage(folder / ".storage", port)
    ours = Path("custom_components", DOMAIN)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / ours, folder / ours, ignore=caches)


async def _onboard(url: str, password: str) -> str:
    """Create the owner, and return an access token that does not run out."""
    app = {"client_id": f"{url}/"}
    owner = {"name": "Demo", "username": USERNAME, "password": password}
    async with aiohttp.ClientSession(url) as session:
        created = await read_json(
            await session.post(
                "/api/onboarding/users", json={**app, **owner, "language": "en"}
            )
        )
        grant = {"grant_type": "authorization_code", "code": created["auth_code"]}
        tokens = await read_json(await session.post("/auth/token", data=app | grant))
    async with connect(url, tokens["access_token"]) as client:
        token = await client.send(
            "auth/long_lived_access_token", client_name="Harness", lifespan=365
        )
    return str(token)


async def _wait_until_started(instance: Instance) -> None:
    async with instance.connect() as client:

        async def is_running() -> bool:
            return bool((await client.send("get_config"))["state"] == "RUNNING")

        await instance.program.wait_until(is_running, _START_TIMEOUT_SECONDS)


@asynccontextmanager
async def _serve(
    version: str, folder: Path, port: int, usb: Sockets, env: Mapping[str, str] | None
) -> AsyncIterator[Program]:
    hass = provide("home-assistant", version) / "bin/hass"
    command = [str(hass), "--config", str(folder), "--skip-pip", "--log-no-color"]
    # The checkout must not be importable, or the copy would prove nothing.
    env = {**usb.environment, **(env or {}), "PYTHONPATH": ""}
    async with run("hass", command, folder, env) as program:

        async def is_serving() -> bool:
            # Recovery mode may fall back to listening on every address.
            if "recovery mode" in program.log.lower():
                raise program.error("went into recovery mode")
            return await is_listening(port)

        await program.wait_until(is_serving, _START_TIMEOUT_SECONDS)
        yield program


@asynccontextmanager
async def run_home_assistant(
    version: str = NEWEST, configuration: str = "", env: Mapping[str, str] | None = None
) -> AsyncIterator[Instance]:
    """Run Home Assistant on a free loopback port, with more YAML if any is given."""
    port = free_port()
    url = f"http://{HOST}:{port}"
    password = secrets.token_hex(4)
    with TemporaryDirectory(prefix="home-assistant-") as name:
        folder = Path(name)
        await asyncio.to_thread(_configure, folder, port, configuration)
        async with (
            usb_sockets() as usb,
            _serve(version, folder, port, usb, env) as program,
        ):
            token = await _onboard(url, password)
            instance = Instance(program, folder, url, password, token, usb)
            await _wait_until_started(instance)
            yield instance


@asynccontextmanager
async def start_again(
    stopped: Instance, version: str = NEWEST, env: Mapping[str, str] | None = None
) -> AsyncIterator[Instance]:
    """Run an instance that has ended again, inside its `run_home_assistant`."""
    port = int(stopped.url.rpartition(":")[2])
    async with _serve(version, stopped.config_dir, port, stopped.usb, env) as program:
        instance = replace(stopped, program=program)

        async def takes_connections() -> bool:
            # The port is open before the websocket's path is there.
            with suppress(aiohttp.ClientError):
                await _wait_until_started(instance)
                return True
            return False

        await program.wait_until(takes_connections, _START_TIMEOUT_SECONDS)
        yield instance
