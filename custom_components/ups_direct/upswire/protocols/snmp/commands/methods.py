"""The ways in which a card cuts the output and brings it back with mains."""

from collections.abc import MutableMapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from ....driver.clock import now
from ....driver.read_back import carry_out
from ....driver.timer import COUNTDOWN_TOLERANCE_SECONDS, OwnCountdown
from ....errors import NotTakenError, RefusedError, UpsError
from ....model.arming import Arming, Countdown, Recall
from .. import codec
from ..channel.objects import Channel
from ..codec import Oid, Values
from ..tables import rfc1628
from ..tables.rfc1628 import NO_COUNTDOWN, SHUTDOWN_AFTER, STARTUP_AFTER

MIN_DELAY_SECONDS = 20
"""A shorter countdown could end before it is read back, or before a host has halted."""
MAX_DELAY_SECONDS = 30_000
OFF_SECONDS = 60
"""By how much the start-up delay is longer, so that it ends after the cut."""
_ROUNDING_SECONDS = 59
"""A unit that counts in minutes makes a delay so much longer at most."""

_SETTINGS = {
    "shutdown_type_before": (rfc1628.SHUTDOWN_TYPE, rfc1628.OUTPUT_ONLY),
    "auto_restart_before": (rfc1628.AUTO_RESTART, rfc1628.RESTART_ON),
}
"""What RFC 1628 needs set, by the key under which the owner's value is remembered."""


class Method(Protocol):
    """One way to cycle the output."""

    @property
    def arming(self) -> Arming:
        """Its limits."""

    @property
    def harmless(self) -> Oid:
        """A setting that can be written back as it is, to see whether we may write."""

    async def begin(self, name: str, delay: int) -> bool:
        """Start the countdown, and return whether that showed."""


def _seconds(values: Values, oid: Oid) -> int:
    """Return what is left of a countdown. Idle ones read -1, or on some cards 0."""
    return max(codec.integer(values.get(oid)) or 0, 0)


def shown_countdown(values: Values) -> Countdown | None:
    """Return the countdown that RFC 1628's two timers show."""
    if not (left := _seconds(values, SHUTDOWN_AFTER)):
        return None
    return Countdown(left, _seconds(values, STARTUP_AFTER) > left or None)


class Timers:
    """RFC 1628: a countdown to the cut, and a longer one to the start.

    upsAutoRestart alone covers only a cut during an outage. The start-up timer covers
    the rest, and waits for mains. It must end after the cut at every moment, so it is
    lengthened before the other is, and shortened after it.
    """

    arming = Arming(
        shortest=MIN_DELAY_SECONDS, longest=MAX_DELAY_SECONDS, recall=Recall.CANCEL
    )
    harmless = rfc1628.AUTO_RESTART

    def __init__(self, channel: Channel, memory: MutableMapping[str, Any]) -> None:
        self._channel = channel
        self._memory = memory

    async def _timers(self) -> tuple[int, int]:
        # In this order, a second that passes between them cannot flatter the start-up.
        values = await self._channel.get([SHUTDOWN_AFTER, STARTUP_AFTER])
        return _seconds(values, SHUTDOWN_AFTER), _seconds(values, STARTUP_AFTER)

    async def begin(self, name: str, delay: int) -> bool:
        """Start the countdown, or replace the one that runs."""
        was_running, sent = (await self._timers())[0] > 0, now()

        async def send(attempt: int) -> None:
            nonlocal sent
            # At each try, or the start-up timer could run out before the cut.
            await self._prepare(name, delay)
            sent = now()
            await self._channel.set(name, {SHUTDOWN_AFTER: delay})

        async def took() -> bool:
            left, startup = await self._timers()
            least = max(delay - (now() - sent) - COUNTDOWN_TOLERANCE_SECONDS, 1)
            return least <= left <= delay + _ROUNDING_SECONDS and startup > left

        try:
            await carry_out(name, send, took, before=False)
        except (NotTakenError, RefusedError):
            if not was_running:
                with suppress(UpsError):
                    await self._stop(name, SHUTDOWN_AFTER)
                    await self._tidy(name)
            raise
        with suppress(UpsError):  # if this fails, the output only returns later
            left, startup = await self._timers()
            if left and startup > left + 2 * OFF_SECONDS:
                await self._channel.set(name, {STARTUP_AFTER: left + OFF_SECONDS})
        return True

    async def _prepare(self, name: str, delay: int) -> None:
        """Settle what follows the cut. If that fails, no cut is ordered."""
        values = await self._channel.get(oid for oid, _ in _SETTINGS.values())
        for key, (oid, needed) in _SETTINGS.items():
            if (present := codec.integer(values.get(oid))) != needed:
                if present is not None:
                    self._memory[key] = present
                await self._put(name, oid, needed, needed, needed)
        startup = max(delay, (await self._timers())[0]) + OFF_SECONDS
        least = startup - OFF_SECONDS // 2
        await self._put(name, STARTUP_AFTER, startup, least, 2 * startup)

    async def cancel(self, name: str) -> bool:
        """Stop the countdown, and put back what `begin` changed."""
        (left, _), asked = await self._timers(), now()
        await self._stop(name, SHUTDOWN_AFTER)
        # Once the output is off, the start-up timer is all that brings it back.
        if left > now() - asked + COUNTDOWN_TOLERANCE_SECONDS:
            with suppress(UpsError):
                await self._tidy(name)
        return True

    async def _tidy(self, name: str) -> None:
        await self._stop(name, STARTUP_AFTER)
        for key, (oid, _) in _SETTINGS.items():
            if (before := self._memory.get(key)) is not None:
                await self._put(name, oid, before, before, before)
                del self._memory[key]

    async def _stop(self, name: str, timer: Oid) -> None:
        await self._put(name, timer, NO_COUNTDOWN, NO_COUNTDOWN, 0)

    async def _put(
        self, name: str, oid: Oid, value: int, least: int, most: int
    ) -> None:
        """Write a value that does no harm twice, until it reads within these limits."""

        async def took() -> bool:
            read = codec.integer(await self._channel.value(oid))
            return read is not None and least <= read <= most

        try:
            await carry_out(
                name,
                lambda _: self._channel.set(name, {oid: value}),
                took,
                before=False,
                harmless=True,
            )
        except NotTakenError as error:
            raise RefusedError(name=name) from error


@dataclass(frozen=True, slots=True)
class SingleOrder:
    """A maker's own order, which can be neither read back nor cancelled."""

    channel: Channel
    own: OwnCountdown
    oid: Oid
    harmless: Oid
    fixed: tuple[int, int] | None = None
    """The unit's own delay in seconds, and what to write in place of a delay."""

    @property
    def arming(self) -> Arming:
        """Its limits."""
        return Arming(
            shortest=self.fixed[0] if self.fixed else MIN_DELAY_SECONDS,
            longest=self.fixed[0] if self.fixed else MAX_DELAY_SECONDS,
            recall=Recall.NONE,
            shown=False,
        )

    async def begin(self, name: str, delay: int) -> bool:
        """Give the order once."""
        order = {self.oid: self.fixed[1] if self.fixed else delay}

        async def send(attempt: int) -> None:
            await self.channel.set(name, order)

        sent = now()
        await carry_out(name, send)
        # No source says that a second order replaces the first.
        if self.own.see(None) is None:
            self.own.start(delay, returns=True, at=sent)
        return False
