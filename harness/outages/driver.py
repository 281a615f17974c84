"""The real `Driver`, with the model's UPS in place of a protocol."""

import asyncio
from collections.abc import Mapping
import math
from typing import Any, override

from custom_components.ups_direct.upswire.config import Config
from custom_components.ups_direct.upswire.driver.base import Driver
from custom_components.ups_direct.upswire.driver.clock import now
from custom_components.ups_direct.upswire.driver.read_back import outcome
from custom_components.ups_direct.upswire.driver.timer import OwnCountdown
from custom_components.ups_direct.upswire.errors import (
    NoAnswerError,
    NotConfirmedError,
    NotTakenError,
)
from custom_components.ups_direct.upswire.model import commands, readings
from custom_components.ups_direct.upswire.model.arming import Countdown
from custom_components.ups_direct.upswire.model.features import (
    Command,
    Feature,
    Setting,
)
from custom_components.ups_direct.upswire.model.snapshot import Status

from .scenario import Step
from .ups import Ups

_TIMEOUT_SECONDS = 2.0
_ONE_WAY_SECONDS = 0.4
"""How long an order takes to reach the unit, and its answer to come back."""
_USUAL_LOAD_PERCENT = 35
_ESTIMATE_TOO_HIGH_PERCENT = 10
_CONFIG = Config("/dev/model")


class ModelDriver(Driver):
    """Reads the model. It sends each order once, so all retries are protection's."""

    protocol = title = "model"
    features = (
        readings.MAINS,
        readings.ON_BATTERY,
        readings.BATTERY_LOW,
        readings.POWER_FAILING,
        readings.BATTERY_CHARGE,
        readings.LOAD,
    )

    def __init__(self, ups: Ups) -> None:
        super().__init__(_CONFIG)
        self._ups, self._kind = ups, ups.kind
        self._own = OwnCountdown()

    @override
    async def probe(self) -> None:
        if not self._ups.answers:
            await asyncio.sleep(_TIMEOUT_SECONDS)
            raise NoAnswerError(device=self._ups.name)

    @override
    async def _identify(self) -> None:
        has: list[Feature] = [*self.features]
        if self._kind.has_runtime:
            has.append(readings.BATTERY_RUNTIME)
        if self._kind.arming:
            has += commands.SHUTDOWN_AND_RETURN, commands.CANCEL_SHUTDOWN
        self._declare(has, arming=self._kind.arming)

    @override
    async def read_status(self) -> None:
        await self.probe()
        ups = self._ups
        mains = ups.mains != (ups.time.now < ups.false_mains_until)
        low = ups.low or ups.time.now < ups.false_low_until
        on_battery = ups.output and not mains
        status = Status.ON_BATTERY if on_battery else Status.ONLINE
        self._publish(
            {
                readings.MAINS.key: mains,
                readings.ON_BATTERY.key: on_battery,
                readings.BATTERY_LOW.key: low,
                readings.POWER_FAILING.key: ups.forced or (low and on_battery),
            },
            status=status if ups.output else Status.OFF,
            countdown=self._shown_countdown(),
        )

    def _shown_countdown(self) -> Countdown | None:
        ups, arming = self._ups, self._kind.arming
        running = ups.cut_at < math.inf
        if not ups.output:
            self._own.stop()
        if arming is None or not arming.shown:
            return self._own.see(None)
        if not self._kind.shows_seconds:
            return self._own.see(running)
        return Countdown(round(ups.cut_at - ups.time.now), True) if running else None

    @override
    async def read_measurements(self) -> None:
        await self.probe()
        ups, arming = self._ups, self._kind.arming
        charge, runtime = ups.charge, ups.runtime
        if from_voltage := bool(arming and arming.cuts_when_low):
            charge = 100 if ups.mains else charge + _ESTIMATE_TOO_HIGH_PERCENT
        if ups.time.now < ups.false_low_until:
            charge, runtime = 1, 10
        self._publish(
            {
                readings.BATTERY_CHARGE.key: min(round(charge), 100),
                readings.BATTERY_RUNTIME.key: round(runtime),
                readings.LOAD.key: round(_USUAL_LOAD_PERCENT * ups.load),
            },
            estimated=[readings.BATTERY_CHARGE.key] * from_voltage,
        )

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        ups, arming, delay = self._ups, self._kind.arming, arguments.get("delay")
        assert arming is not None
        what = f"arm with {delay} s" if delay else "cancel"
        ups.time.say(f"{ups.name}: is sent: {what}", Step.FIRST_ORDER)
        was_running = ups.cut_at < math.inf
        await asyncio.sleep(_ONE_WAY_SECONDS)
        lost, ups.orders_to_lose = ups.orders_to_lose, max(ups.orders_to_lose - 1, 0)
        took = ups.answers and not lost and (ups.arm(delay) if delay else ups.cancel())
        if not took:
            ups.time.say(f"{ups.name}: the order is lost or ignored")
        # A flag that was up already cannot show whether a second order took.
        shows = arming.shown and (
            self._kind.shows_seconds or not (delay and was_running)
        )
        if took or not shows:
            self._time_countdown(delay)
        await asyncio.sleep(_ONE_WAY_SECONDS)
        lost, ups.answers_to_lose = ups.answers_to_lose, max(ups.answers_to_lose - 1, 0)
        if lost or not ups.answers:
            await asyncio.sleep(_TIMEOUT_SECONDS)
            raise NotConfirmedError(name=command.key)
        await self.read_status()
        if shows and not took:
            raise NotTakenError(name=command.key)
        return outcome(shows)

    def _time_countdown(self, delay: int | None) -> None:
        if delay is None:
            self._own.stop()
            return
        running = self._own.see(None)
        if running and running.seconds and not self._kind.takes_second_order:
            delay = min(delay, running.seconds)
        self._own.start(delay, returns=True, at=now())

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        raise NotImplementedError("the model has no settings")

    @override
    async def close(self) -> None:
        """There is no link to let go of."""


class ServerDriver(ModelDriver):
    """The same, for a UPS that belongs to another machine."""

    follows_server = True
