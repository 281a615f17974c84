"""Run one shutdown sequence over its units: step, store, and then act."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
import logging
import math
from typing import Any, Protocol

from ..protection import Job, Program, Reason, Stage, Unit, UnitState, sequence, step
from ..protection.sequence import Effect, State
from ..protection.settings import FOLLOWERS_SECONDS
from .protected_host import ProtectedHost

_LOGGER = logging.getLogger(__name__)

_TICK_SECONDS, _QUIET_TICK_SECONDS = 1.0, 30.0
_ASK_PLATFORM_SECONDS = 15.0
_ABSENCE_SECONDS = 60.0
"""How long a UPS of the host that is not loaded is taken to be on its way."""


class Member(Protocol):
    """One UPS, as its sequence sees it."""

    host: ProtectedHost
    state: UnitState
    stage: Stage
    restarting: bool

    @property
    def unit(self) -> Unit:
        """Its settings, state and facts, as they are now."""

    async def store(self, state: State, *, wait: bool) -> None:
        """Write what has changed. It never raises, and waits for a few seconds only."""

    def carry_out(self, state: State, result: step.UnitResult) -> None:
        """Begin its order, and tell its news."""


class SequenceRunner:
    """Steps a sequence for as long as it has members.

    The units that feed the host share one runner. Every other has its own.
    """

    def __init__(self, expected: Callable[[], int] = lambda: 0) -> None:
        """Ask `expected` how many members there are once all have been loaded."""
        self.state: State = sequence.Watching()
        self.members: list[Member] = []
        self._expected = expected
        self._loop = asyncio.get_running_loop()
        self._members_changed = -math.inf
        self._wake = asyncio.Event()
        self._waiting: list[asyncio.Future[None]] = []
        self._running: asyncio.Task[None] | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._jobs: dict[Effect, asyncio.Task[bool]] = {}
        self._platform_stopping = False
        self._platform_asked = -math.inf

    @property
    def program(self) -> Program:
        """What is known of the program and its host."""
        members, waited = self.members, self._loop.time() - self._members_changed
        return Program(
            stage=max((each.stage for each in members), default=Stage.STARTING),
            restarting=any(each.restarting for each in members),
            has_platform=any(each.host.has_platform for each in members),
            platform_stopping=self._platform_stopping,
            just_loaded=waited < FOLLOWERS_SECONDS,
            unit_absent=waited < _ABSENCE_SECONDS and len(members) < self._expected(),
            actions=self._job(Effect.RUN_ACTIONS),
            host_action=self._job(Effect.STOP_HOST),
        )

    def join(self, member: Member, stored: State) -> None:
        """Add a unit, with the state of the sequence that it had stored."""
        if isinstance(self.state, sequence.Watching):
            self.state = stored
        self.members.append(member)
        self._members_changed = self._loop.time()
        self._running = self._running or asyncio.create_task(self._run())
        self.wake()

    async def leave(self, member: Member) -> None:
        """Remove a unit. With the last one everything stops, and is forgotten."""
        self.members.remove(member)
        self._members_changed = self._loop.time()
        if self.members or self._running is None:
            return
        tasks = [self._running, *self._tasks, *self._jobs.values()]
        self.state, self._running, self._jobs = sequence.Watching(), None, {}
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    def wake(self) -> None:
        """Take a step now, as a fact may have changed."""
        self._wake.set()

    async def next_step(self) -> None:
        """Wait until a step that begins after this call has ended."""
        self._waiting.append(done := self._loop.create_future())
        await done

    async def _run(self) -> None:
        while True:
            self._wake.clear()
            waiting, self._waiting = self._waiting, []
            try:
                await self._step()
            except Exception:
                _LOGGER.exception("Unexpected error in protection, which goes on")
            finally:
                for each in waiting:
                    if not each.done():
                        each.set_result(None)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._pause()):
                    await self._wake.wait()

    def _pause(self) -> float:
        now, states = self._loop.time(), [each.state for each in self.members]
        quiet = isinstance(self.state, sequence.Watching) and not any(
            each.battery.outage or each.battery.failing_since or each.cutoff.left(now)
            for each in states
        )
        return _QUIET_TICK_SECONDS if quiet and not self._waiting else _TICK_SECONDS

    async def _step(self) -> None:
        members, now = list(self.members), self._loop.time()
        units = [each.unit for each in members]
        result = step.advance(self.state, units, self.program, now)
        state, before, self.state = result.state, self.state, result.state
        pairs = list(zip(members, result.units, strict=True))
        for member, own in pairs:
            member.state = own.state
        # What cannot be undone is on the disk first.
        wait = state != before or any(own.order for own in result.units)
        for member in members:
            await member.store(state, wait=wait)
        if isinstance(state, sequence.UnderWay):
            for job in result.jobs:
                self._begin(job, state.reason)
        else:
            self._forget_jobs()
        if isinstance(state, sequence.HostTold):
            self._ask_platform(members[0].host, now)
        for member, own in pairs:
            if member in self.members:
                member.carry_out(state, own)

    def _job(self, effect: Effect) -> Job:
        if (task := self._jobs.get(effect)) is None:
            return Job.NOT_STARTED
        if not task.done():
            return Job.RUNNING
        return Job.DONE if not task.cancelled() and task.result() else Job.FAILED

    def _begin(self, effect: Effect, reason: Reason) -> None:
        work = self._stop_host if effect is Effect.STOP_HOST else self._run_actions
        self._jobs[effect] = task = asyncio.create_task(work(reason))
        task.add_done_callback(lambda _: self.wake())

    def _forget_jobs(self) -> None:
        """End what a shutdown that is over has left running."""
        self._platform_stopping = False
        while self._jobs:
            task = self._jobs.popitem()[1]
            task.cancel()
            self._keep(_ended(task))

    def _keep(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _run_actions(self, reason: Reason) -> bool:
        async def run(member: Member) -> None:
            async with asyncio.timeout(member.unit.settings.before_limit):
                await member.host.run_actions(reason)

        having = [each for each in self.members if each.unit.settings.has_actions]
        what = "The actions before the shutdown"
        return all(await asyncio.gather(*(_tried(what, run(each)) for each in having)))

    async def _stop_host(self, reason: Reason) -> bool:
        """Use the action of the unit that is due, or else any that can run."""
        now = self._loop.time()
        member = max(
            self.members,
            key=lambda each: (each.host.can_stop, each.unit.due(now) is not None),
        )
        try:
            await member.host.stop(reason)
        except Exception as error:  # noqa: BLE001 - the owner's action, of any kind
            # An action that stops the host may well be cut off by its own success.
            if member.stage < Stage.STOPPING:
                _LOGGER.warning("Stopping the host failed: %s", error)
            return False
        return True

    def _ask_platform(self, host: ProtectedHost, now: float) -> None:
        async def ask() -> None:
            self._platform_stopping = await host.platform_is_stopping()

        if host.has_platform and now - self._platform_asked >= _ASK_PLATFORM_SECONDS:
            self._platform_asked = now
            self._keep(ask())


async def _ended(task: asyncio.Task[bool]) -> None:
    await asyncio.wait([task])


async def _tried(what: str, work: Awaitable[None]) -> bool:
    try:
        await work
    except Exception as error:  # noqa: BLE001 - the owner's actions, of any kind
        _LOGGER.warning("%s failed: %s", what, str(error) or "it took too long")
        return False
    return True
