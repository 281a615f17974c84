"""Most tests here share one boot, and so one event loop and one pytest worker."""

import pytest_asyncio

from harness.kernel import new_guest


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def guest():
    """Boot a guest. A test leaves it with no device plugged in."""
    async with new_guest() as running:
        yield running
