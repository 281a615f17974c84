"""Long seeded runs with damaged replies. The monitor polls status once a second."""

import asyncio
from contextlib import suppress
import logging
from random import Random

import pytest

from simulator.apc import smt
from simulator.faults import ALL, Fault, Faults
from upswire.errors import NotConfirmedError, RefusedError

POLLS = 2000


@pytest.fixture(autouse=True)
def quiet_library(caplog):
    caplog.set_level(logging.CRITICAL, "tmodbus")


@pytest.fixture(autouse=True)
def repeatable_times(clock, monkeypatch):
    # Timing decides which reply is damaged, and the library paces by the real clock.
    clock.now = 0.0
    monkeypatch.setattr("time.monotonic", lambda: clock.now)


async def live_through(rig, seconds, outage):
    """Make outages and send commands. Check that each shows once, and nothing else."""
    unit, random = rig.unit, Random(4)
    unit.recharge_time = 60
    changes, wrong = [True], []

    def watch():
        snapshot = rig.ups.snapshot
        values = snapshot.values
        if values["mains"] != changes[-1]:
            changes.append(values["mains"])
        if (
            any(values[flag] for flag in ("battery_low", "alarm", "shutdown_pending"))
            or snapshot.status is None
            or values["on_battery"] == values["mains"]
            or not values["outlet_0"]
        ):
            wrong.append(snapshot)

    rig.ups.subscribe(watch)
    end, outages = unit.now + seconds, 0
    async with rig.monitored() as news:
        while unit.now < end:
            await asyncio.sleep(random.uniform(20, 60))
            assert len(changes) == 1 + 2 * outages
            unit.set_mains(False)
            outages += 1
            await asyncio.sleep(outage)
            unit.set_mains(True)
            await asyncio.sleep(10)
            assert len(changes) == 1 + 2 * outages
            heard = len(unit.commands)
            with suppress(NotConfirmedError, RefusedError):
                if outages % 4:
                    await rig.ups.set("outlet_1", not unit.groups[1].on)
                else:
                    await rig.ups.send("start_test")
            assert len(unit.commands) <= heard + 1
    assert len(unit.commands) > 0.9 * outages
    assert wrong == news == []


async def test_damaged_replies_raise_no_false_alarm(attach, framing):
    unit = smt(framing)
    unit.link.chatter = False
    rig = await attach(unit, tick=1)
    faults = rig.server.faults = Faults(seed=1, rate=0.05)
    # A late reply holds up the line for as much as 4 s, so outages are longer here.
    await live_through(rig, POLLS, outage=8)
    assert set(faults.injected) == set(ALL)


async def test_outages_of_two_seconds_show_through_damaged_replies(attach, framing):
    unit = smt(framing)
    unit.link.chatter = False
    rig = await attach(unit, tick=1)
    rig.server.faults = Faults(seed=2, rate=0.05, kinds=set(ALL) - {Fault.LATE})
    await live_through(rig, POLLS / 2, outage=2)


async def test_late_doubled_and_spliced_usb_replies_publish_no_wrong_value(attach):
    rig = await attach(smt("hid"), tick=0.25)
    unit, first = rig.unit, rig.values
    unit.hid.inject(0.1, seed=3)
    steady = {
        *("load", "power", "output_voltage", "output_current", "battery_temperature"),
        *(key for key in first if key.startswith(("rated_", "battery_part"))),
        *(rig.ups.capabilities.settings.keys() - {"outlet_1"}),
    }
    seen = []
    rig.ups.subscribe(lambda: seen.append(rig.values))
    await live_through(rig, POLLS, outage=4)
    assert sum(unit.hid.injected.values()) > POLLS / 10
    for values in seen:
        assert {key: values[key] for key in steady} == {k: first[k] for k in steady}
        assert values["input_voltage"] in (0, 120)
        assert 95 < values["battery_charge"] <= 100
