"""A whole outage under real systemd, with the service that `serve --install` writes.

Only the guest is ever told to power off.
"""

import asyncio

import pytest

from harness.kernel import new_guest
from harness.kernel.commands import PATIENCE_SECONDS
from simulator.bridges import Cypress
from simulator.megatec import MegatecUnit
from simulator.usb_hid import Eaton

from .shared import ids_of

pytestmark = [pytest.mark.xdist_group("kernel-outages"), pytest.mark.timeout(900)]

DELAY_SECONDS = 120
# The manual's command, which no program can object to.
POWER_OFF = "systemctl start poweroff.target --job-mode=replace-irreversibly --no-block"


def follow_service(guest):
    return guest.start("journalctl", "-b", "-u", "upswire", "-f", "-n", "all")


async def install_service(guest, server, command):
    await guest.run(
        *("upswire", "serve", ids_of(server), "--install"),
        *("--shutdown-command", command),
        *("--protect-delay", str(DELAY_SECONDS)),
    )
    await guest.shell("systemctl daemon-reload && systemctl enable --now upswire")
    log = follow_service(guest)
    await log.wait_for("Plan:")
    return log


async def run_until_off(guest, unit, log):
    """Feed the guest from the unit, until one of them goes off."""
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while guest.is_on and unit.output_on:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
    finally:
        await guest.cut_power()
        print(log.output, guest.console)


def seconds_until(unit, *, output_on):
    """Skip the time in which the guest is off."""
    for seconds in range(3600):
        if unit.output_on == output_on:
            return seconds
        unit.advance(1)
    raise AssertionError(f"After an hour, output_on is still {unit.output_on}")


async def come_back(guest, unit):
    """Restore mains, boot once the output is back, and return what the service says."""
    unit.advance(600)
    assert not unit.output_on, "the output came back without mains"
    unit.set_mains(True)
    seconds_until(unit, output_on=True)
    await guest.boot()
    log = follow_service(guest)
    await log.wait_for("Plan:")
    assert not unit.shutdown_active
    # This shows that the check of the file system can fail.
    await guest.cut_power()
    assert not guest.was_shut_down_cleanly
    return log.output


async def test_a_unit_that_can_be_held_cycles_after_the_host_has_stopped():
    async with new_guest() as guest, guest.serve(unit := Eaton()) as server:
        log = await install_service(guest, server, POWER_OFF)
        guest.start("systemd-inhibit", "--what=shutdown", "sleep", "infinity")
        unit.set_mains(False)
        await log.wait_for("Status: on_battery")
        assert not unit.shutdown_active
        # The battery itself stays full enough for the slowest machine.
        unit.overrides["runtime"] = 280
        await run_until_off(guest, unit, log)

        assert unit.output_on
        assert "reboot: Power down" in guest.console
        assert guest.was_shut_down_cleanly
        assert 0 < seconds_until(unit, output_on=False) <= DELAY_SECONDS
        assert unit.charge > 0
        unit.overrides.clear()
        report = await come_back(guest, unit)
    assert "There was a shutdown: the runtime is under its limit." in report
    assert "The UPS was armed." in report


async def test_a_megatec_unit_on_a_low_battery_cuts_only_once_the_disk_is_safe():
    unit = MegatecUnit()
    unit.full_runtime = 7200
    async with new_guest() as guest, guest.serve(Cypress(unit)) as server:
        log = await install_service(guest, server, "systemctl poweroff")
        unit.set_mains(False)
        unit.charge = 0.9 * unit.low_charge
        await run_until_off(guest, unit, log)

        assert not unit.output_on
        assert unit.charge > 0
        assert guest.was_shut_down_cleanly
        report = await come_back(guest, unit)
    assert "There was a shutdown: the UPS says that its output is about to go" in report
    assert "The UPS was told to cycle its output" in report
