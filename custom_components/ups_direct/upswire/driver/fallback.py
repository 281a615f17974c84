"""Read a USB unit by a plainer protocol for as long as its own is silent."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import MappingProxyType
from typing import Any, override

from ..errors import BadAnswerError, NoAnswerError, NotConfirmedError, UpsError
from ..links.address import HidAddress
from ..model.arming import Countdown
from ..model.commands import CANCEL_SHUTDOWN, SHUTDOWN_AND_RETURN
from ..model.features import Command, Feature, Notice, Setting
from ..model.readings import ALARM
from ..model.snapshot import Capabilities, Identity
from .base import Driver
from .clock import now
from .timer import countdown_matches

_SILENCE_ERRORS = (NoAnswerError, BadAnswerError)
_SILENCE_LIMIT_SECONDS = 5.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 30.0
_HEARD = "own_protocol_heard"
"""In `Host.memory` once the unit has answered in its own protocol."""


class StandingInError(NoAnswerError):
    """The command needs the protocol that is silent."""

    key = "standing_in"
    template = (
        "{name} is not possible for now, because only the plain USB status of the UPS "
        "answers. Nothing was sent."
    )


class Fallback(Driver):
    """Passes for the unit's own driver, and shows whichever of two is reading it.

    The own driver keeps the node locked throughout, and the stand-in is its guest.
    """

    def __init__(self, own: Driver, stand_in: type[Driver]) -> None:
        self.protocol, self.title = own.protocol, own.title  # type: ignore[misc]
        self.features, self.options = own.features, own.options  # type: ignore[misc]
        self.notices = own.notices  # type: ignore[misc]
        self.status_interval = own.status_interval  # type: ignore[misc]
        self.credentials = own.credentials  # type: ignore[misc]
        super().__init__(own.config, own.host)
        self._own = self._active = own
        self._stand_in = stand_in(
            replace(own.config, protocol=stand_in.protocol),
            replace(own.host, guest=True),
        )
        self._notices: tuple[Notice, ...] = ()
        self._waiting: asyncio.Task[None] | None = None
        """Ends when the own driver has read the unit again."""
        self._choosing = asyncio.Lock()
        self._standing_in = asyncio.Event()
        self._commands = 0
        self._sources: object = None
        own.subscribe(self._mirror)
        self._stand_in.subscribe(self._mirror)

    @property
    @override
    def heard(self) -> float:
        return self._active.heard

    @property
    @override
    def active_protocol(self) -> str:
        return self._active.protocol

    @override
    async def probe(self) -> None:
        own, address = self._own, HidAddress.parse(self.config.device)
        # A serial number in the address is checked by the link. It may be all that is
        # known, and the two protocols need not spell it alike.
        if self.identity.serial_number not in (None, address and address.serial_number):
            own.identity = self.identity
        async with self._choosing:
            try:
                await self._connect_own(read=self._active is not own)
            except _SILENCE_ERRORS as error:
                await self._stand_in_for(error, connect=True)
            else:
                await self._resume()

    @override
    async def _identify(self) -> None:
        """Do nothing: the driver that answered has done it."""

    @override
    async def read_status(self) -> None:
        async with self._choosing:
            standing_in, waiting = self._active is not self._own, self._waiting
            if standing_in and (self._commands or not (waiting and waiting.done())):
                await self._stand_in.read_status()
                return
            try:
                if waiting:
                    self._waiting = None
                    waiting.result()
                await self._read_own()
            except _SILENCE_ERRORS as error:
                await self._stand_in_for(error, connect=not standing_in)
            else:
                if standing_in:
                    await self._resume()

    @override
    async def read_measurements(self) -> None:
        await self._active.measure()

    @override
    async def close(self) -> None:
        if waiting := self._waiting:
            self._waiting = None
            waiting.cancel()
            await asyncio.gather(waiting, return_exceptions=True)
        await self._stand_in.close()
        await self._own.close()

    async def _read_own(self) -> None:
        """Read the status, but turn to the stand-in before the link counts as lost."""
        own, start = self._own, now()
        reading = asyncio.create_task(own.read_status())
        try:
            while not reading.done():
                if (
                    left := max(start, own.heard) + _SILENCE_LIMIT_SECONDS - now()
                ) <= 0:
                    raise NoAnswerError(device=self.config.name)
                await asyncio.wait([reading], timeout=left)
        finally:
            reading.cancel()
            await asyncio.gather(reading, return_exceptions=True)
        reading.result()

    async def _connect_own(self, *, read: bool) -> None:
        # Unlike `connect`, a probe that fails leaves the node open, and so locked.
        await self._own.probe()
        await self._own.connect()
        if read:
            await self._own.read()

    async def _stand_in_for(self, error: Exception, *, connect: bool) -> None:
        """Go on by the plainer protocol, or raise the error if that is silent too."""
        if (notice := self._own.fallback_notice(error)) is None:
            raise error
        try:
            if connect:
                await self._stand_in.connect()
            await self._stand_in.read()
        except _SILENCE_ERRORS:
            raise error from None
        if self.identity == Identity():
            self.identity = self._stand_in.identity
        self._active, self._notices = self._stand_in, (notice,)
        self._standing_in.set()
        self._waiting = self._waiting or asyncio.create_task(self._wait_for_own())
        self._mirror()

    async def _wait_for_own(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            await asyncio.sleep(pause)
            with suppress(*_SILENCE_ERRORS):
                return await self._connect_own(read=True)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    async def _resume(self) -> None:
        self.host.memory[_HEARD] = True
        self._standing_in.clear()
        self._active, self._notices, self.identity = self._own, (), self._own.identity
        self._mirror()
        await self._stand_in.close()

    def _mirror(self) -> None:
        """Show the active driver. What only the other one reads is unknown."""
        active, before = self._active, (self.capabilities, self.snapshot)
        sources = (active, active.capabilities, self._own.capabilities)
        if sources != self._sources:
            self._sources, self.capabilities = sources, self._offer()
        has, shown = self.capabilities, active.snapshot
        values = dict(shown.values)
        if active is not self._own:
            ratings = {key for key, each in has.readings.items() if each.rating}
            known = self._own.snapshot.values
            values = {
                key: values.get(key, known.get(key) if key in ratings else None)
                for key in (*has.readings, *has.settings)
            }
        self.snapshot = replace(
            shown,
            values=MappingProxyType(values),
            dips=self._own.snapshot.dips + self._stand_in.snapshot.dips,
            notices=self._notices,
        )
        if (self.capabilities, self.snapshot) != before:
            self._notify()

    def _offer(self) -> Capabilities:
        """Return what the unit has. A passing silence adds nothing that would stay."""
        own, plain = self._own.capabilities, self._active.capabilities
        if self._active is self._own or _HEARD not in self.host.memory:
            return plain
        families = {(type(each), each.family) for each in (ALARM, *self.features)}

        def joined[T: Feature](a: Mapping[str, T], b: Mapping[str, T]) -> dict[str, T]:
            shared = {k: f for k, f in b.items() if (type(f), f.family) in families}
            return {**shared, **a}

        return replace(
            own,
            readings=joined(own.readings, plain.readings),
            alarms=joined(own.alarms, plain.alarms),
            commands=joined(own.commands, plain.commands),
            settings=joined(own.settings, plain.settings),
            arming=plain.arming,
        )

    @contextmanager
    def _commanding(self, key: str | None = None) -> Iterator[Driver]:
        """Yield the driver for a command, which stays the active one meanwhile."""
        has, own = self._active.capabilities, self._own.capabilities
        if key in {*own.commands, *own.settings} - {*has.commands, *has.settings}:
            raise StandingInError(name=key)
        self._commands += 1
        try:
            yield self._active
        finally:
            self._commands -= 1

    @override
    async def arm(self, delay: int) -> bool:
        with self._commanding() as driver:
            if driver is self._own:
                return await self._arm_own(delay)
            return await driver.arm(delay)

    async def _arm_own(self, delay: int) -> bool:
        """Arm, but do not sit out the own driver's retries once it has fallen silent.

        The stand-in is not armed in its place: it may need another plan.
        """
        start = now()
        arming = asyncio.create_task(self._own.arm(delay))
        tasks = [arming, asyncio.create_task(self._standing_in.wait())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if not arming.cancelled():
            return arming.result()
        with suppress(UpsError):
            await self._stand_in.read_status()
            shown = self._stand_in.snapshot.countdown or Countdown()
            if (
                shown.ours
                and shown.seconds
                and countdown_matches(shown.seconds, delay, start)
            ):
                return True
        raise NotConfirmedError(name=SHUTDOWN_AND_RETURN.key)

    @override
    async def disarm(self) -> None:
        with self._commanding(CANCEL_SHUTDOWN.key) as driver:
            await driver.disarm()

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        with self._commanding(command.key) as driver:
            return await driver.send(command.key, **arguments)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        with self._commanding(setting.key) as driver:
            await driver.set(setting.key, value)

    @override
    def _set_countdown_owner(self, *, ours: bool) -> None:
        """Do nothing: the active driver knows whose countdown it shows."""
