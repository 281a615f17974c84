"""The outage log, through its action, its calendar and its file."""

import asyncio
from datetime import timedelta
import json

import pytest

from custom_components.ups_direct.const import DOMAIN
from homeassistant.util import dt as dt_util

from ..protection.conftest import home_with  # noqa: F401
from ..protection.home import seconds, wait
from ..releases import FOLDER
from .test_events import INTERRUPTIONS, interrupt


async def outages(ups):
    return (await ups.call("get_outages", response=True))["outages"]


async def calendar(ups, since=timedelta(days=1)):
    now, entity_id = dt_util.now(), ups.entity_id("calendar.outages")
    period = {"start_date_time": now - since, "end_date_time": now}
    found = await ups.hass.services.async_call(
        "calendar",
        "get_events",
        {"entity_id": entity_id, **period},
        blocking=True,
        return_response=True,
    )
    return found[entity_id]["events"]


async def outage(ups, length):
    await ups.set_mains(False, then_wait=length)
    await ups.set_mains(True)


def log_key(ups):
    return f"{DOMAIN}.{ups.entry.entry_id}.outages"


async def test_each_outage_is_kept_newest_first_and_outlasts_a_restart(install):
    ups = await install("apc-smt", tick=1)
    assert await outages(ups) == []
    began = dt_util.utcnow()
    await outage(ups, 40)
    await outage(ups, 10)
    listed = second, first = await outages(ups)

    assert second["duration"] == pytest.approx(10, abs=2)
    start, end = (dt_util.parse_datetime(first[key]) for key in ("start", "end"))
    assert abs(start - began) < timedelta(seconds=2)
    assert (end - start).seconds == first["duration"] == pytest.approx(40, abs=2)
    assert first["lowest_charge"] == pytest.approx(98, abs=1)
    assert first["load"] == float(ups.state("sensor.load"))
    assert (first["exact"], first["host_stopped"]) == (True, False)
    assert (first["charge_estimated"], first["shutdown"]) == (False, None)
    async with ups.restarting():
        pass
    assert await outages(ups) == listed


async def test_the_calendar_has_each_outage_and_is_on_during_one(ups):
    await outage(ups, 30)
    await ups.set_mains(False, then_wait=70)
    assert ups.state("calendar.outages") == "on"
    past, present = await calendar(ups)
    assert past["summary"] == f"Outage: {(await outages(ups))[1]['duration']} seconds"
    assert past["description"].startswith("Lowest charge ≈")
    assert present["summary"] == "Outage, still going on"
    assert (await outages(ups))[0]["end"] is None
    assert await calendar(ups, since=timedelta(seconds=20)) == [present]
    await ups.set_mains(True)
    assert ups.state("calendar.outages") == "off"


async def test_the_last_duration_stands_until_the_next_outage_is_over(ups):
    await outage(ups, 10)
    first = ups.state("sensor.last_outage_duration")
    await ups.set_mains(False, then_wait=20)
    assert ups.state("sensor.last_outage_duration") == first
    await ups.set_mains(True)
    assert int(ups.state("sensor.last_outage_duration")) == pytest.approx(20, abs=2)


@INTERRUPTIONS
async def test_an_end_that_nobody_saw_is_at_most(ups, how):
    events = ups.record_events()
    await ups.set_mains(False, then_wait=8)
    await interrupt(ups, how, lambda: ups.unit.set_mains(True))
    assert [each["exact"] for each in await outages(ups)] == [False]
    assert events[-1]["exact"] is False
    assert ups.get("sensor.last_outage_duration").attributes["exact"] is False
    assert (await calendar(ups))[0]["summary"].startswith("Outage: at most")


async def test_an_end_that_is_seen_after_a_restart_is_exact(ups):
    await ups.set_mains(False)
    await interrupt(ups, "reload")
    await ups.set_mains(True)
    assert [each["exact"] for each in await outages(ups)] == [True]


async def test_a_stopped_host_is_noted_with_its_own_outage(home_with):  # noqa: F811
    home = await home_with("apc-smt", protect_after=seconds(20))
    await outage(home.ups, 3)
    home.unit.set_mains(False)
    await home.until("closed", within=60)
    await home.comes_back(within=900)
    await outage(home.ups, 3)
    listed = await outages(home.ups)
    assert [each["host_stopped"] for each in listed] == [False, True, False]
    assert [each["exact"] for each in listed] == [True, False, True]


async def test_a_cancelled_shutdown_is_noted(home_with):  # noqa: F811
    home = await home_with(protect_after=seconds(10), protect_before=wait(20))
    await home.ups.set_mains(False, then_wait=15)
    assert (await outages(home.ups))[0]["shutdown"] == "started"
    await home.ups.set_mains(True, then_wait=40)
    (noted,) = await outages(home.ups)
    assert (noted["shutdown"], noted["host_stopped"]) == ("cancelled", False)


async def test_a_host_that_lost_its_power_is_noted(home_with):  # noqa: F811
    home = await home_with()
    await home.ups.set_mains(False, then_wait=20)
    await home.crash()
    home.boots += 1
    await home.ups.set_mains(True)
    await home.start()
    await asyncio.sleep(5)
    (noted,) = await outages(home.ups)
    assert (noted["shutdown"], noted["exact"]) == ("host_lost_power", False)


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
async def test_the_outage_of_an_earlier_release_is_carried_over_once(
    ups, hass_storage, release
):
    stored = json.loads((FOLDER / release / "megatec.json").read_text())["store"]
    async with ups.restarting():
        key = f"{DOMAIN}.{ups.entry.entry_id}"
        hass_storage[key] = stored | {"key": key}
    await ups.reload()
    await outage(ups, 5)
    await ups.reload()
    _, old = await outages(ups)
    assert old["start"][:19] == stored["data"]["outage_start"][:19]
    assert (old["duration"], old["lowest_charge"], old["exact"]) == (60, 100, False)


async def test_the_newest_thousand_are_kept_and_a_damaged_one_loses_only_itself(
    ups, hass_storage, caplog
):
    await outage(ups, 5)
    async with ups.restarting():
        data = hass_storage[log_key(ups)]["data"]
        (real,) = data["outages"]
        old = real | {"start": "2020-01-01T00:00:00+00:00"}
        many = [old | {"duration": n} for n in range(999)]
        data["outages"] = [*many, real | {"start": "then"}, None, real]
    assert caplog.text.count("has a damaged outage") == 2
    await outage(ups, 5)
    listed = await outages(ups)
    assert (len(listed), listed[-1]["duration"]) == (1000, 1)


async def test_the_log_goes_with_its_entry(hass, ups, hass_storage):
    await outage(ups, 5)
    assert log_key(ups) in hass_storage
    await hass.config_entries.async_remove(ups.entry.entry_id)
    assert log_key(ups) not in hass_storage
