"""The measurements. Each stage returns rows of the table of results."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import AsyncExitStack
from datetime import UTC, datetime
import os
from pathlib import Path
from random import Random
from statistics import median
import time
from unittest.mock import patch

from harness.client import Client
from harness.flows import Flow
from harness.home_assistant import Instance
from harness.ups import DOMAIN
from simulator.managed import ManagedUps
from simulator.server import serve_pty
from simulator.unit import Reply

from .following import following, served
from .measure import (
    ROUND_SECONDS,
    Rows,
    all_of,
    by_protocol,
    cpu_percent,
    from_nut_server,
    latencies,
    p95,
)
from .rig import (
    MEGATEC,
    PROTOCOLS,
    Protocol,
    Watched,
    over_usb,
    through_nut,
    through_us,
)
from .sharing import crowd, sharing
from .snmp import cards

NUT_INTERVAL_SECONDS = 60
NUT_UNITS = 10
WINDOW_SECONDS = 60
_random = Random(0)


async def _nut_latencies(client: Client, protocol: Protocol) -> list[float]:
    """Spread the cuts evenly over the polling interval, as each takes minutes."""

    async def cut(number: int) -> list[float]:
        samples = []
        await asyncio.sleep(number)
        async with through_nut(client, protocol) as watched:
            for step in (0.25, 0.75):
                # Both set-up and a change of state mark the moment of a poll.
                await asyncio.sleep((number + step) / NUT_UNITS * NUT_INTERVAL_SECONDS)
                samples.append(await watched.switch_mains(False))
                await watched.switch_mains(True)
        return samples

    runs = await asyncio.gather(*map(cut, range(NUT_UNITS)))
    return [sample for run in runs for sample in run]


async def default(instance: Instance, client: Client) -> Rows:
    """Time outages with default options, beside NUT."""

    async def measure(protocol: Protocol) -> dict[str, str]:
        async with all_of(through_us(client, protocol) for _ in range(4)) as units:
            ours, theirs, *served = await asyncio.gather(
                latencies(units, 30, spread=ROUND_SECONDS),
                _nut_latencies(client, protocol),
                *(from_nut_server(protocol, 25) for _ in range(5)),
            )
        alone = median(sample for run in served for sample in run)
        return {
            "Mains loss to state change, median": f"{median(ours):.2f} s",
            "The same, 95th percentile": f"{p95(ours):.2f} s",
            "The same, slowest": f"{max(ours):.2f} s",
            "NUT's server alone, median": f"{alone:.2f} s",
            "Our median over that": f"{median(ours) / alone:.2f}",
            "NUT with Home Assistant, median": f"{median(theirs):.1f} s",
        }

    return await by_protocol(measure, together=True)


async def _status_exchange(watched: Watched, protocol: Protocol) -> float:
    """Return the seconds that the wire and the unit need for one status exchange."""
    unit, receive = watched.unit, watched.unit.receive
    times = Counter[float]()

    def listen(request: bytes) -> list[Reply]:
        replies = receive(request)
        size = len(request) + sum(len(reply.data) for reply in replies)
        times[size * 10 / unit.baudrate + sum(reply.delay for reply in replies)] += 1
        return replies

    with patch.object(unit, "receive", listen):
        await asyncio.sleep(5)
    return times.most_common(1)[0][0] + protocol.frame_gap


async def fastest(instance: Instance, client: Client) -> Rows:
    """Time outages at a status interval of 0."""

    async def measure(protocol: Protocol) -> dict[str, str]:
        async with all_of(through_us(client, protocol) for _ in range(4)) as units:
            for unit in units:
                await unit.ups.set_options(status_interval=0)
            await asyncio.sleep(5)
            exchange = await _status_exchange(units[0], protocol)
            slow = p95(await latencies(units, 40, spread=ROUND_SECONDS))
        limit = protocol.exchanges * exchange
        return {
            "At the fastest interval, 95th percentile": f"{slow * 1000:.0f} ms",
            "The wire's limit": f"{limit * 1000:.0f} ms",
            "The first over the second": f"{slow / limit:.2f}",
        }

    return await by_protocol(measure, together=True)


async def short(instance: Instance, client: Client) -> Rows:
    """Count the outages of 2 s that are seen."""
    each = 10

    async def cut(watched: Watched) -> int:
        for _ in range(each):
            await asyncio.sleep(_random.uniform(1, 6))
            watched.unit.set_mains(False)
            await asyncio.sleep(2)
            watched.unit.set_mains(True)
            await asyncio.sleep(1)
        entity_id = await watched.ups.entity_id("outage_count")
        return int((await client.states())[entity_id]["state"])

    async def measure(protocol: Protocol) -> dict[str, str]:
        async with all_of(through_us(client, protocol) for _ in range(5)) as units:
            seen = sum(await asyncio.gather(*map(cut, units)))
        return {"Outages of 2 s that were seen": f"{seen} of {each * len(units)}"}

    return await by_protocol(measure, together=True)


async def detection(instance: Instance, client: Client) -> Rows:
    """Time the config flow, with a unit and with a silent port."""

    async def search(protocol: Protocol, *, silent: bool) -> str:
        async with serve_pty(protocol.make()) as server:
            server.silent = silent
            flow = await Flow.config(client, DOMAIN)
            await flow.choose("serial")
            start = time.perf_counter()
            await flow.submit(device=server.address)
            took = time.perf_counter() - start
            flow.expect("serial" if silent else "confirm")
            await client.rest("DELETE", flow.path)
        return f"{took:.1f} s"

    return {
        "Detection at the factory speed": [
            await search(protocol, silent=False) for protocol in PROTOCOLS
        ],
        "Giving up on a silent port": [await search(MEGATEC, silent=True)],
    }


def _megabytes(instance: Instance) -> float:
    pages = Path(f"/proc/{instance.program.process.pid}/statm").read_text().split()[1]
    return int(pages) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _waver(watched: Watched) -> Callable[[], None]:
    unit = watched.unit
    nominal = unit.input_voltage

    def waver() -> None:
        if not isinstance(unit, ManagedUps):
            unit.input_voltage = nominal + _random.uniform(-2, 2)
        unit.load = _random.uniform(28, 32)

    return waver


async def cost(instance: Instance, client: Client) -> Rows:
    """Measure processor time and the recorder's rows, while voltage and load waver."""
    await asyncio.sleep(15)
    idle = await cpu_percent(instance, lambda: None, WINDOW_SECONDS)

    async def measure(protocol: Protocol) -> dict[str, str]:
        async with through_us(client, protocol) as watched:
            await asyncio.sleep(15)
            start = time.time()
            busy = await cpu_percent(instance, _waver(watched), WINDOW_SECONDS)
            # The recorder commits every five seconds.
            await asyncio.sleep(6)
            history = await client.send(
                "history/history_during_period",
                start_time=datetime.fromtimestamp(start, UTC).isoformat(),
                end_time=datetime.fromtimestamp(
                    start + WINDOW_SECONDS, UTC
                ).isoformat(),
                entity_ids=list(await client.states()),
                include_start_time_state=False,
                significant_changes_only=False,
            )
        most = max(map(len, history.values()))
        return {
            "Processor time for one UPS": f"{busy - idle:.2f} %",
            "Recorder rows in a minute, most for one entity": str(most),
        }

    return await by_protocol(measure, together=False)


async def pushed(instance: Instance, client: Client) -> Rows:
    """Time the outages that a USB HID unit pushes, and measure its processor time."""
    await asyncio.sleep(15)
    idle = await cpu_percent(instance, lambda: None, WINDOW_SECONDS)
    async with instance.usb.bus() as bus, over_usb(client, bus) as watched:
        await asyncio.sleep(15)
        busy = await cpu_percent(instance, _waver(watched), WINDOW_SECONDS)
        samples = await latencies([watched], 60, spread=1)
    return {
        "USB HID: pushed report to state, median": [f"{median(samples) * 1000:.0f} ms"],
        "USB HID: the same, 95th percentile": [f"{p95(samples) * 1000:.0f} ms"],
        "USB HID: processor time for one UPS": [f"{busy - idle:.2f} %"],
    }


async def scale(instance: Instance, client: Client) -> Rows:
    """Compare 20 Megatec units with one."""
    units: list[Watched] = []
    sizes = []
    async with AsyncExitStack() as stack:

        async def grow_to(total: int) -> None:
            new = (through_us(client, MEGATEC) for _ in range(total - len(units)))
            units.extend(await stack.enter_async_context(all_of(new)))
            await asyncio.sleep(10)
            sizes.append(f"{_megabytes(instance):.1f}")

        await grow_to(1)
        alone = p95(await latencies(units, 40, spread=1))
        for total in (5, 10, 15, 20):
            await grow_to(total)
        together = p95(await latencies(units, 10, spread=1))
    return {
        "95th percentile with 1 and 20 units": [f"{alone:.2f} s, {together:.2f} s"],
        "Memory with 1, 5, 10, 15 and 20 units": [f"{', '.join(sizes)} MB"],
    }


# Memory first, before other stages have left freed memory to be used again.
STAGES = (
    scale,
    cost,
    pushed,
    detection,
    default,
    fastest,
    short,
    sharing,
    crowd,
    following,
    served,
    cards,
)
