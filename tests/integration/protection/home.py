"""A host that draws its power from a simulated UPS, and runs Home Assistant."""

import asyncio
from copy import deepcopy
import math
from unittest.mock import patch

from pytest_homeassistant_custom_component.common import (
    async_get_persistent_notifications,
)

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState
from homeassistant.exceptions import HomeAssistantError
from tests.clock import until

HALT = [{"action": "host.halt"}]
BOOT_ID = "custom_components.ups_direct.protection.host.read_boot_id"


def seconds(count):
    return {"seconds": count}


def wait(count):
    """Return actions that take a time, and leave a mark at either end."""
    return [{"action": "host.begin"}, {"delay": count}, {"action": "host.end"}]


class Home:
    """`story` lists what happens to the host, in the words below.

    told: its action was called. closed: Home Assistant has stopped. off: it lost its
    power after that. cut: it lost its power before. booted: it has power again.
    begin, end: the marks of `wait`.
    """

    def __init__(self, ups, storage):
        self.ups, self.hass, self.unit = ups, ups.hass, ups.unit
        self.story, self.times = [], {}
        self.obeys = True
        """False for an action that does nothing, or an exception for it to raise."""
        self.closes_after, self.boots_after = 5, 20
        self.boots = 0
        self._storage, self._halting = storage, None

    async def __aenter__(self):
        self._patches = [
            patch(BOOT_ID, lambda: f"boot {self.boots}"),
            # The test's Home Assistant outlives its stop, and must still run scripts.
            patch("homeassistant.helpers.script._schedule_stop_scripts_after_shutdown"),
        ]
        for each in self._patches:
            each.start()
        self.hass.services.async_register("host", "halt", self._told)
        for mark in ("begin", "end"):
            self.hass.services.async_register("host", mark, self._mark)
        self._powering = asyncio.create_task(self._follow_power())
        return self

    async def __aexit__(self, *_):
        for task in filter(None, (self._powering, self._halting)):
            if task.done() and not task.cancelled():
                task.result()
            task.cancel()
            await asyncio.wait([task])
        self.hass.set_state(CoreState.running)
        # Each start leaves the device registry's clean-up pending for a while.
        await asyncio.sleep(21)
        await self.hass.async_block_till_done()
        for each in self._patches:
            each.stop()

    @property
    def now(self):
        return self.hass.loop.time()

    @property
    def protection(self):
        state = self.ups.get("sensor.protection")
        return state.state, state.attributes["reason"]

    def notices(self, kind=""):
        """Return the texts of the notifications of a kind, oldest first."""
        shown = async_get_persistent_notifications(self.hass)
        return [each["message"] for key, each in shown.items() if f"_{kind}" in key]

    def notice(self, kind):
        (found,) = self.notices(kind)
        return found

    async def rehearse(self):
        await self.ups.act("button.rehearse", "press")
        return self.notice("rehearsal")

    def between(self, first, second):
        return self.times[second] - self.times[first]

    async def protect(self, **options):
        result = await self.ups.set_options(
            **{"protect": True, "protect_host_action": HALT, **options}
        )
        assert result["type"] == "create_entry", result["errors"]
        await asyncio.sleep(1)

    async def until(self, word, within):
        count = self.story.count(word)
        await until(lambda: self.story.count(word) > count, within, step=0.5)

    async def comes_back(self, within=400):
        """Bring mains back, and see that the host stopped in order and starts again."""
        self.unit.set_mains(True)
        await self.until("booted", within)
        await asyncio.sleep(5)
        story = [word for word in self.story if word not in ("begin", "end")]
        assert story[-4:] == ["told", "closed", "off", "booted"], self.story
        assert "cut" not in story

    async def stop(self):
        """Stop Home Assistant in order."""
        hass = self.hass
        if "automation" in hass.config.components:
            await hass.services.async_call(
                "automation", "turn_off", {"entity_id": "all"}, blocking=True
            )
        for state, event in (
            (CoreState.stopping, EVENT_HOMEASSISTANT_STOP),
            (CoreState.not_running, EVENT_HOMEASSISTANT_CLOSE),
        ):
            hass.set_state(state)
            hass.bus.async_fire(event)
            await hass.async_block_till_done()
        await self.ups.unload()

    async def crash(self):
        """End Home Assistant with nothing more written."""
        written = deepcopy(self._storage)
        if self.ups.entry.state is ConfigEntryState.LOADED:
            await self.ups.unload()
        self._storage.update(written)
        self.hass.set_state(CoreState.not_running)

    async def start(self):
        async_get_persistent_notifications(self.hass).clear()
        await self.hass.config_entries.async_setup(self.ups.entry.entry_id)
        await self.hass.async_start()

    async def restart(self, gap=10):
        await self.stop()
        await asyncio.sleep(gap)
        await self.start()

    def _note(self, word):
        self.story.append(word)
        self.times[word] = self.now

    async def _mark(self, call):
        self._note(call.service)

    async def _told(self, call):
        self._note("told")
        if isinstance(self.obeys, HomeAssistantError):
            raise self.obeys
        if self.obeys and self._halting is None:
            self._halting = asyncio.create_task(self._halt())

    async def _halt(self):
        await asyncio.sleep(self.closes_after)
        await self.stop()

    async def _follow_power(self):
        while True:
            while self.unit.output_on:
                if (
                    self._halting
                    and self._halting.done()
                    and self.story[-1] != "closed"
                ):
                    self._halting.result()
                    self._note("closed")
                await asyncio.sleep(0.5)
            # The last stage is past the point at which anything could be lost.
            if self._halting and self.hass.state is CoreState.not_running:
                await self._halting
                if self.story[-1] != "closed":
                    self._note("closed")
                self._note("off")
            else:
                self._note("cut")
                if self._halting:
                    self._halting.cancel()
                await self.crash()
            self._halting = None
            await until(lambda: self.unit.output_on, within=math.inf, step=1)
            self.boots += 1
            await asyncio.sleep(self.boots_after)
            await self.start()
            self._note("booted")
