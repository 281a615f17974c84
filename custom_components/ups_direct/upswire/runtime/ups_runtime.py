"""The one class that wires a UPS together, for the integration and for `serve`."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from ..driver.base import Driver
from ..errors import NoAnswerError, UpsError
from ..protection import Stage
from ..server import Share
from .monitor import MEASUREMENT_INTERVAL_SECONDS, Monitor
from .protector import Protector

_FIRST_READ_SECONDS = 30
"""After this, the start goes on without the unit, so that protection can."""


class UpsRuntime:
    """Polls a driver, and passes what it reads to sharing, protection and listeners.

    Call `connect` and `start`. When the program stops, call `begin_stop`, then
    `finish_stop` as late as can be, and `close` at the very end.
    """

    def __init__(
        self,
        driver: Driver,
        *,
        protector: Protector | None = None,
        share: Share | None = None,
        status_interval: float | None = None,
        measurement_interval: float = MEASUREMENT_INTERVAL_SECONDS,
        connected: bool = False,
    ) -> None:
        """Pass `connected` for a driver that has been connected and read already."""
        self.driver, self.protector, self.share = driver, protector, share
        self.connected = connected
        """Whether the snapshot is current."""
        self.has_answered = connected
        self.link_error: UpsError | None = None
        """Why the link was lost, while it is."""
        self._intervals = status_interval, measurement_interval
        self._monitor: Monitor | None = None
        self._polling: asyncio.Task[None] | None = None
        self._listeners: list[Callable[[], None]] = []
        self._unsubscribe: Callable[[], None] = lambda: None

    @property
    def latest_error(self) -> UpsError | None:
        """Why the latest try to reach the unit failed, while none succeeds."""
        return self._monitor.error if self._monitor else self.link_error

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` when the snapshot or the link changes. Return how to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    async def connect(self) -> None:
        """Try once to read the unit. If that fails, polling goes on trying."""
        try:
            async with asyncio.timeout(_FIRST_READ_SECONDS):
                await self.driver.connect()
                await self.driver.read()
        except UpsError as error:
            self._on_link(error)
        except TimeoutError:
            self._on_link(NoAnswerError(device=self.driver.config.name))
        else:
            self._on_link(None)

    def start(self) -> None:
        """Begin to poll, to share and to protect."""
        status_interval, measurement_interval = self._intervals
        self._monitor = Monitor(
            self.driver,
            self._on_link,
            status_interval=status_interval,
            measurement_interval=measurement_interval,
            urgent=self.protector is not None and self.protector.settings.protect,
            connected=self.connected,
        )
        self._unsubscribe = self.driver.subscribe(self._on_snapshot)
        self._publish()
        self._polling = asyncio.create_task(
            self._poll(self._monitor), name=f"polling {self.driver.config.name}"
        )
        if self.protector is not None:
            self.protector.start(
                linked=self.connected, measure=self.refresh, followers=self.share
            )

    async def _poll(self, monitor: Monitor) -> None:
        settings = self.protector and self.protector.settings
        if settings and settings.protect and settings.powers_host:
            # A driver that cannot log in now does so when it next connects.
            with suppress(UpsError):
                await self.driver.log_in()
        await monitor.run()

    def refresh(self) -> None:
        """Read the measurements now."""
        if self._monitor is not None:
            self._monitor.refresh()

    def begin_stop(self, *, restarting: bool) -> bool:
        """Hear that the program stops. Return whether `finish_stop` has work to do."""
        if self.protector is None:
            return False
        self.protector.enter(Stage.STOPPING, restarting=restarting)
        return self.protector.needs_last_stage

    async def finish_stop(self, stage: Stage = Stage.LAST) -> None:
        """Let protection send its last order, now that all else has closed."""
        if self.protector is not None:
            await self.protector.finish(stage)

    async def close(self) -> None:
        """Stop protection and polling, and let go of the link."""
        unsubscribe, self._unsubscribe = self._unsubscribe, lambda: None
        unsubscribe()
        if self.protector is not None:
            await self.protector.close()
        polling, self._polling = self._polling, None
        if polling is not None:
            polling.cancel()
            await asyncio.wait([polling])
        await self.driver.close()

    def _on_link(self, error: UpsError | None) -> None:
        self.connected, self.link_error = error is None, error
        self.has_answered |= self.connected
        if self.protector is not None:
            self.protector.on_link(error)
        self._publish()

    def _on_snapshot(self) -> None:
        # While the link is being set up again, the snapshot's status is still old.
        if self.connected:
            self._publish()

    def _publish(self) -> None:
        if self.share is not None:
            if self.connected:
                self.share.update(self.driver)
            else:
                self.share.lose_link()
        for listener in tuple(self._listeners):
            listener()
