"""Nothing piles up, however often a UPS is reloaded and however long it runs."""

import asyncio
from collections import Counter
import gc
import logging
from pathlib import Path

import pytest

from simulator.faults import Faults

from .common import ONE_OF_EACH, types_of

DAY = 24 * 3600


@pytest.fixture(autouse=True)
def _no_log_records():
    """Pytest keeps every record, and with it whatever the record names."""
    logging.disable(logging.INFO)
    yield
    logging.disable(logging.NOTSET)


def census(hass):
    """Count tasks, descriptors, listeners, and the objects of each of our classes."""
    gc.collect()
    classes = Counter(map(type, objects := gc.get_objects()))
    counts = Counter(
        {
            kind.__name__: count
            for kind, count in classes.items()
            if str(kind.__module__).startswith("custom_components.ups_direct")
        }
    )
    counts["tasks"] = len(asyncio.all_tasks())
    counts["descriptors"] = len(list(Path("/dev/fd").iterdir()))
    counts["listeners"] = sum(hass.bus.async_listeners().values())
    return counts, len(objects)


def growth(before, after, slack):
    return {name: more for name, more in (after - before).items() if more > slack}


@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_200_reloads_leave_nothing_behind(hass, install, model):
    ups = await install(model)
    await asyncio.sleep(60)
    before, _ = census(hass)
    for _ in range(200):
        await ups.reload()
    await asyncio.sleep(60)
    assert ups.state("sensor.status") == "online"
    # The slack covers a poll in flight, and a log of the wire that is not yet full.
    assert growth(before, census(hass)[0], slack=60) == {}
    assert ups.state("sensor.outage_count") == "0"


@pytest.mark.timeout(300)
@pytest.mark.parametrize("model", ONE_OF_EACH)
async def test_a_week_with_daily_trouble_leaves_nothing_behind(hass, install, model):
    ups = await install(model, faults=Faults(seed=1, rate=0.01), tick=30)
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
    (second, objects_then), (last, objects_now) = days[1], days[-1]
    assert growth(second, last, slack=4) == {}
    assert objects_now - objects_then < 500
