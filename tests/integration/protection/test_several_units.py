"""A host that two UPSes claim."""

import asyncio

import pytest

from tests.clock import until

from .home import HALT


@pytest.fixture
def two(home_with, install):
    async def make(**options):
        home = await home_with("apc-smt", **options)
        other = await install("megatec", tick=1, name="Other")
        await other.set_options(protect=True, protect_host_action=HALT, **options)
        await asyncio.sleep(35)
        return home, other

    return make


async def test_unmarked_units_are_a_repair_and_either_has_both_cycled(two):
    home, other = await two()
    assert home.protection == ("limited", "several_units")
    assert list(other.repairs) == list(home.ups.repairs) == ["several_units"]
    other.unit.charge = 15
    other.unit.set_mains(False)
    await home.until("told", within=30)
    await until(lambda: not other.unit.output_on, within=30, step=0.5)
    await home.comes_back()
    assert home.story.count("told") == 1


async def test_a_unit_for_other_machines_stops_no_host(two):
    home, other = await two()
    await other.set_options(powers_host=False)
    other.unit.charge = 15
    await other.set_mains(False, then_wait=40)
    assert (home.story, home.protection, home.ups.repairs) == ([], ("ready", None), {})


async def test_redundant_units_stop_the_host_only_when_both_run_down(two):
    home, other = await two(protect_redundant=True)
    assert (home.protection, other.repairs) == (("ready", None), {})
    other.unit.charge = 15
    await other.set_mains(False, then_wait=30)
    assert (other.state("binary_sensor.shutdown_due"), home.story) == ("on", [])
    home.unit.charge = 15
    home.unit.set_mains(False)
    await home.until("told", within=30)
    await until(lambda: not other.unit.output_on, within=30, step=0.5)
    await home.comes_back()
