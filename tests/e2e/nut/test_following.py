"""Home Assistant as the secondary of a real server, from set-up to its own stop."""

import asyncio
from contextlib import AsyncExitStack
import socket
import sys

from playwright.async_api import expect
import pytest

from harness.browser import open_page, run_browser
from harness.client import TIMEOUT_SECONDS
from harness.flows import Flow
from harness.home_assistant import run_home_assistant
from harness.process import HOST, free_port, run
from harness.ups import DOMAIN, Ups, added_ups
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty
from tests.clock import until

NUT_PORT, APCUPSD_PORT = 3493, 3551
LOGIN = {"username": "monuser", "password": "secret"}
PROTECTION = {"protect": True, "protect_host_action": [{"event": "host_stopped"}]}


async def show_card(stack, instance, client, ups):
    dashboard = {"views": [{"cards": [await ups.card()]}]}
    await client.save_dashboard("following-test", "Following", dashboard)
    browser = await stack.enter_async_context(run_browser())
    page = await open_page(browser, instance, "/following-test")
    return page.locator("ups-direct-card")


def reserve_default_ports(stack):
    """Fail if another program has one, rather than talk to it."""
    socket.create_server((HOST, NUT_PORT)).close()
    stack.enter_context(socket.socket()).bind((HOST, APCUPSD_PORT))


@pytest.mark.timeout(300)
async def test_upsmon_forces_the_shutdown_and_waits_until_we_have_stopped(nut, stack):
    reserve_default_ports(stack)
    unit, enter = MegatecUnit(), stack.enter_async_context
    server = await enter(serve_pty(unit))
    options = {"protocol": "megatec", "pollinterval": 1}
    _, instance = await asyncio.gather(
        enter(
            nut.run("nutdrv_qx", server.address, options, upsd=True, upsd_port=NUT_PORT)
        ),
        enter(run_home_assistant()),
    )
    primary = await enter(nut.primary(NUT_PORT))
    client = await enter(instance.connect())

    flow = await Flow.config(client, DOMAIN)
    await flow.choose("server")
    await flow.submit(host=HOST, **LOGIN)
    flow.expect("confirm")
    await flow.submit()
    ups = Ups(client, flow.expect("create_entry")["result"]["entry_id"])
    await ups.set_options(protection=PROTECTION)
    await ups.wait_for("protection", "ready")
    async with AsyncExitStack() as browsing:
        card = await show_card(browsing, instance, client, ups)
        await expect(card).to_contain_text("Online", timeout=TIMEOUT_SECONDS * 1000)
        unit.set_mains(False)
        await expect(card).to_contain_text("On battery", timeout=TIMEOUT_SECONDS * 1000)

    async with client.events("host_stopped") as stops:
        # With a battery that is not low, only the primary's word can stop us.
        await primary.force_shutdown()
        await stops.next()
    await asyncio.sleep(2)
    assert primary.stopped_at is None

    instance.program.process.terminate()
    await primary.wait_until_stopped()
    assert "Host sync timer expired" not in primary.program.log
    assert (unit.commands, instance.complaints()) == ([], [])


async def test_upswire_serve_is_a_whole_server(client, stack, home_assistant, tmp_path):
    unit, port, down = MegatecUnit(), free_port(), tmp_path / "down"
    earlier = home_assistant.complaints()
    server = await stack.enter_async_context(serve_pty(unit))
    command = [
        *(sys.executable, "-m", "upswire", "serve", server.address),
        *("--protocol", "megatec", "--listen", f"{HOST}:{port}", "--share-commands"),
        *("--shutdown-command", f"touch {down}", "--protect-after", "2s"),
    ]
    env = {"STATE_DIRECTORY": str(tmp_path), "UPSWIRE_SHARE_PASSWORD": "secret"}
    program = await stack.enter_async_context(run("upswire", command, tmp_path, env))
    await until(lambda: "Protection: ready" in program.log, 60, step=0.1)

    async with added_ups(client, f"nut://{HOST}:{port}", login=LOGIN) as ups:
        await ups.set_options(protection=PROTECTION)
        await ups.wait_for("protection", "ready")
        charge = await ups.wait_for("battery_charge", "100")
        assert charge["attributes"]["estimated"] is True
        await client.action("button.press", entity_id=await ups.entity_id("start_test"))
        await ups.wait_for("status", "testing")

        async with client.events("host_stopped") as stops:
            unit.set_mains(False)
            await ups.wait_for("status", "on_battery")
            await stops.next()
        assert (unit.commands, down.exists()) == (["T"], False)
    # Its entry has closed, as it does when the host stops.
    await until(down.exists, 30, step=0.1)
    assert unit.shutdown_active
    assert "Traceback" not in program.log
    assert home_assistant.complaints() == earlier
