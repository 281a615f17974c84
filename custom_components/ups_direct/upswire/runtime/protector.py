"""Run protection's state machine against a driver and a host."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
import logging
from pathlib import Path
import time
from typing import Any, Protocol

from .. import protection
from ..driver.base import Driver
from ..driver.read_back import PATIENCE, listen_for_cut_commands
from ..errors import UpsError
from ..protection import (
    Arm,
    Decision,
    Facts,
    Job,
    Observation,
    Order,
    Outcome,
    Phase,
    Report,
    Settings,
    Stage,
    State,
    storage,
)
from ..protection.orders import News

_LOGGER = logging.getLogger(__name__)

_TICK = 1.0
_QUIET_TICK = 30.0
_SAVE_LIMIT = 5.0
"""A disk that hangs must not keep the host from stopping."""
_COMMAND_LIMIT = 40.0
LAST_STAGE_LIMIT = 25.0
"""Home Assistant allows its last stage 30 s."""
_HASTEN_LIMIT = 30.0


class ProtectedHost(Protocol):
    """The machine that runs protection."""

    @property
    def can_stop(self) -> bool:
        """Whether there is a way to stop it."""

    @property
    def actions_missing(self) -> bool:
        """Whether one of the steps that it was given could not run."""

    async def run_actions(self) -> None:
        """Run the owner's actions."""

    async def stop(self) -> None:
        """Tell it to stop, or raise."""

    async def save(self, data: dict[str, Any]) -> None:
        """Store JSON, to be given to the next `Protector`."""

    def tell(self, news: News) -> None:
        """Let the owner know."""


class Followers(Protocol):
    """The other machines that follow the UPS."""

    forced: bool

    @property
    def clients(self) -> Sequence[str]:
        """The addresses that are logged in."""

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` when they change. Return how to stop."""


def read_boot_id() -> str:
    """Return what tells this boot from the next, where Linux says. This blocks."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
    except OSError:
        return ""


class Protector:
    """Gives the machine its facts and its clock, stores it, and obeys it.

    Make it before the driver connects, as it gives the driver its memory back.
    """

    def __init__(
        self,
        driver: Driver,
        settings: Settings,
        host: ProtectedHost,
        stored: object = None,
        *,
        boot_id: str,
    ) -> None:
        self.settings = settings
        self.stage = self._decided_in = Stage.STARTING
        self.away: float | None = None
        """For how many seconds protection did not run before this start."""
        self._driver, self._host, self._boot_id = driver, host, boot_id
        self._loop = asyncio.get_running_loop()
        self._followers: Followers | None = None
        self._linked = self._restarting = self._hasten = False
        self._wake, self._stepped = asyncio.Event(), asyncio.Event()
        self._outcomes: deque[tuple[Order, Outcome, float]] = deque()
        self._listeners: list[Callable[[], None]] = []
        self._subscriptions: list[Callable[[], None]] = []
        self._running: asyncio.Task[None] | None = None
        self._jobs: dict[Order, asyncio.Task[None]] = {}
        self._unanswered: list[float] = []
        """The loop's times of the orders to arm of which nothing tells if they took."""
        self._offset = -self._loop.time()
        self._wall_offset = time.time()
        """What made a time of the machine a wall time when it last ran."""
        self._resumption = self._resume(stored)
        self.state = self._resumption.state
        self._saved: tuple[object, ...] | None = None
        self._saved_at = self.now

    def _resume(self, data: object) -> Decision:
        if data is None:
            return Decision(State())
        try:
            stored = storage.load(data)
        except ValueError as error:
            _LOGGER.warning("Protection's stored state starts anew, as %s", error)
            return Decision(State())
        self.away, rebooted = self._moment().since(stored.moment)
        self._offset += stored.state.time + self.away
        self._wall_offset = stored.moment.wall - stored.state.time
        self._driver.host.memory.update(stored.memory)
        return protection.resume(
            self.settings, stored.state, self.now, rebooted=rebooted
        )

    @property
    def now(self) -> float:
        """The machine's time."""
        return self._loop.time() + self._offset

    @property
    def came_back(self) -> bool:
        """Whether this start follows a shutdown that had the output cycled."""
        return any(
            isinstance(news, Report) and news.armed is not Outcome.FAILED
            for news in self._resumption.news
        )

    def wall_time(self, moment: float) -> datetime:
        """Return a time of the machine by the wall clock, as it was set then."""
        earlier_run = moment < self.state.resumed - (self.away or 0) + 1
        offset = self._wall_offset if earlier_run else time.time() - self.now
        return datetime.fromtimestamp(moment + offset, UTC)

    def _moment(self) -> storage.Moment:
        return storage.Moment(self._boot_id, self._loop.time(), time.time())

    @property
    def facts(self) -> Facts:
        """What is so right now."""
        driver, followers = self._driver, self._followers
        now, ups = self._loop.time(), None
        if self._linked:
            ups = Observation.of(driver.snapshot, driver.capabilities.arming)
        return Facts(
            ups=ups,
            age=now - driver.polled,
            unanswered=now - self._unanswered[0] if self._unanswered else None,
            stage=self.stage,
            restarting=self._restarting,
            can_stop_host=self._host.can_stop,
            actions_missing=self._host.actions_missing,
            followers=None if followers is None else tuple(followers.clients),
            hasten=self._hasten,
        )

    @property
    def outlook(self) -> protection.Outlook:
        """What to show the owner."""
        return protection.look_ahead(self.settings, self.state, self.facts)

    @property
    def has_last_word(self) -> bool:
        """Whether the link has to stay open for `last_stage`."""
        shown = self._driver.snapshot.countdown
        return protection.has_last_word(self.state, shown, self.now)

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` after each step. Return how to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def start(
        self,
        *,
        linked: bool,
        measure: Callable[[], None],
        followers: Followers | None = None,
    ) -> None:
        """Begin. `measure` has the measurements read at once."""
        self._linked, self._followers = linked, followers
        self._subscriptions.append(self._driver.subscribe(self.wake))
        if followers is not None:
            followers.forced = self._resumption.forced
            self._subscriptions.append(followers.subscribe(self.wake))
        self._running = asyncio.create_task(self._run(measure))

    def wake(self) -> None:
        """Take a step now, as a fact may have changed."""
        self._wake.set()

    def on_link(self, error: UpsError | None) -> None:
        """Hear from `Monitor` that the link is lost, or has healed."""
        self._linked = error is None
        self.wake()

    def enter(self, stage: Stage, *, restarting: bool = False) -> None:
        """Hear how far the program is with starting or stopping."""
        self.stage = max(stage, self.stage)
        self._restarting |= restarting
        self.wake()

    async def acknowledge(self, *, by_owner: bool = True) -> None:
        """Hear that what went wrong in the last shutdown need no longer be shown."""
        self.state = protection.acknowledge(self.state, by_owner=by_owner)
        await self.decide()

    async def decide(self) -> None:
        """Take a step now, and wait for it."""
        self.wake()
        with suppress(TimeoutError):
            async with asyncio.timeout(2 * _SAVE_LIMIT):
                await self._next_step()

    async def take_over(self, delay: int) -> bool:
        """Stand in for somebody who would arm the UPS and then stop the host.

        Return False if no shutdown is under way. Otherwise it is finished without
        further waiting, and the output stays for at least `delay`.
        """
        self.wake()
        with suppress(TimeoutError):
            async with asyncio.timeout(_HASTEN_LIMIT):
                await self._next_step()
                if not self._in(
                    Phase.ACTIONS, Phase.FOLLOWERS, Phase.ARMING, Phase.STOPPING
                ):
                    return False
                if self.settings.powers_host and not self._host.can_stop:
                    return False
                self._hasten = True
                while self.state.busy or self._in(
                    Phase.ACTIONS, Phase.FOLLOWERS, Phase.ARMING
                ):
                    await self._next_step()
        self._hasten = False
        cut_at = self.state.shutdown and self.state.shutdown.cut_at
        if cut_at and cut_at - self.now < delay - _SAVE_LIMIT and not self.state.busy:
            self.state = replace(self.state, busy=True)
            await self._carry_out(Arm(delay))
        return True

    def _in(self, *phases: Phase) -> bool:
        return self.state.shutdown is not None and self.state.shutdown.phase in phases

    async def _next_step(self) -> None:
        self._stepped.clear()
        await self._stepped.wait()

    async def last_stage(self) -> None:
        """Do what had to wait until all else is closed."""
        self.enter(Stage.LAST)
        with suppress(TimeoutError):
            async with asyncio.timeout(LAST_STAGE_LIMIT):
                await self._next_step()
                while self.stage is not self._decided_in or protection.unfinished(
                    self.settings, self.state, self.facts, self.now
                ):
                    await self._next_step()

    async def close(self) -> None:
        """Stop, and store the state."""
        while self._subscriptions:
            self._subscriptions.pop()()
        if self._running is None:
            return
        tasks = [self._running, *self._jobs.values()]
        self._running = None
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        self._take_outcomes()
        await self._save()

    async def _run(self, measure: Callable[[], None]) -> None:
        for news in self._resumption.news:
            self._host.tell(news)
        while True:
            self._wake.clear()
            try:
                await self._step(measure)
            except Exception:
                _LOGGER.exception("Unexpected error in protection, which goes on")
            state = self.state
            alert = state.on_battery or state.failing_since or self.has_last_word
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK if alert else _QUIET_TICK):
                    await self._wake.wait()

    def _take_outcomes(self) -> None:
        while self._outcomes:
            self.state = protection.settle(self.state, *self._outcomes.popleft())

    async def _step(self, measure: Callable[[], None]) -> None:
        self._take_outcomes()
        self._resolve_doubt()
        before, facts = self.state, self.facts
        decision = protection.step(self.settings, before, facts, self.now)
        self.state = decision.state
        overdue = storage.overdue(self.state, self.now - self._saved_at)
        if overdue or self._essence() != self._saved:
            await self._save()
            if decision.orders and facts.stage <= Stage.RUNNING < self.stage:
                # The program began to stop meanwhile, and nothing has been done yet.
                self.state = before
                return
        self._decided_in = facts.stage
        if self._followers is not None and self._followers.forced != decision.forced:
            self._followers.forced = decision.forced
        for order in decision.orders:
            if (earlier := self._jobs.get(order)) is not None:
                earlier.cancel()
            self._jobs = {k: job for k, job in self._jobs.items() if not job.done()}
            self._jobs[order] = asyncio.create_task(self._carry_out(order))
        if decision.verify:
            measure()
        self._stepped.set()
        for listener in tuple(self._listeners):
            listener()
        for news in decision.news:
            self._host.tell(news)

    def _resolve_doubt(self) -> None:
        """Forget unanswered orders once a later status shows that none took."""
        driver, orders = self._driver, self._unanswered
        asked_since = bool(orders) and driver.polled >= orders[-1] + PATIENCE
        if asked_since and not (self.state.busy or driver.snapshot.countdown):
            orders.clear()

    def _essence(self) -> tuple[object, ...]:
        return (storage.essence(self.state), dict(self._driver.host.memory))

    async def _save(self) -> None:
        self._saved, self._saved_at = self._essence(), self.now
        moment = self._moment().before(self.now - self.state.time)
        data = storage.dump(
            storage.Stored(self.state, moment, self._driver.host.memory)
        )
        try:
            async with asyncio.timeout(_SAVE_LIMIT):
                await self._host.save(data)
        except OSError as error:
            _LOGGER.warning("Protection's state could not be stored: %r", error)

    async def _carry_out(self, order: Order) -> None:
        outcome = Outcome.DONE
        try:
            if order is Job.RUN_ACTIONS:
                async with asyncio.timeout(self.settings.before_limit):
                    await self._host.run_actions()
                if self.stage >= Stage.STOPPING:
                    return  # They were cut off, and the next start runs them again.
            elif order is Job.STOP_HOST:
                await self._host.stop()
            else:
                async with asyncio.timeout(_COMMAND_LIMIT):
                    if not isinstance(order, Arm):
                        await self._driver.disarm()
                    elif not await self._arm(order.delay):
                        outcome = Outcome.UNCONFIRMED
        except Exception as error:  # noqa: BLE001
            # An action that stops the host may well be cut off by its own success.
            if order is not Job.STOP_HOST or self.stage < Stage.STOPPING:
                what = _DOING.get(order, "Arming the UPS")
                _LOGGER.warning("%s failed: %s", what, str(error) or "it took too long")
                outcome = Outcome.FAILED
        self._outcomes.append((order, outcome, self.now))
        self.wake()

    async def _arm(self, delay: int) -> bool:
        def note() -> None:
            self._unanswered.append(self._loop.time())
            self.wake()

        with listen_for_cut_commands(note):
            shown = await self._driver.arm(delay)
        self._unanswered.clear()
        return shown


_DOING: dict[Order, str] = {
    Job.RUN_ACTIONS: "The actions before the shutdown",
    Job.STOP_HOST: "Stopping the host",
    Job.DISARM: "Cancelling the countdown",
}
