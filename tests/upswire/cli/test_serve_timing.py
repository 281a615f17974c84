"""`upswire serve` with slow units, lost links and hosts that do not stop."""

import asyncio
import os
import signal

import pytest

from simulator.faults import Fault, Faults
from simulator.usb_hid import BackUpsBx, CyberPower, Eaton, TrippLite
from tests.clock import until
from tests.upswire.bench import cancel
from tests.upswire.protocols.contract.units.usb_hid import write

SOON = ["--protect-after", "10"]


@pytest.fixture(autouse=True)
def systemd_says(tmp_path, monkeypatch):
    """Stand in for `systemctl`, which at first finds no systemd."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)

    def say(word):
        (folder / "systemctl").write_text(f"#!/bin/sh\necho {word}\n")
        (folder / "systemctl").chmod(0o755)

    say("offline")
    return say


@pytest.fixture
def outage_of(service, bench):
    """Protect a USB unit, and cut its mains."""

    async def begin(unit, *flags):
        service.station, service.unit = await bench.serve(unit, "usb"), unit
        await service.start(*service.protect, *SOON, *flags)
        unit.set_mains(False)
        return unit

    return begin


def answer_late(service, seconds):
    service.station.server.faults = faults = Faults(1, 1, [Fault.LATE])
    faults.lateness = (seconds, seconds + 0.2)


async def mains_returns_in_the_shutdown(service):
    await until(lambda: "Shutdown started" in service.said, 30, step=0.1)
    service.unit.set_mains(True)


async def given_up(service):
    """Let the host ignore its command, and bring mains back."""
    await until(lambda: "given up" in service.said, 200, step=1)
    service.unit.set_mains(True)
    await asyncio.sleep(20)
    service.unit.commands.clear()
    service.down.unlink()


@pytest.mark.parametrize("make", [Eaton, TrippLite])
@pytest.mark.parametrize("late", [3.2, 4])
async def test_a_slow_unit_leaves_the_host_time_and_brings_it_back(
    service, outage_of, make, late
):
    unit = await outage_of(make())
    await until(lambda: write("startup").count(unit), 30)
    answer_late(service, late)
    await until(lambda: write("shutdown").count(unit), 40)
    await until(service.down.exists, 22, step=0.5)
    signal.raise_signal(signal.SIGTERM)
    await asyncio.wait_for(service.task, 40)
    await until(lambda: not unit.output_on, 200, step=1)
    unit.set_mains(True)
    await until(lambda: unit.output_on, 60, step=1)


@pytest.mark.parametrize("delay", [30, 120])
async def test_a_link_lost_with_the_order_leaves_the_host_most_of_its_delay(
    service, outage_of, delay
):
    unit = await outage_of(Eaton(), "--protect-delay", str(delay))
    await until(lambda: write("shutdown").count(unit), 30, step=0.001)
    await service.station.server.unplug()
    await until(service.down.exists, 60, step=0.5)
    assert "The UPS is armed" not in service.said
    assert unit.output.off_at - unit.now > 0.75 * delay


@pytest.mark.parametrize("crash", [False, True])
async def test_on_mains_an_unanswered_order_stops_the_host_before_the_cut(
    service, outage_of, crash
):
    unit = await outage_of(Eaton())
    await mains_returns_in_the_shutdown(service)
    await until(lambda: write("shutdown").count(unit), 30, step=0.001)
    await service.station.server.unplug()
    if crash:
        await asyncio.sleep(10)
        await cancel(service.task)
        await service.start(*service.protect, *SOON)
    await until(service.down.exists, 120, step=0.5)
    assert unit.output.off_at - unit.now == pytest.approx(60, abs=3)


async def test_on_mains_an_order_that_was_never_written_stops_no_host(
    service, outage_of
):
    write("startup").lose_always(unit := Eaton())
    await outage_of(unit)
    await mains_returns_in_the_shutdown(service)
    await asyncio.sleep(2)
    service.station.server.silent = True
    await until(lambda: "could not be armed" in service.said, 120, step=1)
    assert (unit.shutdown_active, service.down.exists()) == (False, False)


@pytest.mark.parametrize("late", [3, 3.5, 4, 4.5])
async def test_on_mains_a_slow_unit_has_no_host_stopped_unarmed(
    service, outage_of, late
):
    unit = await outage_of(Eaton())
    await until(lambda: unit.commands, 30, step=0.001)
    answer_late(service, late)
    unit.set_mains(True)
    await until(lambda: service.down.exists() or "given up" in service.said, 200, 1)
    assert service.down.exists() == unit.shutdown_active


async def test_with_nobody_told_a_failed_arming_ends_once_mains_is_back(
    service, outage_of
):
    write("shutdown").lose_always(unit := CyberPower())
    await outage_of(unit)
    await mains_returns_in_the_shutdown(service)
    await until(lambda: "could not be armed" in service.said, 70, step=1)
    assert not service.down.exists()


async def test_a_crash_takes_no_time_from_a_count_of_minutes(service, outage_of):
    await outage_of(CyberPower())
    await until(service.down.exists, 30, step=0.5)
    await cancel(service.task)
    await service.start(*service.protect, *SOON, then_wait=0)
    waited = await until(lambda: "given up" in service.said, 120, step=0.5)
    assert waited == pytest.approx(100, abs=4)


@pytest.mark.parametrize(
    ("word", "armed"),
    [("running", False), ("degraded", False), ("stopping", True), ("offline", True)],
)
async def test_a_late_stop_is_the_hosts_unless_systemd_knows_better(
    service, outage_of, systemd_says, word, armed
):
    unit = await outage_of(BackUpsBx())
    await given_up(service)
    systemd_says(word)
    await service.stop()
    assert bool(unit.commands) is armed


async def test_a_slow_host_is_not_forgotten_in_a_crash(service, outage_of):
    unit = await outage_of(Eaton())
    await given_up(service)
    await cancel(service.task)
    await service.start(*service.protect, *SOON)
    await service.stop()
    assert unit.shutdown_active


async def test_a_cut_beyond_recall_has_the_host_told_again(service, outage_of):
    await outage_of(BackUpsBx())
    await given_up(service)
    await service.stop()
    assert "stop it now, as this UPS cannot take that back" in service.said
    await service.start(*service.protect, *SOON)
    assert service.down.exists()
    assert "Protection: ready" not in service.said.rpartition("Serving")[2]


async def test_no_late_host_is_worth_a_machine_that_runs_again(service, outage_of):
    unit = await outage_of(CyberPower())
    await given_up(service)
    assert await (await service.connect()).log_in() == "OK"
    await asyncio.sleep(1)
    await service.stop()
    assert unit.commands == []
