"""Run the real protection on the model's host, as Home Assistant would."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
import json
from typing import Any

from custom_components.ups_direct.upswire.protection import (
    News,
    Reason,
    Settings,
    Stage,
    Started,
)
from custom_components.ups_direct.upswire.runtime.protector import Protector
from custom_components.ups_direct.upswire.runtime.sequence_runner import SequenceRunner
from custom_components.ups_direct.upswire.runtime.ups_runtime import UpsRuntime
from custom_components.ups_direct.upswire.server.share import Share, hold_time

from .driver import ModelDriver, ServerDriver
from .machines import Phase, Signal
from .scenario import Step
from .timeline import ModelLoop
from .ups import Ups
from .world import World

_STARTING_SECONDS = 15
_RELOAD_SECONDS = 1
_ACTIONS_SECONDS, _ACTIONS_LIMIT_SECONDS = 8, 20
_ACTION_TIMEOUT_SECONDS = 10


@dataclass(frozen=True, slots=True)
class ModelHost:
    """The model's host, as one unit's protection sees it."""

    world: World
    file: str
    has_platform: bool
    can_stop: bool = True
    actions_missing: bool = False

    async def platform_is_stopping(self) -> bool:
        """Say whether the host is going down."""
        return self.world.host.phase is not Phase.RUNNING

    async def run_actions(self, reason: Reason) -> None:
        """Take a while."""
        await asyncio.sleep(_ACTIONS_SECONDS)

    async def stop(self, reason: Reason) -> None:
        """Tell the host to stop, unless a fault has it otherwise."""
        host = self.world.host
        if host.action_failures:
            host.action_failures -= 1
            host.time.say("host: its action fails")
            raise OSError("the action failed")
        host.shut_down()
        if host.action_times_out:
            await asyncio.sleep(_ACTION_TIMEOUT_SECONDS)
            raise TimeoutError

    async def save(self, data: dict[str, Any]) -> None:
        """Write to the host's disk."""
        if self.world.host.disk_fails:
            raise OSError("no space left")
        self.world.host.disk[self.file] = data

    def tell(self, news: News) -> None:
        """Log the news. Faults are timed by it, and nothing is judged by it."""
        step = Step.DUE if isinstance(news, Started) else None
        self.world.time.say(f"program: {news}", step)


class Program:
    """One run of the program, on an event loop of its own."""

    def __init__(self, world: World) -> None:
        self._world, self._host, self._time = world, world.host, world.time
        booted_at = self._host.booted_at
        self._boot_id = str(booted_at)
        self._loop = ModelLoop(lambda: self._time.now - booted_at, self._wait)
        self._signals = asyncio.Queue[Signal]()
        self._runtimes: list[UpsRuntime] = []
        self._stage = Stage.STARTING
        self._share: Share | None = None
        self._ended = False

    def run(self) -> None:
        """Return when it has closed or been killed, or the outage is over."""
        host, loop = self._host, self._loop
        host.wants_program, host.program = False, self._signal
        self._time.say("program: starts")
        main = loop.create_task(self._main())
        main.add_done_callback(lambda _: self._end())
        loop.run_forever()
        # Nothing that a killed program does while it is cleared away may count.
        disk, host.disk = host.disk, {}
        while tasks := asyncio.all_tasks(loop):
            for task in tasks:
                task.cancel()
            loop.call_soon(loop.stop)
            loop.run_forever()
        loop.close()
        host.disk = disk
        with suppress(asyncio.CancelledError):
            main.result()

    def _end(self) -> None:
        if not self._ended:
            self._ended = True
            self._loop.stop()
            self._time.say("program: ends")
            if self._world.nas:
                self._world.nas.server = None
            self._host.program_ended()

    def _wait(self, seconds: float) -> None:
        if self._world.nas:
            self._world.nas.look()
        if self._world.over:
            self._ended = True
            self._loop.stop()
        elif not self._loop.is_busy:
            self._world.wait(seconds)

    def _signal(self, signal: Signal) -> None:
        if signal is Signal.KILL:
            self._end()
        elif not self._ended:
            self._signals.put_nowait(signal)

    async def _main(self) -> None:
        runner = SequenceRunner(lambda: len(self._world.units))
        if self._world.nas:
            self._share = self._world.nas.server = Share()
        loads = (self._load(ups, runner) for ups in self._world.units)
        self._runtimes = list(await asyncio.gather(*loads))
        self._loop.call_later(_STARTING_SECONDS, self._started)
        while (signal := await self._signals.get()) is Signal.RELOAD:
            await self._runtimes[0].close()
            await asyncio.sleep(_RELOAD_SECONDS)
            self._runtimes[0] = await self._load(self._world.units[0], runner)
        self._time.say("program: begins to stop")
        restarting = signal is Signal.RESTART
        await asyncio.gather(*(self._stop(each, restarting) for each in self._runtimes))

    async def _load(self, ups: Ups, runner: SequenceRunner) -> UpsRuntime:
        home = self._world.home
        settings = Settings(
            protect=True,
            charge=home.protect_charge,
            has_actions=home.has_actions,
            before_limit=_ACTIONS_LIMIT_SECONDS,
            powers_host=home.powers_host,
            redundant=home.redundant,
        )
        if self._share:
            self._share.hold = hold_time(settings)
        driver = (ServerDriver if ups.kind.has_server else ModelDriver)(ups)
        protector = Protector(
            driver,
            settings,
            ModelHost(self._world, ups.name, home.has_platform),
            json.loads(json.dumps(self._host.disk.get(ups.name))),
            boot_id=self._boot_id,
            host_runner=runner,
        )
        runtime = UpsRuntime(driver, protector=protector, share=self._share)
        await runtime.connect()
        protector.enter(self._stage)
        runtime.start()
        return runtime

    def _started(self) -> None:
        self._stage = Stage.RUNNING
        for runtime in self._runtimes:
            assert runtime.protector is not None
            runtime.protector.enter(Stage.RUNNING)

    async def _stop(self, runtime: UpsRuntime, restarting: bool) -> None:
        if not runtime.begin_stop(restarting=restarting):
            await runtime.close()
        closed = asyncio.Event()
        self._host.later(self._world.home.closing, closed.set)
        await closed.wait()
        self._host.program_closed()
        await runtime.finish_stop()
        await runtime.close()
