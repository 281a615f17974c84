"""Keep a driver's snapshot fresh, and its link alive."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import logging

from . import readings
from .driver import Driver
from .errors import NoAnswerError, UpsError

_LOGGER = logging.getLogger(__name__)

STATUS_INTERVAL = 1.0
MEASUREMENT_INTERVAL = 10.0

GRACE = 7.0
"""Seconds for which a status read may be overdue before the link counts as lost."""
_RECONNECT_PAUSE = 0.5
_SHORTEST_INTERVAL = 0.01
_MEASUREMENT_FAILURES = 3

_FLAGS = (readings.MAINS.key, readings.BATTERY_LOW.key)


class Monitor:
    """Polls a connected driver, and reconnects it for as long as it takes."""

    def __init__(
        self,
        driver: Driver,
        on_link: Callable[[UpsError | None], None],
        *,
        status_interval: float = STATUS_INTERVAL,
        measurement_interval: float = MEASUREMENT_INTERVAL,
    ) -> None:
        """Call `on_link` with the cause when the link is lost, None when it heals."""
        self._driver = driver
        self._on_link = on_link
        self._status_interval = max(
            status_interval - driver.status_lead, _SHORTEST_INTERVAL
        )
        self._measurement_interval = measurement_interval
        self._measure_now = asyncio.Event()
        self._watchdog: asyncio.TimerHandle | None = None
        self._error: UpsError | None = None
        self._lost = False
        self._state = self._current_state()

    def refresh(self) -> None:
        """Read the measurements now."""
        self._measure_now.set()

    async def run(self) -> None:
        """Poll until cancelled."""
        unsubscribe = self._driver.subscribe(self._refresh_on_change)
        try:
            while True:
                try:
                    async with asyncio.TaskGroup() as polls:
                        polls.create_task(self._poll_status())
                        polls.create_task(self._poll_measurements())
                except* UpsError as errors:
                    self._note(errors.exceptions[0])
                await self._reconnect()
        finally:
            unsubscribe()
            self._disarm()

    async def _poll_status(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            due = loop.time() + self._status_interval
            self._arm()
            await self._driver.read_status()
            self._disarm()
            self._error = None
            if self._lost:
                self._lost = False
                self._on_link(None)
            await asyncio.sleep(due - loop.time())

    async def _poll_measurements(self) -> None:
        failures = 0
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._measurement_interval):
                    await self._measure_now.wait()
            self._measure_now.clear()
            try:
                await self._driver.read_measurements()
            except UpsError as error:
                # Status matters more, so one failure here does not interrupt it.
                _LOGGER.debug("Measurements failed: %s", error)
                failures += 1
                if failures == _MEASUREMENT_FAILURES:
                    raise
            else:
                failures = 0

    async def _reconnect(self) -> None:
        """Start afresh: the adapter may be a new one, and so may the UPS."""
        self._arm()
        while True:
            await self._driver.close()
            try:
                await self._driver.connect()
            except UpsError as error:
                self._note(error)
                await asyncio.sleep(_RECONNECT_PAUSE)
            else:
                self.refresh()
                return

    def _note(self, error: BaseException) -> None:
        _LOGGER.debug("Reconnecting: %s", error)
        if isinstance(error, UpsError):
            # Without its traceback, which would keep the failed calls' frames alive.
            self._error = error.with_traceback(None)

    def _arm(self) -> None:
        if self._watchdog is None and not self._lost:
            self._watchdog = asyncio.get_running_loop().call_later(GRACE, self._expire)

    def _disarm(self) -> None:
        if self._watchdog is not None:
            self._watchdog.cancel()
            self._watchdog = None

    def _expire(self) -> None:
        self._watchdog = None
        self._lost = True
        self._on_link(self._error or NoAnswerError(device=self._driver.config.name))

    def _current_state(self) -> tuple[object, ...]:
        snapshot = self._driver.snapshot
        return (snapshot.status, *map(snapshot.values.get, _FLAGS))

    def _refresh_on_change(self) -> None:
        if (state := self._current_state()) != self._state:
            self._state = state
            self.refresh()
