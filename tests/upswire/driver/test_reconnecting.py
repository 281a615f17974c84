"""What listeners hear while a lost link heals."""

import asyncio

import pytest

from simulator.profiles import USB_PROFILES
from tests.clock import until


@pytest.mark.parametrize("seconds", [3, 15])
@pytest.mark.parametrize("name", USB_PROFILES)
async def test_a_replug_in_an_outage_does_not_repeat_the_old_status(
    bench, name, seconds
):
    station = await bench.watch(USB_PROFILES[name].make(), "usb")
    await station.server.unplug()
    station.unit.set_mains(False)
    await asyncio.sleep(seconds)
    station.seen.clear()
    await station.server.plug()
    await until(lambda: station.status == "on_battery", within=15, step=0.5)
    assert "online" not in [snapshot.status for snapshot in station.seen]
