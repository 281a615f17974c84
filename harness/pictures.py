"""Take the manual's pictures, of simulated units in a real Home Assistant."""

import argparse
import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from io import BytesIO
import json
from pathlib import Path

from PIL import Image
from playwright.async_api import FloatRect, Locator, Page

from simulator.apc import smt
from simulator.nut import NutUnit, serve_nut
from simulator.server import serve_pty
from simulator.snmp import CARDS, serve_snmp
from simulator.unit import Unit
from simulator.usb_hid import CyberPower

from .browser import open_page, run_browser
from .client import TIMEOUT_SECONDS, Client
from .flows import Flow
from .home_assistant import Instance, run_home_assistant, start_again
from .process import HarnessError
from .tools import ROOT
from .ups import DOMAIN, Ups, add_ups

_DASHBOARD = "ups-pictures"
_WINDOW_PIXELS = (1400, 1100)
_CALENDAR_WINDOW_PIXELS = (1700, 560)
_SETTLE_SECONDS = 1.5
"""Icons and fonts arrive after the text that a step waits for."""

_PROTECTION = {"protect": True, "protect_host_action": [{"event": "stops_nothing"}]}
_OLD_AUTOMATION = {
    "alias": "Warn when the UPS is on battery",
    "triggers": [{"trigger": "state", "entity_id": "sensor.ups_status_data"}],
    "actions": [{"event": "warns_nobody"}],
}
# Hours ago, seconds, lowest charge, and what protection did. Oldest first.
_OUTAGES = (
    (535, 12, 99, None),
    (342, 5820, 17, "host_stopped"),
    (198, 260, 86, None),
    (5, 47, 97, None),
)


@dataclass(frozen=True)
class Camera:
    """A browser window, and the folder that its pictures go to."""

    page: Page
    folder: Path

    @property
    def flow(self) -> Locator:
        """What a dialog for set-up or options holds."""
        return self.page.locator("dialog-data-entry-flow")

    async def choose(self, option: str) -> None:
        """Pick from a dialog's menu."""
        await self.flow.get_by_text(option, exact=True).first.click()

    async def resize(self, pixels: tuple[int, int]) -> None:
        """Give the window another width and height."""
        await self.page.set_viewport_size({"width": pixels[0], "height": pixels[1]})

    async def see(self, text: str) -> None:
        """Wait until a text shows."""
        await self.page.get_by_text(text).filter(visible=True).first.wait_for()

    async def take(self, name: str, *parts: Locator, margin: int = 0) -> None:
        """Save the smallest area that holds these parts, in 256 colours."""
        await self.page.mouse.move(0, 0)
        await asyncio.sleep(_SETTLE_SECONDS)
        boxes = [box for part in parts if (box := await part.bounding_box())]
        if len(boxes) != len(parts):
            raise HarnessError(f"A part of the picture {name} is not on the screen")
        shot = await self.page.screenshot(clip=_around(boxes, margin))
        picture = Image.open(BytesIO(shot)).convert("RGB")
        path = self.folder / f"{name}.png"
        picture = picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1000)
        picture.save(path, optimize=True)
        print(path, flush=True)

    async def take_dialog(self, name: str) -> None:
        """Save the dialog that is open, from inside its round corners."""
        await self.take(name, self.page.locator("dialog[open]").last, margin=-8)


def _around(boxes: list[FloatRect], margin: int) -> FloatRect:
    left, top = (min(box[axis] for box in boxes) - margin for axis in ("x", "y"))
    right = max(box["x"] + box["width"] for box in boxes) + margin
    bottom = max(box["y"] + box["height"] for box in boxes) + margin
    return {"x": left, "y": top, "width": right - left, "height": bottom - top}


async def _begin_adding(camera: Camera) -> None:
    await camera.page.goto(f"/config/integrations/dashboard/add?domain={DOMAIN}")
    await camera.page.get_by_role("button", name="OK").click()
    await camera.see("How is the UPS connected?")


async def _adding(camera: Camera) -> None:
    """Show the menu of connections, and an attempt that fails."""
    await _begin_adding(camera)
    await camera.take_dialog("setup")

    unit = NutUnit()
    unit.linked = False
    async with serve_nut(unit) as server:
        await camera.choose("NUT or apcupsd server")
        await camera.see("The host alone")
        await camera.flow.locator("input:visible").first.fill(server.address)
        await camera.page.keyboard.press("Enter")
        await camera.see("download a recording")
        await camera.take_dialog("recording-offer")


async def _moving(camera: Camera, client: Client) -> None:
    """Show what would be kept of an entry of Home Assistant's `nut`."""
    async with serve_nut(NutUnit()) as server:
        flow = await Flow.config(client, "nut")
        await flow.submit(host=server.host, port=server.port)
        old = Ups(client, flow.expect("create_entry")["result"]["entry_id"])
        await old.entity_id("ups.status")
        async with client.automation(_OLD_AUTOMATION):
            await _begin_adding(camera)
            await camera.choose("Move from NUT or apcupsd")
            await camera.see("These keep their ids, units")
            await camera.take_dialog("takeover")
        await old.remove()


async def _options(camera: Camera) -> None:
    """Show the menu of options, and the form for protection."""
    page = camera.page
    await page.goto(f"/config/integrations/integration/{DOMAIN}")
    row = page.locator("ha-config-entry-row", has_text="Rack UPS")
    await row.get_by_role("button", name="Configure").click()
    await camera.see("When to shut down")
    await camera.take_dialog("options")
    await camera.choose("Protection")
    await camera.see("Delay until the output goes")
    await camera.take_dialog("protection-options")


async def _device(camera: Camera, ups: Ups) -> None:
    """Show the device's page, and what its rehearsal says."""
    page = camera.page
    await page.goto(f"/config/devices/device/{await ups.device_id()}")
    await camera.see("Rehearse shutdown")
    await camera.take("device", page.locator("ha-config-device-page hass-subpage"))
    await ups.client.action("button.press", entity_id=await ups.entity_id("rehearse"))
    await page.locator("#sidebar-notifications").click()
    await camera.take("rehearsal", page.locator("persistent-notification-item ha-card"))


def _store_past(instance: Instance, ups: Ups, capacity: int, *, outages: bool) -> None:
    """Give a unit a made-up past, while Home Assistant is stopped."""
    now = datetime.now(UTC)
    log = [
        {
            "start": (now - timedelta(hours=hours, seconds=seconds)).isoformat(),
            "duration": seconds,
            "exact": shutdown is None,
            "lowest_charge": charge,
            "charge_estimated": False,
            "load": 30,
            "shutdown": shutdown,
        }
        for hours, seconds, charge, shutdown in (_OUTAGES if outages else ())
    ]
    path = instance.config_dir / ".storage" / f"{DOMAIN}.{ups.entry_id}"
    stored = json.loads(path.read_text())
    record = stored["data"]
    record["battery"] |= {
        "first_measured": (now - timedelta(weeks=3 * (100 - capacity)))
        .date()
        .isoformat(),
        "by_runtime": capacity,
        "worn": capacity < 70,
    }
    if log:
        record["outage_count"] = len(log)
        record["outage_start"] = log[-1]["start"]
        record["outage_duration"] = log[-1]["duration"]
    path.write_text(json.dumps(stored))
    stored |= {"key": f"{path.name}.outages", "data": {"outages": log}}
    path.with_name(stored["key"]).write_text(json.dumps(stored))


async def _past(camera: Camera) -> None:
    """Show the outages on the card and in the calendar, and a worn battery."""
    page = camera.page
    await page.goto(f"/{_DASHBOARD}")
    card = page.locator("ups-direct-card", has_text="Rack UPS")
    await card.get_by_role("button", name="Last outage").click()
    await camera.see("Lowest charge")
    await camera.take("outages", card, margin=8)

    await camera.resize(_CALENDAR_WINDOW_PIXELS)
    await page.goto("/calendar")
    await camera.see("Outage: ")
    await camera.take("calendar", page.locator("ha-full-calendar"))

    await page.goto("/config/repairs")
    await page.get_by_text("Battery is worn").first.click(force=True)
    await camera.see("Replace the battery")
    await camera.take_dialog("repair")


async def _outage(camera: Camera, unit: Unit) -> None:
    """Show all three cards, while one unit is on battery."""
    await camera.resize(_WINDOW_PIXELS)
    await camera.page.goto(f"/{_DASHBOARD}")
    unit.charge = 84
    unit.set_mains(False)
    await camera.see("Shutdown in")
    cards = await camera.page.locator("ups-direct-card").all()
    await camera.take("card", *cards, margin=8)


async def _add_units(
    stack: AsyncExitStack, instance: Instance, client: Client, rack_unit: Unit
) -> tuple[Ups, Ups, Ups]:
    """Add a unit on USB, one on a serial port and one with a card, to a dashboard."""
    enter = stack.enter_async_context
    usb = await enter((await enter(instance.usb.bus())).serve(CyberPower()))
    serial = await enter(serve_pty(rack_unit))
    card = CARDS["rfc1628-three-phase"]()
    card.model = "three-phase unit"
    snmp = await enter(serve_snmp(card))
    login = {"write_community": "private"}
    added = (
        await add_ups(client, usb.address, "usb_hid", name="Living room UPS"),
        await add_ups(
            client,
            serial.address,
            "apc_modbus",
            name="Rack UPS",
            allow_power_control=True,
        ),
        await add_ups(client, snmp.address, login=login, name="Server room UPS"),
    )
    sections = [{"type": "grid", "cards": [await ups.card()]} for ups in added]
    view = {"type": "sections", "max_columns": len(added), "sections": sections}
    await client.save_dashboard(_DASHBOARD, "UPS", {"views": [view]})
    return added


async def take_pictures(folder: Path) -> None:
    """Go through the screens in the order in which an owner meets them."""
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        instance = await enter(run_home_assistant(configuration="logbook:\n"))
        page = await open_page(
            await enter(run_browser()), instance, viewport=_WINDOW_PIXELS
        )
        page.set_default_timeout(TIMEOUT_SECONDS * 1000)
        camera, rack_unit = Camera(page, folder), smt()
        async with instance.connect() as client:
            await _adding(camera)
            await _moving(camera, client)
            home, rack, room = await _add_units(stack, instance, client, rack_unit)
            await _options(camera)
            await rack.set_options(**_PROTECTION)
            await rack.wait_for("protection", "ready")
            await _device(camera, rack)

        instance.program.process.terminate()
        await instance.program.process.wait()
        _store_past(instance, home, 64, outages=False)
        _store_past(instance, rack, 96, outages=True)
        _store_past(instance, room, 91, outages=False)
        await enter(start_again(instance))
        await _past(camera)
        await _outage(camera, rack_unit)


def main() -> None:
    """Write every picture."""
    parser = argparse.ArgumentParser("scripts/pictures", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "docs/images")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    asyncio.run(take_pictures(folder))


if __name__ == "__main__":
    main()
