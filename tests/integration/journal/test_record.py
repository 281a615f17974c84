"""The file that holds a UPS's totals, when it is damaged."""

from copy import deepcopy

import pytest

from custom_components.ups_direct.const import DOMAIN


def key(ups):
    return f"{DOMAIN}.{ups.entry.entry_id}"


async def one_outage(ups):
    await ups.set_mains(False)
    await ups.set_mains(True)


@pytest.mark.parametrize(
    "damage", [{"data": "junk"}, {"data": [1]}, {"data": 5}, {"version": 0}]
)
async def test_a_damaged_file_loses_only_itself(install, hass_storage, caplog, damage):
    ups, other = await install("megatec"), await install("megatec")
    await one_outage(ups)
    await one_outage(other)
    async with ups.restarting(), other.restarting():
        hass_storage[key(ups)] |= damage
    assert "is damaged" in caplog.text
    assert ups.state("sensor.status") == "online"
    assert ups.state("sensor.outage_count") == "0"
    assert other.state("sensor.outage_count") == "1"


@pytest.mark.parametrize(
    "damage",
    [{"energy": -1}, {"energy": "1"}, {"outage_start": "then"}, {"alarms": "abc"}],
)
async def test_a_damaged_field_loses_only_itself(ups, hass_storage, caplog, damage):
    await one_outage(ups)
    async with ups.restarting():
        hass_storage[key(ups)]["data"] |= damage
    assert f"has a damaged {next(iter(damage))}" in caplog.text
    assert ups.state("sensor.outage_count") == "1"


async def test_a_file_from_a_later_release_is_left_alone(ups, hass_storage):
    async with ups.restarting():
        hass_storage[key(ups)]["version"] = 2
        later = deepcopy(hass_storage[key(ups)])
    await one_outage(ups)
    await ups.unload()
    assert hass_storage[key(ups)] == later
