"""A simulated unit and a driver, in either of two made-up envelopes."""

import asyncio
from contextlib import asynccontextmanager, suppress

from simulator.faults import Faults
from simulator.newave import NewaveUnit
from simulator.server import serve_tcp
import upswire

FULL = {
    "request_frame": "<{address}{type}{xid}{data}{checksum}>",
    "reply_frame": "<{address}{type}{xid}{data}{checksum}>",
    "checksum": "sum8",
    "address": "01",
}
BARE = {"request_frame": "{type}{xid}{data}\r", "reply_frame": "{data}\r"}
"""The worst case: a reply says neither whose it is nor whether it is whole."""


def scramble(challenge):
    return challenge ^ 0x5A5A_1234


def config(address, envelope, *, power=True, baudrate=None, **options):
    return upswire.Config(
        address,
        "newave",
        baudrate=baudrate,
        allow_power_control=power,
        options={**envelope, **options},
    )


def make_unit(envelope, **attributes):
    return NewaveUnit(**envelope, scramble=scramble, **attributes)


@asynccontextmanager
async def connected(envelope, *, serve=serve_tcp, options=None, **attributes):
    """Yield the driver, the unit and its server."""
    unit = make_unit(envelope, **attributes)
    async with serve(unit, faults=Faults(), tick=5) as server:
        given = config(server.address, envelope, **options or {})
        async with upswire.create_driver(given) as driver:
            yield driver, unit, server


@asynccontextmanager
async def monitored(driver):
    """Poll the driver, and yield what is reported about its link."""
    reports = []
    task = asyncio.create_task(upswire.Monitor(driver, reports.append).run())
    try:
        yield reports
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
