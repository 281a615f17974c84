"""Units that Linux treats differently from the rest, and access for a plain user."""

import asyncio
from dataclasses import replace
import re

from harness.tools import ROOT
from simulator.bridges import Cypress, PowerwareUsb
from simulator.bridges.megatec import vendor_reports
from simulator.megatec import MegatecUnit
from simulator.usb import Interface
from simulator.usb_hid import BackUps, BackUpsBx, CyberPower, generic
from simulator.xcp import unit_minimal
from tests.upswire.links.test_hid_without_node import changed, unclosed
from tests.upswire.links.test_kernel_quirks import stall_writes

from .shared import SHARES_THE_GUEST, listed, nut_command, read

pytestmark = SHARES_THE_GUEST


async def test_a_unit_that_nut_holds_is_listed_and_read_once_nut_has_gone(guest):
    async with guest.serve(CyberPower()) as server:
        nut = guest.start(*nut_command("usbhid-ups", server), "-F", "-D")
        try:
            await nut.wait_for("Using subdriver")
            [address] = await listed(guest, server)
            refusal = await guest.run("upswire", "read", address, status=1)
        finally:
            await nut.stop()
        assert "Another program has taken" in refusal
        assert (await read(guest, address))["status"] == "online"


async def test_a_unit_whose_descriptor_linux_refuses_is_read_and_told(guest):
    async with guest.serve(unit := unclosed(generic())) as server:
        [address] = await listed(guest, server)
        assert await guest.shell("ls /sys/class/hidraw") == ""
        assert (await read(guest, address))["values"]["battery_charge"] == 100
        await guest.run("upswire", "send", address, "beeper=off")
        assert unit.commands == ["beeper 1"]


async def test_a_garbled_descriptor_is_named_as_the_cause(guest):
    unit = CyberPower()
    descriptor = unit.identity.interfaces[0].report_descriptor
    async with guest.serve(changed(unit, report_descriptor=descriptor[8:])) as server:
        [address] = await listed(guest, server)
        assert "makes no sense" in await guest.run("upswire", "read", address, status=1)


async def test_a_write_that_stalls_does_not_end_the_search(guest):
    async with guest.serve(bridge := Cypress(MegatecUnit())):
        stall_writes(bridge, 1)
        assert (await read(guest, "0665:5161"))["status"] == "online"


async def test_a_bridge_whose_replies_linux_drops_is_read_through_usbfs(guest):
    bridge = Cypress(MegatecUnit())
    misdeclared = Interface(vendor_reports(6, 8))
    bridge.identity = replace(bridge.identity, interfaces=(misdeclared,))
    async with guest.serve(bridge):
        flags = "--protocol", "megatec", "--bridge", "cypress-usbfs"
        assert (await read(guest, "0665:5161", *flags))["status"] == "online"


async def test_polling_finds_an_outage_whose_report_linux_drops(guest):
    unit = BackUpsBx()
    del unit.inputs[0x13]
    unit.lengths[0x16] = 3
    async with guest.serve(unit):
        watch = guest.start("upswire", "watch", "051d:0002", "--json")
        try:
            await watch.wait_for('"status": "online"')
            unit.set_mains(False)
            await watch.wait_for('"status": "on_battery"')
        finally:
            await watch.stop()
    assert "Event data for report 22 was too short" in await guest.shell("dmesg")


async def test_the_manuals_udev_rules_let_a_member_of_dialout_read(guest):
    manual = (ROOT / "docs/troubleshooting.md").read_text()
    rules = "\n".join(re.findall(r"^SUBSYSTEM==.*", manual, re.MULTILINE))
    path = "/etc/udev/rules.d/70-ups.rules"
    program = """
import os, sys, upswire.cli
os.setgroups([20])  # dialout
os.setgid(1000)
os.setuid(1000)
upswire.cli.main(["read", sys.argv[1]])
"""

    async def read_as_user():
        async with guest.serve(BackUps()), guest.serve(PowerwareUsb(unit_minimal())):
            await guest.run("udevadm", "settle")
            ids = "051d:0002", "0592:0002"
            return await asyncio.gather(
                *(guest.run("python", "-c", program, each) for each in ids)
            )

    for output in await read_as_user():
        assert "No permission" in output
    await guest.shell(f"mkdir -p $(dirname {path}); echo '{rules}' >{path}")
    await guest.run("udevadm", "control", "--reload")
    for output in await read_as_user():
        assert "online" in output
