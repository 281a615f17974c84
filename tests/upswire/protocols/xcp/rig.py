"""A simulated unit and the driver that talks to it."""

import asyncio
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace

from simulator.xcp import XcpUnit
from simulator.xcp.commands import Command
import upswire


@dataclass
class Rig:
    unit: XcpUnit
    server: object
    ups: upswire.Driver | None = None

    def config(self, *, power=True, **options):
        return upswire.Config(
            self.server.address, "xcp", allow_power_control=power, options=options
        )

    @property
    def values(self):
        return self.ups.snapshot.values

    @property
    def heard(self):
        """Each request that reached the unit, without its framing."""
        return [each[2:-1].hex(" ") for each in self.unit.requests]

    async def after(self, seconds=0):
        """Let time pass, read everything and return the values."""
        await asyncio.sleep(seconds)
        return (await self.ups.read()).values

    @asynccontextmanager
    async def monitored(self, **intervals):
        """Poll meanwhile. Yield the list of what the monitor says of the link."""
        news = []
        monitor = upswire.Monitor(self.ups, news.append, **intervals)
        async with running(monitor.run()):
            yield news

    def record(self, value):
        """Return a list that gains `value(snapshot)` whenever that changes."""
        seen = [value(self.ups.snapshot)]

        def note():
            if (now := value(self.ups.snapshot)) != seen[-1]:
                seen.append(now)

        self.ups.subscribe(note)
        return seen

    def lose(self, code, times=1, frames=None):
        """Lose the replies to a command, or only those of their frames, from 0."""
        receive, left = self.unit.receive, [times]

        def lossy(data):
            replies = receive(data)
            if not (replies and left[0] and self.unit.requests[-1][2] == code):
                return replies
            left[0] -= 1
            return [r for n, r in enumerate(replies) if frames and n not in frames]

        self.unit.receive = lossy

    def drop(self, code, times=1):
        """Lose a command on its way to the unit."""
        receive, left = self.unit.receive, [times]

        def lossy(data):
            if left[0] and data[2:3] == bytes([code]):
                left[0] -= 1
                return []
            return receive(data)

        self.unit.receive = lossy


@asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def refuse(unit, code, ack, times=1):
    """Have a unit answer a command so, and not carry it out."""
    execute, left = unit.execute, [times]

    def refusing(request):
        if left[0] and request[0] == code:
            left[0] -= 1
            return 0x09, bytes([ack]) + request
        return execute(request)

    unit.execute = refusing


def answering(unit, blocks):
    """Make a unit answer each of these codes with a fixed block, given in hex."""
    unit.table = unit.table | {
        code: Command(lambda *_, data=data: bytes.fromhex(data), range(1, 9))
        for code, data in blocks.items()
    }
    return unit


def altered(unit, *, without=(), **profile):
    """Make a unit differ from its model, or lack some commands."""
    listed = bytes(code for code in unit.profile.listed if code not in without)
    unit.profile = replace(unit.profile, **{"listed": listed, **profile})
    unit.table = {code: c for code, c in unit.table.items() if code not in without}
    return unit


def picked(values, expected):
    return {key: values.get(key, "absent") for key in expected}
