"""History, statistics and earlier units, with a real recorder.

The recorder has a thread of its own, so these run in real time. None of them waits.
"""

from datetime import timedelta
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
    get_start_time,
)
from sqlalchemy.exc import OperationalError

from homeassistant.components.recorder import history, statistics
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.util import dt as dt_util
from simulator.nut import NutUnit, serve_nut

from ...common import open_form, submit
from .common import RUNTIME, take_over, unit_of

PERIOD = timedelta(minutes=5)


@pytest.fixture
def mock_recorder_before_hass(caplog, async_test_recorder):
    """Prepare the recorder's database, which must come before Home Assistant."""
    for noisy in ("sqlalchemy.engine", "homeassistant.components.recorder"):
        caplog.set_level("WARNING", noisy)


@pytest.fixture
def clock(recorder_mock, socket_enabled):
    """Stand in for the clock that jumps."""
    return SimpleNamespace()


@pytest.fixture
def freezer():
    """Stand in for the frozen date."""
    return SimpleNamespace(tick=None)


@pytest.fixture
def add_ours(hass, serve):
    async def add():
        server = await serve(NutUnit(), serve_nut)
        address = {"host": server.host, "port": server.port}
        confirm = await submit(hass, await open_form(hass, "server"), address)
        await submit(hass, confirm, {"name": "UPS"})
        await hass.async_block_till_done()

    return add


@pytest.mark.parametrize(
    ("domain", "entity_id", "unit"),
    [("nut", "sensor.ups_load", "%"), ("apcupsd", "sensor.ups_time_left", "min")],
)
async def test_history_and_statistics_go_on(
    recorder_mock, hass, add_old, domain, entity_id, unit
):
    async def compile_statistics(start):
        await async_wait_recording_done(hass)
        do_adhoc_statistics(hass, start=start)
        await async_wait_recording_done(hass)
        return float(hass.states.get(entity_id).state)

    _, server = await add_old(domain)
    start = get_start_time(dt_util.utcnow())
    before = await compile_statistics(start)
    server.unit.load, server.unit.charge = 77, 50
    await take_over(hass)
    after = await compile_statistics(get_start_time(dt_util.utcnow()) + PERIOD)

    def read():
        since = start - PERIOD
        states = history.get_significant_states(hass, since, entity_ids=[entity_id])
        rows = statistics.statistics_during_period(
            hass, since, None, {entity_id}, "5minute", None, {"max"}
        )
        [known] = statistics.list_statistic_ids(hass, {entity_id})
        assert known["statistics_unit_of_measurement"] == unit
        assert statistics.validate_statistics(hass) == {}
        return states[entity_id], rows[entity_id]

    states, rows = await recorder_mock.async_add_executor_job(read)
    assert before != after
    assert (float(states[0].state), float(states[-1].state)) == (before, after)
    assert [row["max"] for row in rows] == [before, after]


@pytest.mark.parametrize(("had", "has"), [("s", "s"), ("apples", "min"), (None, "min")])
async def test_the_last_states_tell_the_unit_of_any_integrations_id(
    hass, add_ours, had, has
):
    if had:
        hass.states.async_set(RUNTIME, "1800", {"unit_of_measurement": had})
        hass.states.async_remove(RUNTIME)
    await async_wait_recording_done(hass)
    await add_ours()
    assert unit_of(hass, RUNTIME) == has


async def test_statistics_tell_the_unit_when_the_states_are_gone(hass, add_ours):
    metadata = {
        "statistic_id": "sensor.ups_power",
        "source": "recorder",
        "name": None,
        "unit_class": "power",
        "unit_of_measurement": "kW",
        "mean_type": StatisticMeanType.ARITHMETIC,
        "has_sum": False,
    }
    statistics.async_import_statistics(hass, metadata, [])
    await async_wait_recording_done(hass)
    await add_ours()
    assert unit_of(hass, "sensor.ups_power") == "kW"


async def test_a_broken_database_costs_no_sensor(hass, add_ours, caplog):
    error = OperationalError("SELECT", {}, OSError("database is locked"))
    with patch.object(history, "get_last_state_changes", side_effect=error):
        await add_ours()
    assert unit_of(hass, RUNTIME) == "min"
    assert f"Cannot look up the earlier unit of {RUNTIME}" in caplog.text
