"""Keep a driver's snapshot fresh, and its link alive."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
import logging
from traceback import walk_tb
from typing import NoReturn

from ..driver.base import MEASUREMENTS, Driver
from ..driver.parts import MAX_MISSED_READS
from ..errors import DifferentUnitError, InternalError, NoAnswerError, UpsError
from ..model import readings
from ..model.snapshot import Status

_LOGGER = logging.getLogger(__name__)

STATUS_INTERVAL_SECONDS = 1.0
MEASUREMENT_INTERVAL_SECONDS = 10.0

LINK_TIMEOUT_SECONDS = 8.0
"""Seconds without a status, or a sign of life, after which the link counts as lost."""
_MIN_LINK_TIMEOUT_SECONDS = 2.0
_RECONNECT_PAUSE_SECONDS = 0.5
_MIN_INTERVAL_SECONDS = 0.01

_URGENT = (readings.ON_BATTERY.key, readings.POWER_FAILING.key)
_FLAGS = (readings.MAINS.key, readings.BATTERY_LOW.key, *_URGENT)


class Monitor:
    """Polls a driver, and reconnects it for as long as it takes."""

    def __init__(
        self,
        driver: Driver,
        on_link: Callable[[UpsError | None], None],
        *,
        status_interval: float | None = None,
        measurement_interval: float = MEASUREMENT_INTERVAL_SECONDS,
        urgent: bool = False,
        connected: bool = True,
    ) -> None:
        """Call `on_link` with the cause when the link is lost, None when it heals.

        With no `status_interval`, the driver's own is used. With `urgent`, the
        intervals are at most the two defaults of this module while the unit is on
        battery or its power is failing. A driver that is not `connected` starts as
        lost, and heals once it has been connected and read.
        """
        self._driver = driver
        self._on_link = on_link
        self._status_interval = (
            driver.status_interval if status_interval is None else status_interval
        )
        self._measurement_interval = measurement_interval
        self._urgent = urgent
        self._hurry = asyncio.Event()
        self._measure_now = asyncio.Event()
        self._watchdog: asyncio.TimerHandle | None = None
        self._error: UpsError | None = None
        self._lost = not connected
        self._logged: set[tuple[object, ...]] = set()
        self._state = self._current_state()

    @property
    def error(self) -> UpsError | None:
        """Why the unit cannot be read, while it cannot."""
        return self._error

    def refresh(self) -> None:
        """Read the measurements now."""
        self._measure_now.set()

    async def run(self) -> None:
        """Poll until cancelled. Nothing else ends it, not even a bug."""
        unsubscribe = self._driver.subscribe(self._refresh_on_change)
        try:
            if self._lost:
                await self._connect(self._read_first)
            while True:
                await self._reconnect(await self._poll())
        finally:
            unsubscribe()
            self._stop_watchdog()

    async def _poll(self) -> BaseException:
        """Return what ends the polling."""
        polls = [
            asyncio.create_task(self._poll_status()),
            asyncio.create_task(self._poll_measurements()),
        ]
        try:
            done, _ = await asyncio.wait(polls, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for poll in polls:
                poll.cancel()
            causes = await asyncio.gather(*polls, return_exceptions=True)
        return causes[polls.index(done.pop())]

    async def _poll_status(self) -> NoReturn:
        loop = asyncio.get_running_loop()
        silent = 0.0
        while True:
            start = loop.time()
            self._start_watchdog(
                max(LINK_TIMEOUT_SECONDS - silent, _MIN_LINK_TIMEOUT_SECONDS)
            )
            await self._driver.poll()
            self._stop_watchdog()
            # A poll can end well though all its later reads met silence.
            heard = self._driver.heard
            silent = loop.time() - heard if heard >= start else 0
            self._error = None
            if self._lost:
                self._lost = False
                self._on_link(None)
            await self._wait_for_next_poll(start)

    async def _wait_for_next_poll(self, start: float) -> None:
        """Wait for the next status. A measurement or a push may bring it forward."""
        while True:
            interval = self._capped(self._status_interval, STATUS_INTERVAL_SECONDS)
            interval = max(interval - self._driver.status_lead, _MIN_INTERVAL_SECONDS)
            self._hurry.clear()
            try:
                async with asyncio.timeout_at(start + interval):
                    await self._hurry.wait()
            except TimeoutError:
                return

    def _capped(self, interval: float, default: float) -> float:
        snapshot = self._driver.snapshot
        pressing = snapshot.status is Status.ON_BATTERY or any(
            map(snapshot.values.get, _URGENT)
        )
        return min(interval, default) if self._urgent and pressing else interval

    async def _poll_measurements(self) -> NoReturn:
        failures = 0
        while True:
            interval = self._capped(
                self._measurement_interval, MEASUREMENT_INTERVAL_SECONDS
            )
            with suppress(TimeoutError):
                async with asyncio.timeout(interval):
                    await self._measure_now.wait()
            self._measure_now.clear()
            try:
                await self._driver.measure()
            except DifferentUnitError:
                raise
            except UpsError as error:
                # Status matters more, so one failure here does not interrupt it.
                _LOGGER.debug("Measurements failed: %s", error)
                failures += 1
                if failures == MAX_MISSED_READS:
                    raise
            else:
                failures = 0

    async def _reconnect(self, cause: BaseException) -> None:
        """Start afresh: the adapter may be a new one, and so may the UPS."""
        self._start_watchdog()
        self._record_error(cause)
        if isinstance(cause, UpsError):
            await self._connect()
        else:
            await asyncio.sleep(_RECONNECT_PAUSE_SECONDS)
            # A bug that lasts must keep the link lost, and not make it flap.
            await self._connect(self._read_first)
        self.refresh()

    async def _connect(self, then: Callable[[], Awaitable[None]] | None = None) -> None:
        while True:
            try:
                await self._driver.reconnect()
                if then:
                    await then()
            except Exception as error:  # noqa: BLE001
                self._record_error(error)
                await asyncio.sleep(_RECONNECT_PAUSE_SECONDS)
            else:
                return

    async def _read_first(self) -> None:
        await self._driver.read_status()
        # Silent measurements must not hide a status that can be read.
        with self._driver.parts.reading(MEASUREMENTS):
            await self._driver.read_measurements()

    def _record_error(self, error: BaseException) -> None:
        if isinstance(error, UpsError):
            _LOGGER.debug("Reconnecting: %s", error)
            # Without its traceback, which would keep the failed calls' frames alive.
            self._error = error.with_traceback(None)
            return
        self._log_once(error)
        self._error = InternalError(
            kind=type(error).__name__, device=self._driver.config.name
        )
        # At once, as a listener may have missed a change. Healing tells it.
        self._report_loss()

    def _log_once(self, bug: BaseException) -> None:
        places = [(frame.f_code, line) for frame, line in walk_tb(bug.__traceback__)]
        if (origin := (type(bug), *places[-1:])) not in self._logged:
            self._logged.add(origin)
            name = self._driver.config.name
            _LOGGER.error("Unexpected error while reading %s", name, exc_info=bug)

    def _start_watchdog(self, seconds: float = LINK_TIMEOUT_SECONDS) -> None:
        if self._watchdog is None and not self._lost:
            loop = asyncio.get_running_loop()
            self._watchdog = loop.call_later(seconds, self._expire)

    def _stop_watchdog(self) -> None:
        if self._watchdog is not None:
            self._watchdog.cancel()
            self._watchdog = None

    def _expire(self) -> None:
        self._watchdog = None
        left = (
            self._driver.heard
            + LINK_TIMEOUT_SECONDS
            - asyncio.get_running_loop().time()
        )
        if left > 0 and self._error is None:
            self._start_watchdog(left)
        else:
            self._report_loss()

    def _report_loss(self) -> None:
        self._stop_watchdog()
        if self._lost:
            return
        self._lost = True
        try:
            self._on_link(self._error or NoAnswerError(device=self._driver.config.name))
        except Exception as bug:  # noqa: BLE001
            self._log_once(bug)

    def _current_state(self) -> tuple[object, ...]:
        snapshot = self._driver.snapshot
        return (snapshot.status, *map(snapshot.values.get, _FLAGS))

    def _refresh_on_change(self) -> None:
        if (state := self._current_state()) != self._state:
            self._state = state
            self._hurry.set()
            self.refresh()
