"""Home Assistant's frontend in headless Chromium."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
import json
import re
from typing import Literal

from playwright.async_api import Browser, Page, async_playwright

from .home_assistant import Instance
from .process import HOST
from .tools import provide
from .ups import DOMAIN

DESKTOP = (1280, 900)
PHONE = (390, 844)

# Home Assistant would fetch these from the internet on the browser's behalf.
_REMOTE_BRANDS = re.compile(rf"/api/brands/(?!integration/{DOMAIN}/)")


@asynccontextmanager
async def run_browser() -> AsyncIterator[Browser]:
    """Run a Chromium that can look up no other machine."""
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(
            executable_path=provide("chromium"),
            args=[f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}"],
        ) as browser,
    ):
        yield browser


async def open_page(
    browser: Browser,
    instance: Instance,
    path: str = "/",
    *,
    theme: Literal["light", "dark"] = "light",
    viewport: tuple[int, int] = DESKTOP,
) -> Page:
    """Open a path as the owner, in a window that closes with the browser."""
    tokens = {
        "hassUrl": instance.url,
        "access_token": instance.token,
        "expires": 2**50,
    }
    page = await browser.new_page(
        base_url=instance.url,
        color_scheme=theme,
        locale="en-GB",
        # Animations are slow to draw without a GPU.
        reduced_motion="reduce",
        viewport={"width": viewport[0], "height": viewport[1]},
        # The frontend's service worker reloads the page once it has installed.
        service_workers="block",
    )
    await page.add_init_script(
        f"localStorage.hassTokens = JSON.stringify({json.dumps(tokens)})"
    )
    await page.route(_REMOTE_BRANDS, lambda route: route.abort())
    await page.goto(path)
    await page.locator("home-assistant-main").wait_for(state="attached")
    await page.locator("#ha-launch-screen").wait_for(state="detached")
    return page
