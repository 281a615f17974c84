"""Network cards: how soon an outage shows, what a card costs, and twenty at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from random import Random
from statistics import median
import time

from harness.client import Client
from harness.home_assistant import Instance
from harness.nut import Nut
from harness.process import HarnessError
from simulator.server import Server
from simulator.snmp import CARDS, Card, serve_snmp

from .measure import POLL, Rows, all_of, cpu_percent, latencies, nut_client, p95
from .rig import Watched, added, new_serial_number

NUT_SERVERS = 16
NUT_ROUND_SECONDS = 32
"""snmp-ups reads everything at the first of its 2 s polls after 30 s."""
CPU_SECONDS = 25
SPREAD_SECONDS = 1.5
"""Cuts fall anywhere in one status interval."""
DEAD_CARD = "Nothing answers on snmp://"
"""What Home Assistant is meant to log of each card that is made silent."""
_SETTLE_SECONDS = 5
_DEAD_SECONDS = 10
_TIMEOUT_SECONDS = 90

_random = Random(0)


async def _from_nut_server(number: int) -> float:
    """Time one outage. Those of all the servers are spread evenly over a round."""
    card = CARDS["eaton"]()
    async with (
        serve_snmp(card) as server,
        Nut().run("snmp-ups", f"{server.host}:{server.port}", upsd=True) as driver,
    ):
        assert driver.upsd_port is not None
        # Its first round is not like the later ones.
        await asyncio.sleep((1 + (number + 0.5) / NUT_SERVERS) * NUT_ROUND_SECONDS)
        async with nut_client(driver.upsd_port) as ask:
            start = time.perf_counter()
            card.set_mains(False)
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                while b"OB" not in await ask(POLL):  # noqa: ASYNC110
                    await asyncio.sleep(0.1)
            return time.perf_counter() - start


@asynccontextmanager
async def _new_card(client: Client) -> AsyncIterator[tuple[Watched, Server]]:
    card = CARDS["eaton"](serial_number=new_serial_number())
    async with (
        serve_snmp(card) as server,
        added(client, card, server.address) as watched,
    ):
        yield watched, server


def _waver(card: Card) -> None:
    card.mains_voltage = _random.uniform(229, 233)
    card.load = _random.uniform(28, 32)


async def cards(instance: Instance, client: Client) -> Rows:
    """Measure network cards, beside NUT's snmp-ups."""
    known: list[tuple[Watched, Server]] = []
    async with AsyncExitStack() as stack, asyncio.TaskGroup() as tasks:

        async def grow_to(total: int) -> list[Watched]:
            new = (_new_card(client) for _ in range(total - len(known)))
            known.extend(await stack.enter_async_context(all_of(new)))
            return [watched for watched, _ in known]

        served = [tasks.create_task(_from_nut_server(n)) for n in range(NUT_SERVERS)]
        await asyncio.sleep(2 * _SETTLE_SECONDS)
        idle = await cpu_percent(instance, lambda: None, CPU_SECONDS)
        (first,) = await grow_to(1)
        assert isinstance(first.unit, Card)
        await asyncio.sleep(_SETTLE_SECONDS)
        busy = await cpu_percent(instance, partial(_waver, first.unit), CPU_SECONDS)
        few = await latencies(await grow_to(6), 8, SPREAD_SECONDS)

        live = (await grow_to(20))[:15]
        for _, server in known[15:]:
            server.silent = True
        await asyncio.sleep(_DEAD_SECONDS)
        many = await latencies(live, 4, SPREAD_SECONDS)

    if (lost := sum(DEAD_CARD in each for each in instance.complaints())) != 5:
        raise HarnessError(f"Five cards were silent, but {lost} links were lost")
    theirs = median(each.result() for each in served)
    return {
        "SNMP: mains loss to state change, median": [f"{median(few):.2f} s"],
        "SNMP: NUT's server alone, median": [f"{theirs:.1f} s"],
        "SNMP: our median over that": [f"{median(few) / theirs:.2f}"],
        "SNMP: processor time for one card": [f"{busy - idle:.2f} %"],
        "SNMP: 95th percentile with 6 cards, and with 20 of which 5 are dead": [
            f"{p95(few):.2f} s, {p95(many):.2f} s"
        ],
    }
