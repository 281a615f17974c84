"""A home as its owner sees it: machines that run, stop, lose power and start."""

import asyncio
from contextlib import suppress
from math import inf

from harness.process import HOST
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import CoreState
from tests.clock import until

from .home import Home

MINUTE, HOUR, WEEK = 60, 3600, 7 * 24 * 3600
ONE_CYCLE = ["told", "closed", "halted", "off", "booted"]


class Household(Home):
    """Adds to the story `halted`: the operating system has stopped too.

    A loss of power at any time before that, even during the boot, is a `cut`.
    """

    def __init__(self, ups, storage, clock):
        super().__init__(ups, storage)
        self.closes_after, self.halts_after, self.boots_after = 20, 20, 45
        self.units = [ups.unit]
        self.runtime_when_told = None
        self._clock = clock

    def set_mains(self, present):
        for unit in self.units:
            unit.set_mains(present)

    def set_load(self, percent):
        self.unit.full_runtime *= self.unit.load / percent
        self.unit.load = percent

    async def cut(self, seconds, then=15):
        self.set_mains(False)
        await asyncio.sleep(seconds)
        self.set_mains(True)
        await asyncio.sleep(then)

    async def skip(self, seconds):
        """Let a time in which nothing happens pass in one step.

        A request that is under way times out, so the link may be lost for a moment.
        """
        self._clock.now += seconds
        self._clock.on_jump(seconds)
        await asyncio.sleep(15)

    async def fail_until(self, word):
        self.set_mains(False)
        await self.until(word, HOUR)

    async def long_outage(self, seconds=8 * HOUR):
        await self.fail_until("told")
        await self.stay_dark(seconds)

    async def stay_dark(self, seconds=8 * HOUR):
        await until(lambda: not self.unit.output_on, 20 * MINUTE, step=1)
        await asyncio.sleep(2)
        await self.skip(seconds)
        await self.mains_returns()

    async def mains_returns(self):
        self.set_mains(True)
        await self.until("booted", 20 * MINUTE)
        await asyncio.sleep(20)

    def assert_undisturbed(self):
        assert self.story == []
        assert self.notices() == []
        self._assert_ready()

    def assert_came_back(self, times=1):
        """Check that each stop was in order, and that the owner was told of it."""
        assert self.story == times * ONE_CYCLE
        assert len(self.notices()) == times
        self._assert_ready()

    async def a_week_later(self):
        """Have the owner dismiss the notifications, and forget the outage."""
        await self.hass.services.async_call(
            "persistent_notification", "dismiss_all", blocking=True
        )
        self.story.clear()
        await self.skip(WEEK)

    def _assert_ready(self):
        assert self.unit.output_on
        assert self.ups.state("binary_sensor.shutdown_due") == "off"
        assert (self.protection[0], self.ups.repairs) == ("ready", {})

    async def _told(self, call):
        if self._halting is None:
            self.runtime_when_told = self.unit.runtime
            await super()._told(call)

    async def _halt(self):
        await super()._halt()
        self._note("closed")
        await asyncio.sleep(self.halts_after)
        self._note("halted")

    async def _boot(self):
        await asyncio.sleep(self.boots_after)
        await self.start()
        self._note("booted")

    async def _follow_power(self):
        booting = None
        while True:
            await until(lambda: not self.unit.output_on, inf, step=1)
            self._note("off" if self.story[-1:] == ["halted"] else "cut")
            for task in filter(None, (booting, self._halting)):
                task.cancel()
            if self.ups.entry.state is ConfigEntryState.LOADED:
                await self.crash()
            self.hass.set_state(CoreState.not_running)
            self._halting = None
            await until(lambda: self.unit.output_on, inf, step=1)
            self.boots += 1
            booting = asyncio.create_task(self._boot())


class Nas:
    """A machine on the same UPS that follows it as a stock `upsmon` secondary does."""

    POLL_SECONDS, DEAD_SECONDS, STOP_SECONDS, BOOT_SECONDS = 5, 15, 80, 60

    def __init__(self, unit, port):
        self.unit, self.port, self.story = unit, port, []

    async def run(self):
        while True:
            living = asyncio.create_task(self._live())
            try:
                await until(lambda: not self.unit.output_on, inf, step=1)
            finally:
                living.cancel()
                await asyncio.wait([living])
            self.story.append("off" if self.story[-1:] == ["halted"] else "cut")
            await until(lambda: self.unit.output_on, inf, step=1)
            await asyncio.sleep(self.BOOT_SECONDS)
            self.story.append("booted")

    async def _live(self):
        self._status, self._unheard, self._low = [], 0, 0
        while True:
            with suppress(OSError):
                await self._follow()
                break
            self._unheard += self.POLL_SECONDS
            if "OB" in self._status and self._unheard > self.DEAD_SECONDS:
                break
            await asyncio.sleep(self.POLL_SECONDS)
        await asyncio.sleep(self.STOP_SECONDS)
        self.story.append("halted")

    async def _follow(self):
        """Return when it is time to stop."""
        reader, writer = await asyncio.open_connection(HOST, self.port)

        async def ask(line):
            writer.write(f"{line}\n".encode())
            if not (answer := await reader.readline()):
                raise ConnectionResetError
            return answer.decode()

        try:
            for line in ("USERNAME monuser", "PASSWORD secret", "LOGIN ups"):
                await ask(line)
            while "FSD" not in self._status and self._low <= self.DEAD_SECONDS:
                await asyncio.sleep(self.POLL_SECONDS)
                answer = await ask("GET VAR ups ups.status")
                if answer.startswith("ERR"):
                    raise ConnectionResetError
                self._status, self._unheard = answer.split('"')[1].split(), 0
                low = {"OB", "LB"} <= set(self._status)
                self._low = self._low + self.POLL_SECONDS if low else 0
            await asyncio.sleep(self.POLL_SECONDS)
        finally:
            writer.close()
