"""The dashboard card, in Chromium and a real Home Assistant."""

import asyncio
from contextlib import AsyncExitStack
from functools import partial
import re

from playwright.async_api import expect
import pytest
import pytest_asyncio
import yaml

from harness.browser import open_page, run_browser
from harness.client import TIMEOUT_SECONDS
from harness.process import HOST, free_port
from harness.tools import ROOT
from harness.ups import added_ups
from simulator.apc import smt
from simulator.apc.battery_tests import Result
from simulator.megatec import MegatecUnit
from simulator.newave import NewaveUnit
from simulator.server import serve_pty
from simulator.xcp import unit_9355

DASHBOARD = "card-test"
CARD = "custom:ups-direct-card"

# Both are made up, as the envelope of real units is not public.
ENVELOPES = (
    {
        "request_frame": "<{address}{type}{xid}{data}{checksum}>",
        "reply_frame": "<{address}{type}{xid}{data}{checksum}>",
        "checksum": "sum8",
        "address": "01",
    },
    {"request_frame": "#{type}{xid}{data};", "reply_frame": "={data};"},
)

expect.set_options(timeout=TIMEOUT_SECONDS * 1000)


# The frontend takes long to load, so the tests share a page, and therefore a loop.
pytestmark = pytest.mark.asyncio(loop_scope="module")
fixture = partial(pytest_asyncio.fixture, loop_scope="module")


@fixture(scope="module")
async def client(home_assistant):
    async with home_assistant.connect() as client:
        yield client


@fixture(scope="module")
async def shared_page(home_assistant, client):
    """Open the dashboard, which then follows whatever is saved."""
    # Home Assistant loads the integration, and so the card, with its first UPS.
    async with (
        serve_pty(MegatecUnit()) as server,
        added_ups(client, server.address, "megatec"),
    ):
        await show(client)
    async with run_browser() as browser:
        yield await open_page(browser, home_assistant, f"/{DASHBOARD}")


@fixture
async def page(request, shared_page):
    """Lend the page. A test that fails may leave a dialog open, so then reload it."""
    failures = request.session.testsfailed
    yield shared_page
    if request.session.testsfailed > failures:
        await shared_page.context.set_offline(False)
        await shared_page.goto(f"/{DASHBOARD}")


@fixture
async def add(client):
    """Serve a unit and add it. Returns its server and the added UPS."""
    async with AsyncExitStack() as stack:

        async def add(unit, protocol, **answers):
            server = await stack.enter_async_context(serve_pty(unit))
            added = added_ups(client, server.address, protocol, **answers)
            return server, await stack.enter_async_context(added)

        yield add


async def show(client, *cards):
    view = {"type": "sections", "sections": [{"type": "grid", "cards": cards}]}
    await client.save_dashboard(DASHBOARD, "Cards", {"views": [view]})


def group(card, name):
    return card.get_by_role("group", name=name)


async def test_card_follows_an_outage_and_its_end(add, client, page):
    unit = MegatecUnit(dialect="QS")
    _, ups = await add(unit, "megatec")
    await show(client, await ups.card())
    card = page.locator("ups-direct-card")
    status = card.get_by_role("status")
    await expect(status).to_have_text("Online")
    await expect(group(card, "Mains")).to_contain_text("229.4 V")
    await expect(group(card, "Load")).to_contain_text("30%≈248 W")
    await expect(card).to_contain_text("No outage recorded")

    unit.set_mains(False)
    await expect(status).to_have_text("On battery")
    await expect(group(card, "Mains")).to_contain_text("Failed")
    await expect(card.locator(".wire.live")).to_contain_class(["output"])
    await expect(card.locator(".wire.input")).to_contain_class("idle")
    await expect(card).to_contain_text("Outage since")

    unit.charge = 15
    await expect(card.get_by_role("button", name="Battery low")).to_be_visible()

    unit.charge = 80
    unit.set_mains(True)
    await expect(status).to_have_text("Online")
    await expect(card.locator(".wire.input")).to_contain_class("live")
    await expect(card).to_contain_text(re.compile(r"Last outage: .*, for \d+"))
    await expect(card).not_to_contain_text("Battery low")

    await card.get_by_role("button", name="Last outage").click()
    outages = card.get_by_role("listitem")
    await expect(outages).to_contain_text(["Lowest charge"])
    unit.set_mains(False)
    await expect(outages).to_contain_text(["still going on", "Load 30 %"])


async def test_card_shows_a_failed_test_and_an_outlets_countdown(add, client, page):
    unit = smt()
    unit.self_test.outcome = Result.FAILED
    _, ups = await add(unit, "apc_modbus", allow_power_control=True)
    await show(client, await ups.card())
    card = page.locator("ups-direct-card")
    await expect(card.locator(".verdict")).to_have_text("Good")

    await client.action("button.press", entity_id=await ups.entity_id("start_test"))
    await expect(card.locator(".verdict")).to_have_text("Failed its test")
    await expect(card.locator(".alerts")).to_contain_text("Battery test failed")

    order = {"device_id": await ups.device_id(), "delay": 90, "outlet": 1}
    await client.action("ups_direct.turn_off_after", **order)
    await expect(card).to_contain_text("Outlet Group 1Turns off in 1m")

    await card.get_by_role("switch", name="Main Outlets").click()
    question = page.get_by_text("These go off with it: Outlet Group 1.")
    await expect(question).to_contain_text("If that includes Home Assistant")
    await page.get_by_role("button", name="Cancel").click()
    await expect(question).to_be_hidden()


async def protect(ups, **options):
    """Turn protection on, with a host action that harms nothing."""
    harmless = {"action": "persistent_notification.create", "data": {"message": "Stop"}}
    protection = {"protect": True, "protect_host_action": [harmless], **options}
    await ups.set_options(protection=protection)


async def seconds_left(timer):
    minutes, seconds = (await timer.locator(".digits").inner_text()).split(":")
    return int(minutes) * 60 + int(seconds)


async def test_card_counts_down_to_the_shutdown_and_then_to_the_cut(add, client, page):
    unit = smt()
    _, ups = await add(unit, "apc_modbus")
    await show(client, await ups.card())
    protection = group(page.locator("ups-direct-card"), "Protection")
    timer = protection.get_by_role("timer")
    await expect(protection).to_have_text("ProtectionOff")
    await protect(ups, protect_after={"minutes": 10})
    await expect(protection).to_have_text("ProtectionReady")

    unit.set_mains(False)
    await expect(protection).to_contain_text("Watching the battery")
    await expect(timer).to_contain_text("Shutdown in")
    assert 500 < await seconds_left(timer) <= 600
    await expect(timer).not_to_have_text(await timer.text_content())

    unit.charge = 10
    await expect(protection).to_contain_text("Shutting down")
    await expect(protection).to_contain_text("The UPS waits for the host to stop")
    await expect(timer).to_have_count(0)

    # Without a host to wait for, the countdown is the last one.
    await protect(ups, powers_host=False)
    await expect(timer).to_contain_text("Output off in")
    assert 60 < await seconds_left(timer) <= 125


async def test_card_lists_the_machines_that_follow(add, client, page):
    _, ups = await add(MegatecUnit(), "megatec")
    port = free_port()
    sharing = {"share": True, "share_address": HOST, "share_port": port}
    await ups.set_options(sharing=sharing)
    await show(client, await ups.card())
    followers = page.locator("ups-direct-card .guarded .row").last
    await expect(followers.locator(".value")).to_have_text("0")
    _, writer = await asyncio.open_connection(HOST, port)
    writer.write(b"USERNAME nas\nPASSWORD any\nLOGIN ups\n")
    await expect(followers).to_contain_text(f"{HOST}1")
    writer.close()


async def test_card_follows_a_change_of_language(home_assistant, add, client, page):
    folder = home_assistant.config_dir / "custom_components/ups_direct/translations"
    (folder / "af.json").write_text('{"common": {"card_mains": "Netkrag"}}')
    _, ups = await add(MegatecUnit(), "megatec")
    await show(client, await ups.card())
    for language, mains in (("af", "Netkrag"), ("en-GB", "Mains")):
        await page.locator("home-assistant").evaluate(
            "(app, detail) => app.dispatchEvent("
            "new CustomEvent('hass-language-select', { detail }))",
            language,
        )
        await expect(group(page, mains)).to_contain_text(f"{mains}229")
        await expect(group(page, "Load")).to_be_visible()


async def test_html_from_the_unit_or_the_owner_shows_as_text(add, client, page):
    _, ups = await add(MegatecUnit(model="<b>UPS</b>"), "megatec")
    name = "<img src=x>"
    await show(client, {**await ups.card(), "name": name})
    card = page.locator("ups-direct-card")

    await expect(card.get_by_role("heading")).to_have_text(name)
    await expect(card).to_contain_text("<b>UPS</b>")
    assert await card.locator("b, img").count() == 0


async def test_outlet_is_cut_only_once_confirmed(add, client, page):
    unit = smt()
    _, ups = await add(unit, "apc_modbus", allow_power_control=True)
    await show(client, await ups.card())
    outlet = page.get_by_role("switch", name="Outlet Group 1")
    cancel = page.get_by_role("button", name="Cancel")

    # Enter, pressed once too often, must not cut the power.
    await outlet.press("Enter")
    await expect(page.get_by_text("Turn off Outlet Group 1?")).to_be_visible()
    await expect(cancel).to_be_focused()
    await page.keyboard.press("Enter")
    await expect(cancel).to_be_hidden()
    unit.set_mains(False)
    await ups.wait_for("status", "on_battery")
    assert unit.commands == []
    unit.set_mains(True)

    await outlet.click()
    await page.get_by_role("button", name="Turn off").click()
    await expect(outlet).not_to_be_checked()
    await outlet.click()
    await expect(outlet).to_be_checked()
    assert unit.commands == ["off sog0", "on sog0 cold_boot"]

    await ups.set_options(allow_power_control=False)
    outlets = page.get_by_role("region", name="Outlets")
    await expect(outlets).to_contain_text("Outlet Group 1On")
    await expect(outlet).to_be_hidden()


async def test_keyboard_focus_outlasts_an_update_and_opens_the_dialog(
    add, client, page
):
    unit = MegatecUnit(online=True)
    _, ups = await add(unit, "megatec")
    await show(client, await ups.card())
    await page.get_by_role("button", name="Online").focus()
    await page.keyboard.press("Tab")
    voltage = group(page, "Mains").get_by_role("button").first
    await expect(voltage).to_be_focused()

    unit.bypass = unit.failed = True
    await expect(page.get_by_role("button", name="UPS failed")).to_be_visible()
    await expect(page.locator(".wire.live")).to_contain_class("bypass")
    await expect(voltage).to_be_focused()

    await page.keyboard.press("Enter")
    dialog = page.locator("ha-more-info-dialog")
    await expect(dialog).to_contain_text("Input voltage")
    await dialog.get_by_role("button", name="Close").click()


async def test_card_is_picked_and_set_up_without_yaml(add, client, page):
    await add(MegatecUnit(), "megatec", name="Attic")
    _, cellar = await add(MegatecUnit(), "megatec", name="Cellar")
    await show(client)
    await expect(page.locator("hui-card")).to_have_count(0)
    await page.get_by_role("button", name="Edit dashboard").click()

    await page.get_by_role("button", name="Add card").click()
    await page.get_by_role("tab", name="By card").click()
    await page.get_by_role("textbox").and_(page.get_by_placeholder("cards")).fill("UPS")
    offer = page.locator("hui-card-picker .card", has_text="UPS Direct")
    await expect(offer.get_by_role("heading")).to_have_text("Attic")
    await offer.locator(".overlay").click()

    editor = page.locator("hui-dialog-edit-card")
    await editor.locator("ha-device-picker").click()
    await editor.locator("ha-picker-combo-box").get_by_text("Cellar").click()
    await expect(editor.get_by_role("heading", name="Cellar")).to_be_visible()
    # The picker takes the focus back as it closes, and with it what is being typed.
    await expect(editor.locator("ha-picker-combo-box")).to_have_count(0)
    name = editor.get_by_role("textbox", name="Name")
    await name.click()
    await expect(name).to_be_focused()
    await name.fill("Below")
    await expect(editor.get_by_role("heading", name="Below")).to_be_visible()
    async with client.events("lovelace_updated") as saves:
        await editor.get_by_role("button", name="Save").click()
        await saves.next()
    await page.get_by_role("button", name="Done").click()

    saved = await client.send("lovelace/config", url_path=DASHBOARD)
    cards = saved["views"][0]["sections"][0]["cards"]
    assert cards == [{**await cellar.card(), "name": "Below"}]


async def test_no_reading_outlives_a_lost_link(add, client, page):
    unit = MegatecUnit()
    server, ups = await add(unit, "megatec")
    await protect(ups, protect_link_lost={"minutes": 5})
    await show(client, await ups.card())
    card = page.locator("ups-direct-card")
    status = card.get_by_role("status")
    readings = card.locator(".value").filter(has_not_text="—")
    unit.set_mains(False)
    await expect(status).to_have_text("On battery")

    await server.unplug()
    await expect(status).to_have_text("Link lost")
    await expect(card).to_contain_text("stopped answering during an outage")
    await expect(readings).to_have_count(0)
    await expect(group(card, "Protection")).to_contain_text("Shutdown in")

    await server.plug()
    await expect(status).to_have_text("On battery")
    await expect(group(card, "Load")).to_contain_text("30%")

    await page.context.set_offline(True)
    await card.evaluate("async () => (await hassConnection).conn.socket.close()")
    await expect(card).to_contain_text("No connection to Home Assistant")
    await expect(status).to_have_text("Unknown")
    await expect(readings).to_have_count(0)
    await expect(card.get_by_role("timer")).to_have_count(0)

    await page.context.set_offline(False)
    await expect(status).to_have_text("On battery")


async def test_newave_shows_its_phases_under_either_envelope(add, client, page):
    cards = []
    for number, envelope in enumerate(ENVELOPES):
        unit = NewaveUnit(**envelope, unique_id=f"001230{number}")
        _, ups = await add(unit, "newave", envelope=envelope)
        cards.append(await ups.card())
    await show(client, *cards)

    await expect(page.get_by_role("row", name="Input")).to_have_text(
        ["Input229.0 V231.0 V228.0 V"] * 2
    )
    await expect(page.locator("ups-direct-card [role=status]")).to_have_text(
        ["Online"] * 2
    )


async def test_parallel_system_lists_its_modules_and_an_overload_once(
    add, client, page
):
    unit = unit_9355(sub_units=2)
    unit.reachable = {1, 2}
    unit.sub_units[2].set_alarm(25, 20)
    _, ups = await add(unit, "xcp", name="Hall")
    await show(client, await ups.card())
    card = page.locator("ups-direct-card")

    await expect(card.get_by_label("Modules").locator(".name")).to_have_text(
        ["Hall module 1", "Hall module 2"]
    )
    await expect(card.locator(".alert")).to_have_text(["Overload"])


async def test_unusable_configuration_says_why(add, client, page):
    await add(MegatecUnit(), "megatec")
    devices = await client.devices()
    other = next(each for each in devices if each["manufacturer"] == "Home Assistant")
    await show(
        client,
        {"type": CARD},
        {"type": CARD, "device_id": ["a", "b"]},
        {"type": CARD, "device_id": "removed"},
        {"type": CARD, "device_id": other["id"]},
    )

    await expect(page.locator("ups-direct-card ha-card")).to_contain_text(
        [
            "Choose a UPS",
            "device_id must be text",
            "This UPS is not in Home Assistant",
            "is not a UPS of UPS Direct",
        ]
    )


async def test_documented_dashboard_of_built_in_cards_renders(add, client, page):
    text = (ROOT / "docs/dashboard.md").read_text()
    source = re.search(r"```yaml\n(views:.*?)```", text, re.DOTALL)[1]
    dashboard = yaml.safe_load(source)
    _, ups = await add(smt(), "apc_modbus", name="Rack UPS")
    await ups.wait_for("status", "online")
    await client.save_dashboard(DASHBOARD, "Cards", dashboard)

    sections = dashboard["views"][0]["sections"]
    count = sum(len(section["cards"]) for section in sections)
    await expect(page.locator("hui-card ha-card")).to_have_count(count)
    await expect(page.locator("hui-error-card, hui-warning")).to_have_count(0)
    assert set(re.findall(r"entity: (\S+)", source)) <= set(await client.states())
