from contextlib import AsyncExitStack

import pytest

from simulator.server import serve_pty, serve_tcp
import upswire

from .rig import Rig


@pytest.fixture
async def stack(clock):
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack, clock):
    """Serve a unit over TCP, or on a pty where the line speed matters."""

    async def serve(unit, *, pty=False, tick=0.1):
        clock.patience = 0.003 if pty else 0
        server = (serve_pty if pty else serve_tcp)(unit, tick=tick)
        return Rig(unit, await stack.enter_async_context(server))

    return serve


@pytest.fixture
def attach(stack, serve):
    """Serve a unit, and return the rig with a driver that has read it once."""

    async def attach(unit, *, pty=False, tick=0.1, **options):
        rig = await serve(unit, pty=pty, tick=tick)
        rig.ups = await upswire.connect(rig.config(**options))
        stack.push_async_callback(rig.ups.close)
        await rig.ups.read()
        return rig

    return attach
