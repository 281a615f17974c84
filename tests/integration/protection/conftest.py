from contextlib import AsyncExitStack

import pytest

from .home import Home


@pytest.fixture
async def home_with(install, hass_storage):
    """Add a unit that powers the host, and protect it with these options."""
    async with AsyncExitStack() as stack:

        async def make(unit="megatec", *, answers=None, **options):
            ups = await install(unit, tick=1, **(answers or {}))
            home = await stack.enter_async_context(Home(ups, hass_storage))
            await home.protect(**options)
            return home

        yield make
