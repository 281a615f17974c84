"""Fixtures for every test that runs in this process."""

import asyncio
import sys

import pytest

from .clock import VirtualClock
from .usb import FakeHidraw

# The client is imported under two names: on its own, and inside the integration.
_HIDRAW_MODULES = (
    "upswire.links.hidraw",
    "custom_components.ups_direct.upswire.links.hidraw",
)


@pytest.fixture
async def clock(socket_enabled):
    """Run in virtual time: `asyncio.sleep` and timeouts take no real time."""
    loop = asyncio.get_running_loop()
    # Debug mode records a stack for every callback, which long runs cannot afford.
    loop.set_debug(False)
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield VirtualClock(loop, monkeypatch)


@pytest.fixture
def hidraw(tmp_path, monkeypatch):
    """Replace the kernel's list of HID devices."""
    fake = FakeHidraw(tmp_path / "hidraw")
    for name in _HIDRAW_MODULES:
        if module := sys.modules.get(name):
            monkeypatch.setattr(module, "SYSFS", fake.folder)
            monkeypatch.setattr(module, "open_node", fake.open_node)
            monkeypatch.setattr(module, "open_shared", fake.open_node)
            monkeypatch.setattr(module.usb, "SYSFS", tmp_path / "bus")
    return fake
