"""Shutdowns through Core's own `hassio`, its real stop, and real files."""

import asyncio
import json
from pathlib import Path
import threading
from unittest.mock import patch

import pytest

from harness.supervisor import run_supervisor
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState, callback
from homeassistant.helpers import storage
from homeassistant.setup import async_setup_component
from tests.clock import until

from .home import seconds

ELSEWHERE = [{"event": "stop_the_hypervisor"}]


@pytest.fixture
def hass_storage():
    """Let every store write its file, in the executor."""


@pytest.fixture
async def supervisor(hass, _integration, monkeypatch):
    async with run_supervisor() as supervisor:
        for name, value in supervisor.environment.items():
            monkeypatch.setenv(name, value)
        assert await async_setup_component(hass, "hassio", {})
        await hass.async_block_till_done()
        supervisor.stop_core = hass.async_stop
        yield supervisor


@pytest.fixture
def protected(install, supervisor):
    """Add a unit, and let mains fail until the host is told to stop."""

    async def make(model, *, charge=100, **options):
        ups = await install(model, tick=1)
        await ups.set_options(protect=True, protect_after=seconds(15), **options)
        ups.unit.charge = charge
        ups.unit.set_mains(False)
        await until(lambda: ups.state("sensor.protection") == "stopping", 30, step=0.5)
        await asyncio.sleep(4)
        return ups

    return make


async def stops_uncut(ups, within):
    """Wait until Home Assistant has closed. Return how long the output then lasts."""

    def closing():
        if ups.hass.state in (CoreState.not_running, CoreState.stopped):
            return True
        assert ups.unit.output_on
        return False

    await until(closing, within, step=0.5)
    await until(lambda: ups.hass.state is CoreState.stopped, within=30, step=0.5)
    lasted = await until(lambda: not ups.unit.output_on, within=200, step=1)
    await until(lambda: ups.unit.output_on, within=300, step=5)
    return lasted


@pytest.mark.parametrize(
    ("model", "apps", "at_once"),
    [("apc-smt", 75, False), ("xcp-9355", 15, False), ("megatec", 25, True)],
)
async def test_slow_apps_and_a_call_that_times_out_still_bring_the_host_back(
    protected, supervisor, model, apps, at_once
):
    supervisor.apps_seconds, supervisor.answers_at_once = apps, at_once
    ups = await protected(model)
    events = ups.record_events()
    await ups.set_mains(True, then_wait=9)
    assert ups.repairs == {}
    assert await stops_uncut(ups, within=apps) == pytest.approx(120, abs=5)
    assert supervisor.requests_to_stop == 1
    assert "shutdown_cancelled" not in [event["event_type"] for event in events]


async def test_a_unit_that_cannot_cancel_is_armed_after_a_timeout(install, supervisor):
    supervisor.apps_seconds = 25
    ups = await install("apc-srt", tick=1)
    ups.unit.refuse_outlet_commands = True
    await ups.set_options(protect=True, protect_after=seconds(15))
    ups.unit.set_mains(False)
    await until(lambda: supervisor.requests_to_stop, within=40, step=0.5)
    ups.unit.set_mains(True)
    await stops_uncut(ups, within=40)


async def test_a_host_that_takes_ten_minutes_is_not_cut(protected, supervisor):
    async def stop_slowly(event):
        await asyncio.sleep(50)

    supervisor.apps_seconds = 560
    ups = await protected("megatec", status_interval=5)
    ups.hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, stop_slowly)
    await ups.set_mains(True, then_wait=500)
    assert (ups.state("sensor.protection"), ups.repairs) == ("stopping", {})
    assert await stops_uncut(ups, within=130) == pytest.approx(120, abs=5)


async def test_the_refusal_of_a_host_that_is_stopping_already_is_no_failure(
    protected, supervisor, caplog
):
    supervisor.apps_seconds = 80
    supervisor.begin_shutdown()
    ups = await protected("megatec")
    await ups.set_mains(True, then_wait=40)
    assert (supervisor.requests_to_stop, ups.repairs) == (1, {})
    assert "Stopping the host failed" not in caplog.text
    await stops_uncut(ups, within=40)


async def test_a_supervisor_that_is_not_ready_is_asked_again(protected, supervisor):
    supervisor.state = "setup"
    ups = await protected("megatec")
    assert "host_overdue" in ups.repairs
    supervisor.state = "running"
    ups.unit.set_mains(True)
    await stops_uncut(ups, within=40)
    assert supervisor.requests_to_stop == 2


@pytest.mark.parametrize(("action", "armed"), [([], False), (ELSEWHERE, True)])
async def test_a_stop_while_the_supervisor_runs_on_arms_only_for_another_action(
    hass, protected, supervisor, action, armed
):
    supervisor.state = "setup"
    ups = await protected("xcp-9355", protect_host_action=action)
    # As for an update of Core, which no action announces.
    supervisor.state = "running"
    await hass.async_stop()
    assert bool(ups.unit.commands) is armed


async def test_a_stop_in_the_middle_of_a_write_still_arms(hass, install):
    ups = await install("megatec", tick=1)
    await ups.set_options(protect=True, protect_host_action=ELSEWHERE)
    writing, stopping = asyncio.Event(), threading.Event()
    write = storage.write_utf8_file_atomic

    def write_slowly(path, data, *arguments, **options):
        if b"host_told" in data and not stopping.is_set():
            hass.loop.call_soon_threadsafe(writing.set)
            stopping.wait(20)
        write(path, data, *arguments, **options)

    hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, callback(lambda _: stopping.set()))
    with patch.object(storage, "write_utf8_file_atomic", write_slowly):
        ups.unit.charge = 15
        ups.unit.set_mains(False)
        await asyncio.wait_for(writing.wait(), 30)
        await hass.async_stop()
    assert (ups.unit.commands, ups.unit.output_on) == (["S02R0003"], False)


async def test_the_stop_is_on_the_disk_before_docker_could_kill(hass, install):
    ups = await install("megatec", tick=1)
    await ups.set_options(
        protect=True, protect_after=seconds(5), protect_host_action=ELSEWHERE
    )
    await ups.set_mains(False, then_wait=15)
    file = Path(
        hass.config.path(f".storage/ups_direct.{ups.entry.entry_id}.protection")
    )
    seen = []

    async def stop_slowly(event):
        await asyncio.sleep(9)
        seen.append(json.loads(await hass.async_add_executor_job(file.read_text)))

    hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, stop_slowly)
    await hass.async_stop()
    assert seen[0]["data"]["content"]["sequence"]["state"] == "host_stopping"
