import asyncio
from asyncio.subprocess import PIPE
import os
import re
from urllib.parse import urlsplit

from playwright.async_api import expect

from harness.browser import run_browser
from harness.client import TIMEOUT_SECONDS
from harness.process import is_listening
from harness.tools import ROOT


async def read_until(process, pattern):
    async for line in process.stdout:
        if match := re.search(pattern, line.decode()):
            return match
    raise AssertionError(f"The demo ended without printing {pattern}")


async def check_opens_on_cards(address, username, password):
    async with run_browser() as browser:
        page = await browser.new_page(service_workers="block", reduced_motion="reduce")
        await page.goto(address)
        await page.locator("input[name=username]").fill(username)
        await page.locator("input[name=password]").fill(password)
        await page.get_by_role("button", name="Log in").click()
        await expect(page.locator("ups-direct-card [role=status]")).to_have_text(
            ["Online"] * 4, timeout=TIMEOUT_SECONDS * 1000
        )


async def test_demo_opens_on_its_cards_takes_orders_and_cleans_up(tmp_path):
    demo = await asyncio.create_subprocess_exec(
        ROOT / "scripts/demo",
        stdin=PIPE,
        stdout=PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path)},
    )
    try:
        address, username, password = [
            (await read_until(demo, rf"{label}: +(\S+)"))[1]
            for label in ("Address", "Username", "Password")
        ]
        await check_opens_on_cards(address, username, password)
        demo.stdin.write(b"cut\n")
        await read_until(demo, "rack_ups_protection is watching")
        demo.stdin.write(b"restore\n")
        await read_until(demo, "rack_ups_protection is ready")
    finally:
        if demo.returncode is None:
            demo.terminate()
        await demo.communicate()

    assert demo.returncode == 0
    assert not await is_listening(urlsplit(address).port)
    assert list(tmp_path.iterdir()) == []
