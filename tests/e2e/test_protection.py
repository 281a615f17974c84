"""A whole outage in real Home Assistant, on a unit of every protocol at once."""

import asyncio
from contextlib import AsyncExitStack

from playwright.async_api import expect
import pytest

from harness.browser import open_page, run_browser
from harness.home_assistant import run_home_assistant, start_again
from harness.ups import add_ups
from simulator.profiles import PROFILES, USB_PROFILES
from upswire import DRIVERS

FRAME = "<{address}{type}{xid}{data}{checksum}>"
ENVELOPE = {
    "request_frame": FRAME,
    "reply_frame": FRAME,
    "checksum": "sum8",
    "address": "01",
}
# The last two are armed only as Home Assistant closes, after its Modbus links have:
# one has a low battery, and the other cannot cancel.
UNITS = {
    "Megatec": ("megatec", "megatec"),
    "XCP": ("xcp-9355", "xcp"),
    "APC": ("apc-smt", "apc_modbus"),
    "HID": ("hid-cyberpower", "usb_hid"),
    "Newave": ("newave", "newave"),
    "Low": ("megatec", "megatec"),
    "Fixed": ("apc-srt", "apc_modbus"),
}
ARMED_FIRST = ("Megatec", "XCP", "APC", "HID")


async def protect(client, name, address, protocol):
    envelope = ENVELOPE if protocol == "newave" else None
    ups = await add_ups(client, address, protocol, envelope=envelope, name=name)
    await ups.set_options(
        protection={
            "protect": True,
            "protect_after": {"seconds": 10},
            "protect_delay": {"minutes": 5},
            "protect_host_action": [{"event": "halt", "event_data": {"by": name}}],
        }
    )
    await ups.wait_for("protection", "limited" if protocol == "newave" else "ready")
    return ups


async def notifications(client):
    shown = await client.send("persistent_notification/get")
    return {each["title"]: each["message"] for each in shown}


@pytest.mark.timeout(300)
async def test_the_host_stops_the_output_cycles_and_the_owner_is_told():
    assert {protocol for _, protocol in UNITS.values()} == set(DRIVERS)
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        first = await enter(run_home_assistant(configuration="recorder:\n"))
        bus = await enter(first.usb.bus())
        servers = {
            name: await enter(
                PROFILES[profile].serve()
                if profile in PROFILES
                else bus.serve(USB_PROFILES[profile].make())
            )
            for name, (profile, _) in UNITS.items()
        }
        units = {name: server.unit for name, server in servers.items()}
        units["Fixed"].refuse_outlet_commands = True

        async with first.connect() as client, run_browser() as browser:
            added = await asyncio.gather(
                *(
                    protect(client, name, servers[name].address, protocol)
                    for name, (_, protocol) in UNITS.items()
                )
            )
            view = {"cards": [await added[2].card()]}
            await client.save_dashboard("ups-test", "UPS", {"views": [view]})
            card = (await open_page(browser, first, "/ups-test")).locator(
                "ups-direct-card"
            )
            await expect(card).to_contain_text("Ready", timeout=60_000)

            async with client.events("halt") as halts:
                units["Low"].charge = 15
                for unit in units.values():
                    unit.set_mains(False)
                await expect(card.get_by_role("timer")).to_be_visible(timeout=60_000)
                told = {(await halts.next())["data"]["by"] for _ in units}
            assert told == set(UNITS)
            refused = list(units["Fixed"].commands)
            ordered = {name for name in units if units[name].commands}
            assert ordered == {*ARMED_FIRST, "Fixed"}
            (refusal,) = first.complaints()
            assert "refuses a shutdown with a chosen delay" in refusal

        first.program.process.terminate()
        assert await first.program.process.wait() == 0
        assert first.complaints() == [refusal]
        assert not units["Low"].output_on
        assert units["Fixed"].commands != refused
        for name in (*ARMED_FIRST, "Fixed"):
            assert units[name].output_on, name
            units[name].advance(305)
            assert not units[name].output_on, name
        for name, unit in units.items():
            unit.set_mains(True)
            for _ in range(60):
                unit.advance(10)
            assert unit.output_on, name

        second = await enter(start_again(first))
        async with second.connect() as client:
            reports = await notifications(client)
        assert set(reports) == {f"{name} ran a shutdown" for name in UNITS}
        for name in ARMED_FIRST:
            assert (
                "armed to cycle its output, and confirmed it"
                in reports[f"{name} ran a shutdown"]
            )
        assert "was not armed" in reports["Newave ran a shutdown"]
        assert second.complaints() == []
