"""Every simulated USB unit on real Linux: listed, read by us and NUT, and replugged."""

import asyncio
from contextlib import AsyncExitStack
from itertools import batched
import json

import pytest

from harness.process import HarnessError
from simulator.bridges import PowerwareUsb
from simulator.profiles import USB_PROFILES
from simulator.xcp import unit_with_outlets

from .shared import SHARES_THE_GUEST, listed, nut_reads

pytestmark = SHARES_THE_GUEST

MAKERS = {name: profile.make for name, profile in USB_PROFILES.items()}
MAKERS["usb-xcp-outlets"] = lambda: PowerwareUsb(unit_with_outlets())

# Units wait more than they work, so three are tried at a time. But any NUT driver reads
# the strings of every device, which spoils the Hunnox's warm-up, and bcmxcp_usb cannot
# be told which unit to take.
ALONE = ("usb-hunnox", "usb-xcp", "usb-xcp-outlets")
BATCHES = [
    *batched((name for name in MAKERS if name not in ALONE), 3),
    *batched(ALONE, 1),
]


def megatec(subdriver, *more):
    return "nutdrv_qx", "protocol=megatec", f"subdriver={subdriver}", *more


ENGLISH = "langid_fix=0x409"
NUT = {
    # NUT goes by the maker, so for an unknown one it must be told whose usages to read.
    "hid-generic": ("usbhid-ups", "subdriver=Arduino"),
    "hid-no-return": ("usbhid-ups", "subdriver=Arduino", "usb_hid_rep_index=1"),
    "usb-xcp": ("bcmxcp_usb",),
    "usb-xcp-outlets": ("bcmxcp_usb",),
    "usb-cypress": megatec("cypress"),
    "usb-phoenix": megatec("phoenix"),
    "usb-ippon": megatec("ippon"),
    "usb-phoenixtec": megatec("phoenixtec"),
    "usb-richcomm": megatec("armac"),
    "usb-richcomm-64": megatec("armac"),
    "usb-ablerex": megatec("ablerex"),
    "usb-ts-shara": megatec("sgs"),
    "usb-fuji": megatec("fuji"),
    "usb-mec0003": megatec("krauler"),
    "usb-hunnox": megatec("hunnox", ENGLISH),
    "usb-snr": megatec("snr", ENGLISH),
    # NUT 2.8.5 has no driver that sends this bridge's pieces of 16 bytes.
    "usb-omron": None,
}
NAMES = {
    "battery.charge": "battery_charge",
    "battery.runtime": "battery_runtime",
    "battery.voltage": "battery_voltage",
    "input.frequency": "input_frequency",
    "input.voltage": "input_voltage",
    "input.voltage.nominal": "rated_input_voltage",
    "output.voltage": "output_voltage",
    "ups.load": "load",
}
# What the two must agree on at the least, where it is not the battery's charge.
ESSENTIAL = {"nutdrv_qx": "input.voltage", "bcmxcp_usb": "input.voltage.nominal"}


async def ask_nut(guest, driver, server, options, attempts=3):
    """NUT gives up after one late reply, which a busy machine can cause."""
    # It would also take the rest of an earlier reply for the answer to its request.
    await guest.unplug(server)
    await guest.plug(server)
    try:
        return await nut_reads(guest, driver, server, *options)
    except HarnessError:
        if attempts == 1:
            raise
    return await ask_nut(guest, driver, server, options, attempts - 1)


async def compare_with_nut(guest, name, server, ours):
    if (nut := NUT.get(name, ("usbhid-ups",))) is None:
        return
    driver, *options = nut
    if name == "usb-mec0003":
        server.device.largest_request = 255
    theirs = await ask_nut(guest, driver, server, options)
    assert theirs["ups.status"] == "OL"
    # Where a unit sends a placeholder, NUT passes it on and we give no value.
    known = {key for key, value in ours["values"].items() if value is not None}
    measured = known - set(ours["estimated"])
    both = [each for each in NAMES if each in theirs and NAMES[each] in measured]
    assert ESSENTIAL.get(driver, "battery.charge") in both
    assert {each: float(theirs[each]) for each in both} == pytest.approx(
        {each: ours["values"][NAMES[each]] for each in both}, abs=0.05
    )


async def watch_through_a_replug(guest, server, address):
    """Cut mains while the unit is unplugged. Return the first reading."""
    watch = guest.start("upswire", "watch", address, "--json")
    try:
        await watch.wait_for('"status": "online"')
        await guest.unplug(server)
        server.unit.set_mains(False)
        noticed = asyncio.create_task(watch.wait_for('"status": "on_battery"'))
        await asyncio.gather(noticed, guest.plug(server))
    finally:
        await watch.stop()
    lines = map(json.loads, watch.output.splitlines())
    readings = [line for line in lines if "status" in line]
    assert {each["status"] for each in readings} == {"online", "on_battery"}
    return readings[0]


async def try_unit(guest, name, server, address):
    ours = await watch_through_a_replug(guest, server, address)
    assert server.device.violations == []
    server.unit.set_mains(True)
    server.unit.charge = 100.0
    await compare_with_nut(guest, name, server, ours)
    assert server.unit.commands == []


@pytest.mark.parametrize("names", BATCHES, ids="+".join)
async def test_units_are_listed_and_read_as_nut_does_and_survive_a_replug(guest, names):
    async with AsyncExitStack() as stack:
        servers = [
            await stack.enter_async_context(guest.serve(MAKERS[name]()))
            for name in names
        ]
        units = zip(names, servers, await listed(guest, *servers), strict=True)
        results = await asyncio.gather(
            *(try_unit(guest, *unit) for unit in units), return_exceptions=True
        )
    for name, failure in zip(names, results, strict=True):
        if failure:
            failure.add_note(f"This was {name}.")
    if failures := list(filter(None, results)):
        raise ExceptionGroup("Some units failed", failures)
