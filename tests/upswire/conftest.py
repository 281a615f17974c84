from contextlib import AsyncExitStack

import pytest

from upswire.links.serial import SerialLink

from .bench import Bench


@pytest.fixture
async def bench(clock, hidraw):
    """Serve units and connect to them, in virtual time."""
    clock.now = 0.0  # so that rounding, and with it a seeded run, is always the same
    async with AsyncExitStack() as stack:
        yield Bench(stack, hidraw)


@pytest.fixture
def modem_lines(monkeypatch):
    """Make a pty pass for a real port, whose interface is given time to start."""

    async def has_modem_lines(link):
        return "://" not in link.name

    monkeypatch.setattr(SerialLink, "has_modem_lines", has_modem_lines)
