"""Fixtures for every test that runs in this process."""

import asyncio

import pytest

from .clock import VirtualClock
from .usb import FakeUsb


@pytest.fixture
async def clock(socket_enabled):
    """Run in virtual time: `asyncio.sleep` and timeouts take no real time."""
    loop = asyncio.get_running_loop()
    # Debug mode records a stack for every callback, which long runs cannot afford.
    loop.set_debug(False)
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield VirtualClock(loop, monkeypatch)


@pytest.fixture
def usb(tmp_path, monkeypatch):
    """Replace the kernel's USB devices with those that the test plugs in."""
    fake = FakeUsb(tmp_path / "kernel")
    fake.install(monkeypatch)
    return fake


@pytest.fixture
def hidraw(usb):
    """Give the same under the name that tests of hidraw alone use."""
    return usb
