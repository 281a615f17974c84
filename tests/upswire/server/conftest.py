from contextlib import AsyncExitStack

import pytest

from .rig import serve


@pytest.fixture
async def rig(clock):
    """Serve one unit on mains, on loopback and in virtual time."""
    async with AsyncExitStack() as stack:
        yield await serve(stack)
