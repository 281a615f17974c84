"""Seeded histories through the whole integration, where a fault can lie in the wiring.

They keep to what always allows a good end, so nothing is excused.
"""

import asyncio
from random import Random

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import CoreState

from .home import seconds, wait

MODELS = ["megatec", "xcp-9355", "apc-smt", "xcp-minimal"]
LIMIT = 60
"""Seconds on battery after which shutdown is due."""
LONGEST_INCIDENT = 15


async def reload(home, dice):
    await home.ups.reload()


async def restart(home, dice):
    await home.restart(gap=dice.uniform(1, 10))


async def crash(home, dice):
    await home.crash()
    await asyncio.sleep(dice.uniform(1, 10))
    await home.start()


async def lose_the_link(home, dice):
    home.ups.server.silent = True
    await asyncio.sleep(dice.uniform(1, 12))
    home.ups.server.silent = False


async def change_an_option(home, dice):
    await home.ups.set_options(protect_before_limit=seconds(dice.randint(20, 30)))


INCIDENTS = [reload, restart, crash, lose_the_link, change_an_option]


async def suffer(home, dice, span):
    """Let incidents happen for a time, until the host is told to stop."""
    end, stops = home.now + span, home.story.count("told")
    while home.now < end:
        await asyncio.sleep(dice.uniform(1, 15))
        if home.story.count("told") > stops:
            return
        incident = dice.choice(INCIDENTS)
        print(f"{home.now:.1f}", incident.__name__)
        await incident(home, dice)


@pytest.mark.parametrize("seed", range(12))
async def test_only_a_long_outage_stops_the_host_and_it_comes_back(home_with, seed):
    dice = Random(seed)
    home = await home_with(
        MODELS[seed % len(MODELS)],
        protect_after=seconds(LIMIT),
        protect_delay=seconds(60),
        protect_before=wait(dice.choice((1, 8))),
    )
    await suffer(home, dice, 10)
    home.unit.set_mains(False)
    await suffer(home, dice, 1)
    await home.ups.set_mains(True, then_wait=LONGEST_INCIDENT)
    assert (home.story, home.unit.commands) == ([], [])

    home.unit.set_mains(False)
    await suffer(home, dice, LIMIT + 20)
    if "told" not in home.story:
        await home.until("told", within=LIMIT)
    await asyncio.sleep(dice.choice((0, 20, 100)))
    await home.comes_back(within=1200)

    assert home.ups.entry.state is ConfigEntryState.LOADED
    assert home.hass.state is CoreState.running
    assert "told to stop" in home.notice("report")
    assert home.protection[0] in ("ready", "limited")
