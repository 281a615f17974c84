"""Tests against real programs: Home Assistant, Chromium and NUT.

Home Assistant's pytest plugin blocks sockets and replaces the event loop, so these
tests need a run of their own: `pytest tests/e2e`, or any part of that folder.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
PLUGIN = "homeassistant"


def pytest_configure(config):
    paths = (config.invocation_params.dir / arg for arg in config.args)
    if all(path.resolve().is_relative_to(FOLDER) for path in paths):
        config.pluginmanager.set_blocked(PLUGIN)


def pytest_collection_modifyitems(config, items):
    if config.pluginmanager.has_plugin(PLUGIN):
        ours = [item for item in items if item.path.is_relative_to(FOLDER)]
        items[:] = [item for item in items if item not in ours]
        config.hook.pytest_deselected(items=ours)


def pytest_terminal_summary(config, terminalreporter):
    if config.pluginmanager.has_plugin(PLUGIN):
        terminalreporter.line("tests/e2e needs a run of its own: pytest tests/e2e")
