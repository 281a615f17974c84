from contextlib import AsyncExitStack

import pytest

from simulator.apc import REPORT_DESCRIPTOR, HidLink
from simulator.apc.links import TcpLink
from simulator.server import serve_hid, serve_tcp
import upswire

from .rig import USB_IDS, Rig


@pytest.fixture(params=["rtu", "tcp", "hid"])
def framing(request):
    return request.param


@pytest.fixture
async def stack(clock):
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack, hidraw):
    """Serve a unit on the link that it was made for."""

    async def serve(unit, **options):
        if isinstance(unit.link, HidLink):
            server = await stack.enter_async_context(
                serve_hid(unit, bridge=None, **options)
            )
            address = hidraw.attach(server, ids=USB_IDS, descriptor=REPORT_DESCRIPTOR)
            return Rig(unit, server, address, None)
        tcp = isinstance(unit.link, TcpLink)
        server = await stack.enter_async_context(
            serve_tcp(unit, paced=not tcp, **options)
        )
        return Rig(unit, server, server.address, "tcp" if tcp else "rtu")

    return serve


@pytest.fixture
def attach(stack, serve):
    """Serve a unit, and return the rig with a driver that has read it once."""

    async def attach(unit, host=None, **options):
        rig = await serve(unit, **options)
        rig.ups = await upswire.connect(rig.config(), host)
        stack.push_async_callback(rig.ups.close)
        await rig.ups.read()
        return rig

    return attach
