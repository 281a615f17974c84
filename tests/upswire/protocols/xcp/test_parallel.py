import asyncio
from contextlib import suppress
from random import Random

import pytest

from simulator.faults import Faults
from simulator.xcp import Ack, unit_9355
from tests.clock import until
from upswire import UpsError, connect, errors

from .rig import refuse, running


@pytest.fixture
async def rig(attach):
    system = unit_9355(sub_units=3)
    system.reachable = {1, 2}
    return await attach(system)


async def test_the_system_is_the_unit_and_reachable_modules_are_sub_units(rig):
    rig.unit.sub_units[2].set_alarm(192)
    rig.unit.sub_units[2].charge = 80
    await rig.after()
    system, modules = rig.ups, rig.ups.sub_units
    assert {n: each.identity.serial_number for n, each in modules.items()} == {
        1: "SIM9355001",
        2: "SIM9355002",
    }
    units = system, modules[1], modules[2]
    assert [list(each.snapshot.alarms) for each in units] == [
        ["fuse_failure"],
        [],
        ["fuse_failure"],
    ]
    assert [each.snapshot.values["power"] for each in units] == [12150, 4050, 4050]
    for key, offered in (("turn_off", [1, 0, 0]), ("mute", [0, 1, 1])):
        assert [key in each.capabilities.commands for each in units] == offered
    await system.close()
    assert rig.unit.selected == 0


async def test_a_system_that_was_left_on_a_module_is_still_the_unit(attach):
    system = unit_9355(sub_units=2)
    system.selected = 1
    assert (await attach(system)).ups.identity.serial_number == "SIM9355000"


async def test_a_port_that_is_tied_to_a_module_never_commands_the_system(attach):
    system = unit_9355(sub_units=2)
    system.tie()
    rig = await attach(system)
    assert (rig.ups.identity.serial_number, rig.ups.sub_units) == ("SIM9355001", {})
    system.selected = 0
    with pytest.raises(errors.DifferentUnitError):
        await rig.ups.send("start_test")
    assert system.commands == []


async def test_a_module_that_drops_out_is_unknown_and_takes_no_command(rig):
    module = rig.ups.sub_units[2]
    rig.unit.reachable = {1}
    async with rig.monitored() as news:
        await until(lambda: not module.snapshot.reachable, 40)
        assert module.snapshot.status is None
        assert module.snapshot.values["load"] is None
        with pytest.raises(errors.RefusedError):
            await module.send("start_test")
        rig.unit.reachable = {1, 2}
        await until(lambda: module.snapshot.values["load"], 15)
        assert module.snapshot.reachable
    assert (news, rig.ups.snapshot.status) == ([], "online")
    assert [unit.commands for unit in (rig.unit, *rig.unit.sub_units.values())] == [
        []
    ] * 4


async def test_a_command_never_reaches_the_wrong_level(rig):
    """Replies are damaged, calls are cancelled and the system restarts, at random."""
    random, system = Random(1), rig.unit
    rig.server.faults = Faults(seed=1, rate=0.15)
    levels = [
        (rig.ups, system),
        *((rig.ups.sub_units[n], system.sub_units[n]) for n in (1, 2)),
    ]

    async def send(level):
        with suppress(UpsError):
            await levels[level][0].send("start_timed_test", duration=level + 1)

    async with rig.monitored():
        for _ in range(150):
            async with (
                running(send(random.randrange(3))),
                running(send(random.randrange(3))),
            ):
                await asyncio.sleep(random.uniform(0, 2))
                if random.random() < 0.1:
                    system.restart()
                await asyncio.sleep(random.uniform(0, 4))
    for level, (_, unit) in enumerate(levels):
        assert len(unit.commands) > 10
        assert set(unit.commands) == {f"battery_test 10 {level + 1}"}


async def test_a_module_with_an_odd_status_is_still_in_reach(rig):
    rig.unit.sub_units[1].forced_status = 0xA5
    await rig.after()
    snapshot = rig.ups.sub_units[1].snapshot
    assert (snapshot.status, snapshot.reachable) == (None, True)


async def test_a_silent_module_hides_nothing_and_is_tried_later(attach):
    system = unit_9355(sub_units=2)
    system.reachable, system.mute = {1, 2}, {2}
    rig = await attach(system, tick=1)
    assert list(rig.ups.sub_units) == [1]
    async with rig.monitored() as news:
        system.mute = set()
        await until(lambda: 2 in rig.ups.sub_units, 45, step=1)
        await until(lambda: rig.ups.sub_units[2].snapshot.reachable, 15, step=1)
        system.mute = {2}
        await rig.server.unplug()
        system.set_mains(False)
        await rig.server.plug()
        await until(lambda: rig.values["on_battery"], 6)
        await until(lambda: not rig.ups.sub_units[2].snapshot.reachable, 60, step=1)
        system.mute = set()
        await until(lambda: rig.ups.sub_units[2].snapshot.number("load"), 30, step=1)
    assert news == []


async def test_a_busy_system_is_not_taken_for_a_single_unit(serve):
    rig = await serve(unit_9355(sub_units=2))
    refuse(rig.unit, 0xCE, Ack.BUSY, times=4)
    with pytest.raises(errors.RefusedError):
        await connect(rig.config())
