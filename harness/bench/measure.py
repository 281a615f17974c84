"""What the stages share: cutting mains, and timing who sees it."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
import os
from pathlib import Path
from random import Random
from statistics import quantiles
import time

from harness.home_assistant import Instance
from harness.nut import UPS_NAME, Nut
from harness.process import HOST, HarnessError
from simulator.server import serve_pty

from .rig import PROTOCOLS, Protocol, SimulatedUnit, Watched

type Rows = dict[str, list[str]]
"""Each measure, with a cell for each protocol in turn."""

ROUND_SECONDS = 11
"""Seconds from one round of measurements to the next, which may delay a status."""
POLL = f"GET VAR {UPS_NAME} ups.status"
_CLIENT_POLL_SECONDS = 0.02
"""Seconds between the polls of the client that times an outage."""
_TIMEOUT_SECONDS = 60

_random = Random(0)


def p95(samples: list[float]) -> float:
    """Return the 95th percentile."""
    return quantiles(samples, n=20, method="inclusive")[-1]


def _cpu_seconds(instance: Instance) -> float:
    stat = Path(f"/proc/{instance.program.process.pid}/stat").read_text()
    user, system = stat.rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


async def cpu_percent(
    instance: Instance, meanwhile: Callable[[], None], seconds: int
) -> float:
    """Return Home Assistant's share of a core, calling `meanwhile` each second."""
    used, start = _cpu_seconds(instance), time.perf_counter()
    for _ in range(seconds):
        meanwhile()
        await asyncio.sleep(1)
    return 100 * (_cpu_seconds(instance) - used) / (time.perf_counter() - start)


async def by_protocol(
    measure: Callable[[Protocol], Awaitable[dict[str, str]]], *, together: bool
) -> Rows:
    """Turn each protocol's cells into rows."""
    if together:
        columns = await asyncio.gather(*map(measure, PROTOCOLS))
    else:
        columns = [await measure(protocol) for protocol in PROTOCOLS]
    return {name: [column[name] for column in columns] for name in columns[0]}


@asynccontextmanager
async def all_of[T](
    managers: Iterable[AbstractAsyncContextManager[T]],
) -> AsyncIterator[list[T]]:
    """Enter them all at once."""
    async with AsyncExitStack() as stack:
        yield await asyncio.gather(*map(stack.enter_async_context, managers))


async def latencies(units: list[Watched], each: int, spread: float) -> list[float]:
    """Cut each unit's mains at random moments, up to `spread` seconds apart."""

    async def cut(watched: Watched) -> list[float]:
        samples = []
        for _ in range(each):
            await asyncio.sleep(2 + _random.uniform(0, spread))
            samples.append(await watched.switch_mains(False))
            await watched.switch_mains(True)
        return samples

    runs = await asyncio.gather(*map(cut, units))
    return [sample for run in runs for sample in run]


@asynccontextmanager
async def nut_client(port: int) -> AsyncIterator[Callable[[str], Awaitable[bytes]]]:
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


async def until_seen(unit: SimulatedUnit, port: int, cuts: int) -> list[float]:
    """Cut mains at random moments, and time how long the server takes to say so."""
    samples = []
    async with nut_client(port) as ask:

        async def switch_mains(present: bool) -> float:
            start, word = time.perf_counter(), b"OL" if present else b"OB"
            unit.charge = 100
            unit.set_mains(present)
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                while True:
                    if word in await ask(POLL):
                        return time.perf_counter() - start
                    await asyncio.sleep(_CLIENT_POLL_SECONDS)

        for _ in range(cuts):
            await switch_mains(True)
            await asyncio.sleep(2 + _random.uniform(0, ROUND_SECONDS))
            samples.append(await switch_mains(False))
    return samples


async def from_nut_server(protocol: Protocol, cuts: int) -> list[float]:
    """Time outages as a client of NUT's own server sees them."""
    unit = protocol.make()
    async with (
        serve_pty(unit) as server,
        Nut().run(
            protocol.nut_driver, server.address, protocol.nut_options, upsd=True
        ) as driver,
    ):
        assert driver.upsd_port is not None
        return await until_seen(unit, driver.upsd_port, cuts)
