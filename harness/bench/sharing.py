"""The measurements of sharing: how soon a NUT client knows, and what clients cost."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from functools import partial
from random import Random
from statistics import median
import time

from harness.client import Client
from harness.home_assistant import Instance
from harness.nut import UPS_NAME
from harness.process import HarnessError, free_port

from .measure import (
    POLL,
    Rows,
    all_of,
    by_protocol,
    from_nut_server,
    latencies,
    nut_client,
    p95,
    until_seen,
)
from .rig import MEGATEC, Protocol, Watched, through_us

UNITS = 4
CUTS = 15
CLIENTS = 200
_random = Random(0)


async def _share(watched: Watched) -> int:
    port = free_port()
    await watched.ups.share(port)
    await watched.ups.wait_for("share_clients", "0")
    await watched.ups.wait_for("on_battery", "off")
    return port


async def sharing(instance: Instance, client: Client) -> Rows:
    """Time outages as a NUT client sees them, from us and from NUT's server."""

    async def from_us(protocol: Protocol) -> list[float]:
        async with through_us(client, protocol) as watched:
            return await until_seen(watched.unit, await _share(watched), CUTS)

    async def measure(protocol: Protocol) -> dict[str, str]:
        async def cell(source: Callable[[Protocol], Awaitable[list[float]]]) -> str:
            runs = await asyncio.gather(*(source(protocol) for _ in range(UNITS)))
            samples = [sample for run in runs for sample in run]
            return f"{median(samples):.2f} s, {p95(samples):.2f} s"

        ours, theirs = await asyncio.gather(
            cell(from_us), cell(partial(from_nut_server, cuts=CUTS))
        )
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
        async with nut_client(port) as ask:
            request = f"LOGIN {UPS_NAME}"
            while not (reply := await ask(request)).startswith(b"ERR"):
                request, replies = POLL, replies + 1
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
