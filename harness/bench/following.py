"""The measurements of following a server: NUT's, apcupsd, and our own."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from pathlib import Path
from random import Random
from statistics import median
import sys
from tempfile import TemporaryDirectory

from harness.client import Client
from harness.home_assistant import Instance
from harness.process import HOST, free_port, run
from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.nut import NutUnit, serve_nut
from simulator.server import serve_pty

from .measure import (
    ROUND_SECONDS,
    Rows,
    all_of,
    cpu_percent,
    from_nut_server,
    latencies,
    p95,
)
from .rig import MEGATEC, Watched, added, new_serial_number

UNITS = 5
CUTS = 5
QUICK_CUTS = 8
CPU_WINDOW_SECONDS = 15
_START_TIMEOUT_SECONDS = 60
_random = Random(0)


@asynccontextmanager
async def _on_nut(client: Client) -> AsyncIterator[Watched]:
    unit = NutUnit(serial_number=new_serial_number())
    async with serve_nut(unit) as server, added(client, unit, server.address) as ups:
        yield ups


@asynccontextmanager
async def _on_apcupsd(client: Client) -> AsyncIterator[Watched]:
    unit = ApcupsdUnit(serial_number=new_serial_number())
    async with (
        serve_apcupsd(unit) as server,
        added(client, unit, server.address) as ups,
    ):
        yield ups


@asynccontextmanager
async def _through_serve(client: Client) -> AsyncIterator[Watched]:
    unit, port = MEGATEC.make(), free_port()
    with TemporaryDirectory(prefix="serve-") as folder:
        async with serve_pty(unit) as server:
            command = [sys.executable, "-m", "upswire", "serve", server.address]
            command += ["--protocol", "megatec", "--listen", f"{HOST}:{port}"]
            async with run("upswire", command, Path(folder)) as program:

                async def has_read() -> bool:
                    return "Status: online" in program.log

                await program.wait_until(has_read, _START_TIMEOUT_SECONDS)
                async with added(client, unit, f"nut://{HOST}:{port}") as ups:
                    yield ups


async def following(instance: Instance, client: Client) -> Rows:
    """Time how soon we know what a server knows, and measure the processor time."""
    await asyncio.sleep(5)
    idle = await cpu_percent(instance, lambda: None, CPU_WINDOW_SECONDS)

    async def measure(
        title: str, add: Callable[[Client], AbstractAsyncContextManager[Watched]]
    ) -> Rows:
        async with all_of(add(client) for _ in range(UNITS)) as units:

            def waver() -> None:
                for watched in units:
                    watched.unit.load = _random.uniform(28, 32)

            samples = await latencies(units, QUICK_CUTS, spread=0.5)
            await asyncio.sleep(3)
            busy = await cpu_percent(instance, waver, CPU_WINDOW_SECONDS)
        return {
            f"{title} knowing to our state, median and 95th percentile": [
                f"{median(samples):.2f} s, {p95(samples):.2f} s"
            ],
            f"{title}: processor time for one UPS": [f"{(busy - idle) / UNITS:.2f} %"],
        }

    return await measure("A NUT server", _on_nut) | await measure(
        "apcupsd", _on_apcupsd
    )


async def served(instance: Instance, client: Client) -> Rows:
    """Time outages through `upswire serve`, beside NUT's server alone."""

    async def through_us() -> list[float]:
        async with all_of(_through_serve(client) for _ in range(UNITS)) as units:
            return await latencies(units, CUTS, spread=ROUND_SECONDS)

    ours, *runs = await asyncio.gather(
        through_us(), *(from_nut_server(MEGATEC, CUTS) for _ in range(UNITS))
    )
    theirs = [sample for each in runs for sample in each]
    return {
        "Megatec: mains loss through `serve` to our state, median": [
            f"{median(ours):.2f} s"
        ],
        "The same until NUT's own server knows": [f"{median(theirs):.2f} s"],
    }
