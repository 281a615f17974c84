"""`upswire serve` with slow units, lost links and hosts that do not stop."""

import asyncio
import signal

import pytest

from simulator.faults import Fault, Faults
from simulator.usb_hid import BackUpsBx, CyberPower, Eaton, TrippLite
from tests.clock import until
from tests.upswire.protocols.contract.units.usb_hid import write

SOON = ["--protect-after", "10"]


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


async def comes_back(unit, within):
    await until(lambda: not unit.output_on, within, step=1)
    unit.set_mains(True)
    await until(lambda: unit.output_on, 120, step=1)


async def told(service):
    await until(service.down.exists, 60, step=0.5)
    service.down.unlink()


async def given_up(service):
    """Let the host ignore its command, and bring mains back."""
    await told(service)
    service.unit.set_mains(True)
    await until(lambda: "given up" in service.said, 430, step=1)
    await asyncio.sleep(10)
    service.unit.commands.clear()


@pytest.mark.parametrize("make", [Eaton, TrippLite])
@pytest.mark.parametrize("late", [3.2, 4])
async def test_a_slow_unit_leaves_the_host_time_and_brings_it_back(
    service, outage_of, make, late
):
    unit = await outage_of(make())
    await until(lambda: write("startup").count(unit), 30)
    answer_late(service, late)
    await until(service.down.exists, 11, step=0.5)
    signal.raise_signal(signal.SIGTERM)
    await asyncio.wait_for(service.task, 40)
    await comes_back(unit, within=540)


@pytest.mark.parametrize("mains", [False, True])
async def test_a_link_lost_with_the_order_leaves_the_host_time_and_brings_it_back(
    service, outage_of, mains
):
    unit = await outage_of(Eaton())
    await until(lambda: write("shutdown").count(unit), 30, step=0.001)
    await service.station.server.unplug()
    unit.set_mains(mains)
    await until(service.down.exists, 11, step=0.5)
    assert "The UPS is armed." not in service.said
    assert unit.output.off_at - unit.now > 500


@pytest.mark.parametrize("make", [CyberPower, Eaton, BackUpsBx])
async def test_a_host_that_takes_a_quarter_of_an_hour_is_not_cut(
    service, outage_of, systemd_says, make
):
    systemd_says("running")
    unit = await outage_of(make())
    await told(service)
    systemd_says("stopping")
    unit.set_mains(True)
    for _ in range(900):
        await asyncio.sleep(1)
        assert unit.output_on
    await service.stop()
    await comes_back(unit, within=125)


async def test_a_crash_leaves_the_ups_held_and_has_the_host_told_again(
    service, outage_of
):
    unit = await outage_of(CyberPower())
    await told(service)
    await service.crash()
    await service.start(*service.protect, *SOON)
    assert service.down.exists()
    await service.stop()
    await comes_back(unit, within=125)


async def test_a_countdown_that_a_full_disk_kept_off_the_record_is_still_ours(
    service, outage_of, monkeypatch
):
    unit = await outage_of(Eaton())
    (state,) = service.folder.iterdir()
    before = state.read_bytes()
    await told(service)
    unit.set_mains(True)
    await service.stop()
    state.write_bytes(before)
    monkeypatch.setattr("upswire.cli.serve.run.read_boot_id", lambda: "the next")
    await service.start(*service.protect, *SOON)
    assert (service.down.exists(), unit.shutdown_active) == (False, False)


@pytest.mark.parametrize(
    ("word", "armed"),
    [("running", False), ("degraded", False), ("stopping", True), ("offline", True)],
)
async def test_a_stop_is_the_hosts_unless_systemd_knows_better(
    service, outage_of, systemd_says, word, armed
):
    unit = await outage_of(BackUpsBx())
    await told(service)
    systemd_says(word)
    await service.stop()
    assert bool(unit.commands) is armed


@pytest.mark.parametrize("make", [Eaton, BackUpsBx])
async def test_once_it_has_given_up_no_stop_arms_the_ups(service, outage_of, make):
    unit = await outage_of(make())
    await given_up(service)
    await service.stop()
    assert (unit.commands, unit.shutdown_active) == ([], False)


async def test_a_cut_beyond_recall_has_the_host_told_again(service, outage_of):
    unit = await outage_of(BackUpsBx())
    await told(service)
    unit.set_mains(True)
    await service.stop()
    assert "stop it now, as this UPS cannot take that back" in service.said
    await service.start(*service.protect, *SOON)
    assert service.down.exists()
    assert "Protection: ready" not in service.said.rpartition("Serving")[2]
