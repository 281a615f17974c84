"""Simulated units on any link, and the drivers that talk to them."""

import asyncio
from dataclasses import dataclass, field
from functools import partial

from simulator.apc import smt, srt
from simulator.apcupsd import serve_apcupsd
from simulator.faults import Faults
from simulator.megatec import MegatecUnit
from simulator.nut import serve_nut
from simulator.server import serve_hid, serve_pty, serve_tcp
from simulator.snmp import serve_snmp
from simulator.xcp import unit_9355, unit_with_outlets
import upswire

LINKS = {
    "serial": serve_pty,
    "tcp": serve_tcp,
    "hid": serve_hid,
    "nut": serve_nut,
    "apcupsd": serve_apcupsd,
    "snmp": serve_snmp,
}
UNITS = {
    "megatec": (MegatecUnit, partial(MegatecUnit, model="Other")),
    "apc_modbus": (smt, srt),
    "xcp": (unit_with_outlets, unit_9355),
}
"""For each protocol that `auto` finds, how to make a unit and a different one."""


@dataclass
class Station:
    """One unit, its server, and once connected, its driver."""

    server: object
    address: str
    ups: upswire.Driver | None = None
    news: list = field(default_factory=list)
    """What the monitor said of the link."""
    seen: list = field(default_factory=list)
    """Each snapshot since the monitor started."""
    polling: asyncio.Task | None = None

    @property
    def unit(self):
        return self.server.unit

    @property
    def status(self):
        return self.ups.snapshot.status

    @property
    def values(self):
        return self.ups.snapshot.values

    async def after(self, seconds=0):
        """Let time pass, read everything and return the values."""
        await asyncio.sleep(seconds)
        return (await self.ups.read()).values


class Bench:
    """Cleans up all that it starts."""

    def __init__(self, stack, hidraw):
        self._stack = stack
        self._hidraw = hidraw

    async def serve(self, unit=None, link="tcp", **how):
        serve = self._hidraw.serve if link == "usb" else LINKS[link]
        server = await self._stack.enter_async_context(
            serve(unit or MegatecUnit(), faults=Faults(), tick=5, **how)
        )
        address = self._hidraw.attach(server) if link == "hid" else server.address
        return Station(server, address)

    async def connect(
        self, station, protocol="auto", *, power=True, host=None, **options
    ):
        config = upswire.Config(
            station.address, protocol, allow_power_control=power, options=options
        )
        station.ups = await upswire.connect(config, host)
        self._stack.push_async_callback(station.ups.close)
        await station.ups.read()
        return station

    async def attach(self, unit=None, link="tcp", protocol="auto", **options):
        return await self.connect(await self.serve(unit, link), protocol, **options)

    def monitor(self, station, on_link=None, **intervals):
        """Poll until the test ends, and return the task."""
        ups = station.ups
        monitor = upswire.Monitor(ups, on_link or station.news.append, **intervals)
        ups.subscribe(lambda: station.seen.append(ups.snapshot))
        task = asyncio.create_task(monitor.run())
        self._stack.push_async_callback(cancel, task)
        return task

    async def watch(self, unit=None, link="tcp", protocol="auto", **options):
        """Attach a unit and poll it."""
        station = await self.attach(unit, link, protocol, **options)
        self.monitor(station)
        return station


async def cancel(task):
    task.cancel()
    await asyncio.wait([task])
