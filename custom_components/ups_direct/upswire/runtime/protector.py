"""One UPS's part in protection: its facts, its stored state and its orders."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
import logging
import time
from typing import Any

from .. import protection
from ..driver.base import Driver
from ..errors import UpsError
from ..protection import (
    Arm,
    Observation,
    Order,
    Outcome,
    Program,
    Report,
    Settings,
    Stage,
    Unit,
    UnitFacts,
    UnitState,
    cutoff,
    sequence,
    step,
    storage,
)
from ..protection.battery import Battery
from .protected_host import Followers, ProtectedHost
from .sequence_runner import SequenceRunner
from .state_writer import StateWriter

_LOGGER = logging.getLogger(__name__)

_ORDER_SECONDS = 40.0
LAST_STAGE_SECONDS = 25.0
"""Home Assistant allows its last stage 30 s."""
_SAVE_SECONDS = 10.0
"""How often the state is written in an outage, or after a write has failed."""


class Protector:
    """Joins a driver and a host to a sequence.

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
        host_runner: SequenceRunner | None = None,
    ) -> None:
        """`host_runner` is shared by the host's units, and used if this is one."""
        self.settings, self.host = settings, host
        self.stage, self.restarting = Stage.STARTING, False
        self.unreadable: ValueError | None = None
        """Why the stored state had to be dropped."""
        self._driver, self._boot_id = driver, boot_id
        self._loop = asyncio.get_running_loop()
        shared = host_runner if settings.protect and settings.powers_host else None
        self._runner = shared or SequenceRunner()
        self._writer = StateWriter(host.save)
        self._followers: Followers | None = None
        self._measure: Callable[[], None] = lambda: None
        self._linked = self._joined = self._outstanding = False
        self._listeners: list[Callable[[], None]] = []
        self._subscriptions: list[Callable[[], None]] = []
        self._sending: asyncio.Task[None] | None = None
        self._saved: object = None
        self._saved_at = self._started = self.now
        self._last_run: storage.Moment | None = None
        self.state = UnitState(battery=Battery(time=self.now))
        self._sequence: sequence.State = sequence.Watching()
        self._first_news = self._resume(stored)

    def _resume(self, data: object) -> list[protection.News]:
        if data is None:
            return []
        try:
            stored = storage.load(data)
        except ValueError as error:
            _LOGGER.warning("Protection's stored state starts anew, as %s", error)
            self.unreadable = error
            return []
        self._driver.host.memory.update(stored.memory)
        then = self._last_run = stored.moment
        # Turning protection off is one way to say that all has been seen to.
        state = stored.unit
        if not self.settings.protect:
            state = replace(step.forget_endurance(state), failure=None)
        unit = Unit(self.settings, state, UnitFacts(ups=None))
        restart = stored.restart(self._moment())
        result = step.resume(stored.sequence, unit, restart, self.now)
        (own,) = result.units
        self._sequence, self.state = result.state, own.state
        # The end of the last run was never stored, so it may have armed the unit.
        if any(isinstance(news, protection.PowerLoss) for news in own.news):
            self._driver.expect_own_countdown()
        return [_dated(news, then) for news in own.news]

    @property
    def now(self) -> float:
        """Protection's time, which no step of the wall clock moves."""
        return self._loop.time()

    @property
    def away(self) -> float | None:
        """The seconds since the last run. It mends itself when the clock is set."""
        if self._last_run is None:
            return None
        return max(time.time() - (self.now - self._started) - self._last_run.wall, 0)

    @property
    def came_back(self) -> bool:
        """Whether this start follows a shutdown that had the output cycled."""
        return any(
            isinstance(news, Report) and news.armed is not Outcome.FAILED
            for news in self._first_news
        )

    @property
    def on_battery(self) -> bool:
        """Whether an outage is believed to go on."""
        return self.state.battery.outage is not None

    @property
    def step_reached(self) -> sequence.State:
        """The step that the shutdown is at."""
        return self._runner.state if self._joined else self._sequence

    @property
    def store_error(self) -> Exception | None:
        """Why the state could not be written the last time."""
        return self._writer.error

    @property
    def unit(self) -> Unit:
        """Its settings, state and facts, as they are now."""
        driver, followers, ups = self._driver, self._followers, None
        if self._linked:
            arming = driver.capabilities.arming
            ups = Observation.of(driver.snapshot, arming, driver.polled)
        facts = UnitFacts(
            ups=ups,
            follows_server=driver.follows_server,
            followers=None if followers is None else tuple(followers.clients),
            can_stop_host=self.host.can_stop,
            actions_missing=self.host.actions_missing,
            cannot_store=self._writer.error is not None,
        )
        return Unit(self.settings, self.state, facts)

    @property
    def others(self) -> list[Unit]:
        """The other units of its sequence."""
        return [each.unit for each in self._runner.members if each is not self]

    @property
    def program(self) -> Program:
        """What is known of the program and its host."""
        return self._runner.program

    @property
    def outlook(self) -> protection.Outlook:
        """What to show the owner."""
        unit = self.unit
        return protection.look_ahead(
            self.step_reached, unit, [unit, *self.others], self.program, self.now
        )

    @property
    def needs_last_stage(self) -> bool:
        """Whether the link has to stay open until the program has closed."""
        countdown = self.state.cutoff
        under_way = isinstance(self.step_reached, sequence.UnderWay)
        return under_way or countdown.sending or countdown.left(self.now) > 0

    def rehearse(self) -> protection.Plan:
        """Play an outage on a copy. The unit has to be answering."""
        return protection.rehearse(self.unit, self.others, self.program)

    def stored(self) -> dict[str, Any]:
        """Return its state as it would be stored."""
        return self._dump(self.step_reached, closed=False)

    def wall_time(self, moment: float) -> datetime:
        """Return one of protection's times by the wall clock."""
        return datetime.fromtimestamp(moment + time.time() - self.now, UTC)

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
        self._linked, self._measure, self._followers = linked, measure, followers
        self._subscriptions.append(self._driver.subscribe(self.wake))
        self._runner.join(self, self._sequence)
        self._joined = True
        if followers is not None:
            followers.forced = step.is_forced(self.step_reached)
            self._subscriptions.append(followers.subscribe(self.wake))
        for news in self._first_news:
            self.host.tell(news)

    def wake(self) -> None:
        """Take a step now, as a fact may have changed."""
        self._runner.wake()

    def on_link(self, error: UpsError | None) -> None:
        """Hear that the link is lost, or has healed."""
        self._linked = error is None
        self.wake()

    def enter(self, stage: Stage, *, restarting: bool = False) -> None:
        """Hear how far the program is with starting or stopping."""
        self.stage = max(stage, self.stage)
        self.restarting |= restarting
        self.wake()

    def acknowledge(self) -> None:
        """Hear that the owner has seen to what went wrong in the last shutdown."""
        self.state = step.acknowledge(self.state)
        self.wake()

    def forget_battery(self) -> None:
        """Hear that the battery has been replaced."""
        self.state = step.forget_endurance(self.state)
        self.wake()

    async def decide(self) -> None:
        """Take a step now, and wait for it."""
        if self._joined:
            self.wake()
            await self._runner.next_step()

    async def finish(self, stage: Stage = Stage.LAST) -> None:
        """Send what had to wait until all else is closed, for a limited time."""
        self.enter(stage)
        with suppress(TimeoutError):
            async with asyncio.timeout(LAST_STAGE_SECONDS):
                await self.decide()
                while self._joined and self._outstanding:
                    await self._runner.next_step()

    async def close(self) -> None:
        """Stop, and store the state."""
        if not self._joined:
            return
        self._sequence, self._joined = self.step_reached, False
        while self._subscriptions:
            self._subscriptions.pop()()
        await self._runner.leave(self)
        if self._sending is not None and self._sending.cancel():
            await asyncio.wait([self._sending])
        self._write(self._sequence, closed=True)
        await self._writer.close()

    # What follows is for the runner.

    async def store(self, state: sequence.State, *, wait: bool) -> None:
        """Write the state, if what matters in it has changed."""
        if not self._joined:
            return
        own, battery = self.state, self.state.battery
        closed = self.stage >= Stage.STOPPING
        important = (
            *(state, closed, own.arming, own.told, own.stranded, own.failure),
            *(own.cutoff.ends, own.cutoff.armed, own.cutoff.last, own.cutoff.sending),
            *(battery.outage is None, battery.lost_since is None, battery.due),
            *(battery.near_low, battery.endurance, dict(self._driver.host.memory)),
        )
        times_matter = battery.outage or self._writer.error or self.needs_last_stage
        if important != self._saved or (
            times_matter and self.now - self._saved_at >= _SAVE_SECONDS
        ):
            self._saved = important
            self._write(state, closed=closed)
        if wait:
            await self._writer.wait()

    def carry_out(self, state: sequence.State, result: step.UnitResult) -> None:
        """Begin a step's order, and tell its news."""
        self._outstanding = result.outstanding
        if self._followers is not None:
            self._followers.forced = step.is_forced(state)
        if result.order is not None:
            self._sending = asyncio.create_task(self._send(result.order))
        if self.state.battery.wants_measurement:
            self._measure()
        try:
            for listener in tuple(self._listeners):
                listener()
            for news in result.news:
                self.host.tell(_dated(news, self._moment()))
        except Exception:
            # The sequence's other units have yet to get their orders.
            _LOGGER.exception("Unexpected error in showing protection, which goes on")

    def _moment(self) -> storage.Moment:
        return storage.Moment(self._boot_id, self.now, time.time())

    def _dump(self, state: sequence.State, *, closed: bool) -> dict[str, Any]:
        memory = self._driver.host.memory
        return storage.dump(
            storage.Stored(self._moment(), closed, state, self.state, memory)
        )

    def _write(self, state: sequence.State, *, closed: bool) -> None:
        self._saved_at = self.now
        if not isinstance(self.unreadable, storage.LaterFormatError):
            self._writer.write(self._dump(state, closed=closed))

    async def _send(self, order: Order) -> None:
        outcome = Outcome.DONE
        try:
            async with asyncio.timeout(_ORDER_SECONDS):
                if not isinstance(order, Arm) or order.cancel_first:
                    await self._driver.disarm()
                if isinstance(order, Arm) and not await self._driver.arm(order.delay):
                    outcome = Outcome.UNCONFIRMED
        except Exception as error:  # noqa: BLE001 - it is tried again, whatever it was
            what = (
                "Arming the UPS"
                if isinstance(order, Arm)
                else "Cancelling the countdown"
            )
            _LOGGER.warning("%s failed: %s", what, str(error) or "it took too long")
            outcome = Outcome.FAILED
        settled = cutoff.settle(self.state.cutoff, order, outcome, self.now)
        self.state = replace(self.state, cutoff=settled)
        self.wake()


def _dated(news: protection.News, moment: storage.Moment) -> protection.News:
    """Give a report's time as a Unix time, by the clocks of the run that it is from."""
    if isinstance(news, Report):
        return replace(news, began=news.began - moment.monotonic + moment.wall)
    return news
