"""Nothing piles up, however often a UPS is reloaded and however long it runs."""

import asyncio
from collections import Counter
from datetime import timedelta
import gc
import logging
from pathlib import Path

import pytest

from custom_components.ups_direct.setup import discovery
from homeassistant.helpers.storage import Store
from simulator.faults import Faults

from .common import ONE_OF_EACH, types_of

DAY = 24 * 3600
OURS = "our "


@pytest.fixture(autouse=True)
def _no_log_records():
    """Pytest keeps every record, and with it whatever the record names."""
    logging.disable(logging.WARNING)
    yield
    logging.disable(logging.NOTSET)


def census(hass):
    """Count tasks, descriptors, listeners, and the objects of each class."""
    # The tests' stand-in for the disk remembers every call.
    for method in ("_async_write_data", "_async_load"):
        getattr(Store, method).reset_mock()
    gc.collect()
    # Not Counter(iterable), whose first call fills caches that would count as growth.
    classes, counts = Counter(), Counter()
    for each in gc.get_objects():
        classes[type(each)] += 1
    for kind, count in classes.items():
        ours = str(kind.__module__).startswith("custom_components.ups_direct")
        counts[f"{OURS if ours else ''}{kind.__name__}"] += count
    counts["tasks"] = len(asyncio.all_tasks())
    counts["descriptors"] = len(list(Path("/dev/fd").iterdir()))
    counts["listeners"] = sum(hass.bus.async_listeners().values())
    return counts


def growth(before, after, slack, our_slack):
    return {
        name: more
        for name, more in (after - before).items()
        if more > (our_slack if name.startswith(OURS) else slack)
    }


@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_200_reloads_leave_nothing_behind(hass, install, model):
    ups = await install(model)
    await ups.reload()
    await asyncio.sleep(60)
    before = census(hass)
    for _ in range(200):
        await ups.reload()
    await asyncio.sleep(60)
    assert ups.state("sensor.status") == "online"
    # Whatever a reload left behind would be there 200 times.
    assert growth(before, census(hass), slack=100, our_slack=60) == {}
    assert ups.state("sensor.outage_count") == "0"


@pytest.mark.timeout(300)
@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_a_week_with_daily_trouble_leaves_nothing_behind(
    hass, install, monkeypatch, model
):
    monkeypatch.setattr(discovery, "SCAN_INTERVAL", timedelta(minutes=10))
    ups = await install(model, faults=Faults(seed=1, rate=0.01), tick=600)
    await ups.set_options(status_interval=60, measurement_interval=600)
    events, days = ups.record_events(), []
    for _ in range(7):
        await ups.set_mains(False, then_wait=300)
        await ups.set_mains(True, then_wait=300)
        await ups.server.unplug()
        await asyncio.sleep(120)
        await ups.server.plug()
        await asyncio.sleep(DAY - 720)
        days.append(census(hass))
    assert types_of(events) == ["power_lost", "power_restored"] * 7
    # The log gains each day's outage, up to a limit that test_outages.py checks.
    assert growth(days[1], days[-1], slack=50, our_slack=4) == {f"{OURS}Outage": 5}
    for kind in ("tasks", "descriptors", "listeners"):
        assert days[-1][kind] - days[1][kind] < 3
