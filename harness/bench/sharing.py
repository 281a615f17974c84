"""The measurements of sharing: how soon a NUT client knows, and what clients cost."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from random import Random
from statistics import median
import time

from harness.client import Client
from harness.home_assistant import Instance
from harness.nut import UPS_NAME, Nut
from harness.process import HOST, HarnessError, free_port
from simulator.server import serve_pty

from .rig import MEGATEC, Protocol, SimulatedUnit, Watched, through_us
from .stages import ROUND, Rows, all_of, by_protocol, latencies, p95

UNITS = 4
CUTS = 15
CLIENTS = 200
_POLL = f"GET VAR {UPS_NAME} ups.status"
_GLANCE = 0.02
"""Seconds between the polls of the client that times an outage."""
_LONGEST_WAIT = 60

_random = Random(0)


@asynccontextmanager
async def _client(port: int) -> AsyncIterator[Callable[[str], Awaitable[bytes]]]:
    """Connect, and yield how to get the one-line reply to a request."""
    reader, writer = await asyncio.open_connection(HOST, port)

    async def ask(request: str) -> bytes:
        writer.write(f"{request}\n".encode())
        if not (reply := await reader.readline()):
            raise HarnessError(f"The server on port {port} hung up")
        return reply

    try:
        yield ask
    finally:
        writer.close()


async def _share(watched: Watched) -> int:
    port = free_port()
    await watched.ups.share(port)
    await watched.ups.wait_for("on_battery", "off")
    return port


async def _until_seen(unit: SimulatedUnit, port: int) -> list[float]:
    """Cut mains at random moments, and time how long the server takes to say so."""
    samples = []
    async with _client(port) as ask:

        async def switch_mains(present: bool) -> float:
            start, word = time.perf_counter(), b"OL" if present else b"OB"
            unit.charge = 100
            unit.set_mains(present)
            async with asyncio.timeout(_LONGEST_WAIT):
                while True:
                    if word in await ask(_POLL):
                        return time.perf_counter() - start
                    await asyncio.sleep(_GLANCE)

        for _ in range(CUTS):
            await switch_mains(True)
            await asyncio.sleep(2 + _random.uniform(0, ROUND))
            samples.append(await switch_mains(False))
    return samples


async def sharing(instance: Instance, client: Client) -> Rows:
    """Time outages as a NUT client sees them, from us and from NUT's server."""

    async def from_us(protocol: Protocol) -> list[float]:
        async with through_us(client, protocol) as watched:
            return await _until_seen(watched.unit, await _share(watched))

    async def from_nut(protocol: Protocol) -> list[float]:
        unit = protocol.make()
        async with (
            serve_pty(unit) as server,
            Nut().run(
                protocol.nut_driver, server.address, protocol.nut_options, upsd=True
            ) as driver,
        ):
            assert driver.upsd_port is not None
            return await _until_seen(unit, driver.upsd_port)

    async def measure(protocol: Protocol) -> dict[str, str]:
        async def cell(source: Callable[[Protocol], Awaitable[list[float]]]) -> str:
            runs = await asyncio.gather(*(source(protocol) for _ in range(UNITS)))
            samples = [sample for run in runs for sample in run]
            return f"{median(samples):.2f} s, {p95(samples):.2f} s"

        ours, theirs = await asyncio.gather(cell(from_us), cell(from_nut))
        return {
            "Mains loss until a NUT client sees it, median, 95th percentile": ours,
            "The same from NUT's server": theirs,
        }

    return await by_protocol(measure, together=True)


async def crowd(instance: Instance, client: Client) -> Rows:
    """Compare our own latency with 200 NUT clients, and with none."""
    replies = 0

    async def poll(port: int) -> None:
        nonlocal replies
        await asyncio.sleep(_random.random())
        async with _client(port) as ask:
            request = f"LOGIN {UPS_NAME}"
            while not (reply := await ask(request)).startswith(b"ERR"):
                request, replies = _POLL, replies + 1
                await asyncio.sleep(1)
        raise HarnessError(f"A client was told {reply!r}")

    async with AsyncExitStack() as stack:
        units = await stack.enter_async_context(
            all_of(through_us(client, MEGATEC) for _ in range(UNITS))
        )
        port = await _share(units[0])
        alone = p95(await latencies(units, 2 * CUTS, spread=1))
        async with asyncio.TaskGroup() as group:
            polls = [group.create_task(poll(port)) for _ in range(CLIENTS)]
            await units[0].ups.wait_for("share_clients", str(CLIENTS))
            before, start = replies, time.perf_counter()
            crowded = p95(await latencies(units, 2 * CUTS, spread=1))
            rate = (replies - before) / (time.perf_counter() - start)
            for each in polls:
                each.cancel()
    return {
        f"95th percentile with no and {CLIENTS} NUT clients": [
            f"{alone:.2f} s, {crowded:.2f} s ({crowded / alone - 1:+.0%})"
        ],
        "Their polls answered in a second": [f"{rate:.0f}"],
    }


STAGES = (sharing, crowd)
