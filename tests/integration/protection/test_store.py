"""A damaged file or a full disk stops no host, keeps none running, and is told."""

import asyncio
from unittest.mock import patch

import pytest

from custom_components.ups_direct.const import DOMAIN
from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError

from .home import seconds


async def start_on_battery_after(home, storage, change):
    await home.ups.unload()
    file = storage[f"{DOMAIN}.{home.ups.entry.entry_id}.protection"]
    change(file)
    home.unit.set_mains(False)
    await home.start()
    await asyncio.sleep(30)
    assert (home.story, home.protection[0]) == ([], "watching")
    return file


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file.update(data="junk"),
        lambda file: file.update(data={"content": [], "check": 0}),
        lambda file: file["data"]["content"]["unit"]["battery"].update(spent=1e6),
    ],
)
async def test_a_damaged_file_is_dropped_and_told(home_with, hass_storage, damage):
    home = await home_with(protect_after=seconds(60))
    await start_on_battery_after(home, hass_storage, damage)
    assert "has forgotten earlier outages" in home.notice("store_damaged")


@pytest.mark.parametrize(
    "change",
    [lambda file: file.update(version=99), lambda file: file["data"].update(format=99)],
)
async def test_the_file_of_a_later_release_is_left_alone(
    home_with, hass_storage, change
):
    home = await home_with(protect_after=seconds(60))
    file = await start_on_battery_after(home, hass_storage, change)
    assert "protection" in home.ups.repairs["later_store"]["file"]
    await home.until("told", within=40)
    assert hass_storage[file["key"]] is file


async def test_a_full_disk_is_a_repair_and_the_host_still_stops(home_with):
    home = await home_with(protect_after=seconds(40))
    home.closes_after = 100
    with patch.object(Store, "_async_write_data", side_effect=WriteError("No space")):
        await home.ups.reload()
        await asyncio.sleep(35)
        assert home.protection == ("limited", "cannot_store")
        assert list(home.ups.repairs) == ["cannot_store"]
        home.unit.set_mains(False)
        await home.until("told", within=50)
    await asyncio.sleep(15)
    assert home.ups.repairs == {}
