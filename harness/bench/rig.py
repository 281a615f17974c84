"""Simulated units, as Home Assistant sees them through us or through NUT."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from itertools import count
import struct
import time

from harness.client import Client
from harness.flows import Flow
from harness.nut import Nut
from harness.process import HOST
from harness.ups import Ups, added_ups
from harness.usb import Bus
from simulator.apc import SmartUps, smt
from simulator.managed import ManagedUps
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty
from simulator.usb_hid import CyberPower
from simulator.xcp import XcpUnit, unit_9355

type SimulatedUnit = MegatecUnit | XcpUnit | SmartUps | CyberPower | ManagedUps

_TIMEOUT_SECONDS = 150
_APC_SERIAL_NUMBER_REGISTER = 564
_serial_numbers = (f"BENCH{number:05}" for number in count())


def new_serial_number() -> str:
    """Return one that no other unit of this run has."""
    return next(_serial_numbers)


def _megatec() -> MegatecUnit:
    # NUT takes the end of a longer name for a serial number, which would be shared.
    return MegatecUnit(maker="Bench")


def _xcp() -> XcpUnit:
    unit = unit_9355()
    unit.serial_number = new_serial_number()
    return unit


def _apc() -> SmartUps:
    unit = smt()
    words = struct.unpack(">8H", new_serial_number().ljust(16).encode())
    unit.overrides = dict(enumerate(words, _APC_SERIAL_NUMBER_REGISTER))
    return unit


@dataclass(frozen=True)
class Protocol:
    """A protocol, with what it takes to measure it."""

    title: str
    make: Callable[[], SimulatedUnit]
    nut_driver: str
    nut_options: Mapping[str, object] = field(default_factory=dict)
    exchanges: int = 2
    """How many status exchanges the wire's limit is."""
    frame_gap: float = 0.0
    """Seconds of silence that the specification demands after a reply."""


MEGATEC = Protocol("Megatec", _megatec, "nutdrv_qx", exchanges=3)
PROTOCOLS = (
    MEGATEC,
    Protocol("XCP", _xcp, "bcmxcp", {"baud_rate": 19200}),
    Protocol("APC", _apc, "apc_modbus", frame_gap=0.035),
)


@dataclass
class Watched:
    """A unit, and the entity that shows whether it is on battery."""

    unit: SimulatedUnit
    ups: Ups
    changes: asyncio.Queue[tuple[str, float]]
    """Each new state of the entity, with the time at which it arrived."""
    on_battery: str
    """A word that is in the state during an outage, and only then."""

    async def switch_mains(self, present: bool) -> float:
        """Return the seconds until Home Assistant shows the change."""
        start = time.perf_counter()
        self.unit.charge = 100
        self.unit.set_mains(present)
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            while True:
                state, arrived = await self.changes.get()
                if arrived > start and (self.on_battery in state.split()) != present:
                    return arrived - start


@asynccontextmanager
async def _watch(
    unit: SimulatedUnit, ups: Ups, key: str, on_battery: str
) -> AsyncIterator[Watched]:
    watched = Watched(unit, ups, asyncio.Queue(), on_battery)
    entity_id = await ups.entity_id(key)
    trigger = {"trigger": "state", "entity_id": entity_id, "to": None}
    async with ups.client.subscribe("subscribe_trigger", trigger=trigger) as fired:

        async def stamp() -> None:
            while event := await fired.next(timeout=None):
                state = event["variables"]["trigger"]["to_state"]["state"]
                watched.changes.put_nowait((state, time.perf_counter()))

        stamping = asyncio.create_task(stamp())
        try:
            yield watched
        finally:
            stamping.cancel()


@asynccontextmanager
async def through_us(client: Client, protocol: Protocol) -> AsyncIterator[Watched]:
    """Add a new unit with default options."""
    unit = protocol.make()
    async with (
        serve_pty(unit) as server,
        added(client, unit, server.address) as watched,
    ):
        yield watched


@asynccontextmanager
async def over_usb(client: Client, bus: Bus) -> AsyncIterator[Watched]:
    """Plug in a new HID unit, and add it with default options."""
    unit = CyberPower()
    async with (
        bus.serve(unit) as server,
        added(client, unit, server.address) as watched,
    ):
        yield watched


@asynccontextmanager
async def added(
    client: Client, unit: SimulatedUnit, address: str
) -> AsyncIterator[Watched]:
    """Add a unit that is being served, with default options."""
    # Under an earlier unit's name, it would continue that one's statistics.
    async with added_ups(client, address, name=new_serial_number()) as ups:
        await ups.wait_for("on_battery", "off")
        async with _watch(unit, ups, "on_battery", "on") as watched:
            yield watched


@asynccontextmanager
async def through_nut(client: Client, protocol: Protocol) -> AsyncIterator[Watched]:
    """Add a new unit to NUT, and that to Home Assistant's `nut` integration."""
    unit = protocol.make()
    async with (
        serve_pty(unit) as server,
        Nut().run(
            protocol.nut_driver, server.address, protocol.nut_options, upsd=True
        ) as driver,
    ):
        flow = await Flow.config(client, "nut")
        await flow.submit(host=HOST, port=driver.upsd_port)
        ups = Ups(client, flow.expect("create_entry")["result"]["entry_id"])
        try:
            async with _watch(unit, ups, "ups.status", "OB") as watched:
                yield watched
        finally:
            await ups.remove()
