"""A simulated unit and the driver that talks to it."""

import asyncio
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
import struct

from simulator.apc.modbus import ModbusError
import upswire

USB_IDS = (0x051D, 0x0003)


@dataclass
class Rig:
    unit: object
    server: object
    address: str
    framing: str | None
    ups: upswire.Driver | None = None

    def config(self, **options):
        return upswire.Config(
            self.address,
            "apc_modbus",
            allow_power_control=True,
            options={"framing": self.framing, **options},
        )

    @property
    def values(self):
        return self.ups.snapshot.values

    @property
    def writes(self):
        """The address of each write that reached the unit."""
        start = 7 if self.framing == "tcp" else 1
        heads = (struct.unpack_from(">BH", each, start) for each in self.unit.requests)
        return [address for function, address in heads if function != 3]

    async def after(self, seconds=0):
        """Let time pass, read everything and return the values."""
        await asyncio.sleep(seconds)
        return (await self.ups.read()).values

    @asynccontextmanager
    async def monitored(self):
        """Poll meanwhile. Yield the list of what the monitor says of the link."""
        news = []
        task = asyncio.create_task(upswire.Monitor(self.ups, news.append).run())
        try:
            yield news
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task


def showing(unit, registers):
    """Make a unit read these lists of registers, given by their first address."""
    for address, words in registers.items():
        unit.overrides.update(enumerate(words, address))
    return unit


def refuse_reads(unit, addresses, code=2):
    read = unit.read

    def refusing(address, count):
        if address in addresses:
            raise ModbusError(code)
        return read(address, count)

    unit.read = refusing
    return unit


def picked(values, expected):
    return {key: values.get(key, "absent") for key in expected}
