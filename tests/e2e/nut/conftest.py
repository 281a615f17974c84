from contextlib import AsyncExitStack

import pytest

from harness.nut import Nut


@pytest.fixture(scope="session")
def nut():
    """NUT, installed on first use."""
    return Nut()


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack
