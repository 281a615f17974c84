"""Tests against real programs: Home Assistant, Chromium and NUT.

Home Assistant's pytest plugin blocks sockets and replaces the event loop, so these
tests need a run of their own: `pytest tests/e2e`, or any part of that folder.
"""

from functools import partial
from pathlib import Path

import pytest
import pytest_asyncio

from harness.browser import open_page, run_browser
from harness.home_assistant import NEWEST, run_home_assistant

FOLDER = Path(__file__).parent
PLUGIN = "homeassistant"


def pytest_configure(config):
    paths = (config.invocation_params.dir / arg for arg in config.args)
    if all(path.resolve().is_relative_to(FOLDER) for path in paths):
        config.pluginmanager.set_blocked(PLUGIN)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "home_assistant" in item.fixturenames:
            # On one worker, these share one instance.
            item.add_marker(pytest.mark.xdist_group("home_assistant"))
    if config.pluginmanager.has_plugin(PLUGIN):
        ours = [item for item in items if item.path.is_relative_to(FOLDER)]
        items[:] = [item for item in items if item not in ours]
        config.hook.pytest_deselected(items=ours)


def pytest_terminal_summary(config, terminalreporter):
    if config.pluginmanager.has_plugin(PLUGIN):
        terminalreporter.line("tests/e2e needs a run of its own: pytest tests/e2e")


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def home_assistant():
    """Share the newest Home Assistant. A test removes what it adds: see `added_ups`."""
    async with run_home_assistant(NEWEST) as instance:
        yield instance


@pytest.fixture
async def client(home_assistant):
    """Connect to the shared Home Assistant."""
    async with home_assistant.connect() as client:
        yield client


@pytest.fixture
async def visit(home_assistant):
    """Open a logged-in page, given a path and the options of `open_page`."""
    async with run_browser() as browser:
        yield partial(open_page, browser, home_assistant)
