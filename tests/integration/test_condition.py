"""Conditions."""

import asyncio

import pytest

from homeassistant.helpers import condition


@pytest.fixture
def holds(hass):
    """Return whether `is_on_battery` and `is_on_mains` hold."""

    async def check(*upses, **options):
        results = []
        for key in ("is_on_battery", "is_on_mains"):
            config = {
                "condition": f"ups_direct.{key}",
                "target": {"device_id": [ups.device_id for ups in upses]},
                "options": options,
            }
            config = await condition.async_validate_condition_config(hass, config)
            checker = await condition.async_from_config(hass, config)
            results.append(checker.async_check())
        return results

    return check


async def test_conditions_follow_mains_and_not_a_self_test(ups, holds):
    await ups.act("button.start_test", "press")
    assert await holds(ups) == [False, True]
    await ups.set_mains(False)
    assert await holds(ups) == [True, False]


@pytest.mark.parametrize("mains", [True, False])
async def test_a_lost_link_is_never_on_mains(ups, holds, mains):
    await ups.set_mains(mains)
    await ups.server.unplug()
    await asyncio.sleep(10)
    assert await holds(ups) == [not mains, False]


async def test_a_ups_that_is_not_set_up_is_neither(ups, holds):
    await ups.unload()
    assert await holds(ups) == [False, False]


async def test_any_or_all_of_several(install, ups, holds):
    other = await install("megatec", name="Other")
    await other.set_mains(False)
    assert await holds(ups, other) == [True, True]
    assert await holds(ups, other, behavior="all") == [False, False]
