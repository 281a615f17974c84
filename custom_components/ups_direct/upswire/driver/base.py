"""What a protocol implements."""

from abc import abstractmethod
import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
import math
from typing import Any, ClassVar, Self, override

from ..config import Config, Host
from ..errors import (
    DifferentUnitError,
    LinkError,
    NoAnswerError,
    NotConfirmedError,
    NotSupportedError,
    NotTakenError,
)
from ..links.address import HidAddress
from ..links.usb import Claim, UsbDevice
from ..model import commands
from ..model.arming import Countdown
from ..model.features import Command, Feature, Notice
from ..model.parameters import Option, parse_all
from ..model.snapshot import Identity, Snapshot
from .clock import now
from .read_back import PATIENCE, outcome
from .ups import Ups

MEASUREMENTS = "measurements"
"""The part that holds all that `Driver.read_measurements` publishes."""

_RECONNECT_WAIT = 5.0
"""Seconds for which a command waits for a link that is being set up again."""
_ARMED = "armed"
"""In `Host.memory` while the countdown is one that `Driver.arm` began."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """One way in which a unit might answer."""

    config: Config
    order: int
    """Lower goes first, across protocols. Factory settings are below 100."""
    glance: float | None = None
    """Seconds in which most units answer. `auto` first gives it only that long."""


class Driver(Ups):
    """A UPS with the link to it.

    `read_status`, `read_measurements` and commands run at the same time, from
    different tasks, and any of them may be cancelled. So a driver holds its lock for
    one exchange at a time, and slow work cannot starve status. It raises nothing but
    `UpsError`, repeats damaged reads by itself, and sends nothing that changes power
    or settings except from a command.
    """

    protocol: ClassVar[str]
    title: ClassVar[str]
    features: ClassVar[tuple[Feature, ...]]
    """Everything that a unit of this protocol can have, for the translations."""
    notices: ClassVar[tuple[Notice, ...]] = ()
    """Every notice that its snapshot can hold, likewise."""
    options: ClassVar[tuple[Option, ...]] = ()
    usb_ids: ClassVar[frozenset[tuple[int, int]]] = frozenset()
    """The vendor and product ids of the HID devices that it can talk through."""
    status_interval: ClassVar[float] = 1.0
    """Seconds between status reads, unless the owner has chosen otherwise."""
    status_lead: ClassVar[float] = 0.0
    """Seconds by which to shorten the status interval, to pay for a second read."""
    shutdowns: ClassVar[frozenset[str]] = commands.SHUTDOWNS
    """The commands after which a countdown is no longer the one that `arm` began."""

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config)
        self.polled = -math.inf
        """The loop's time at which `poll` last asked, and was answered."""
        self.host = host or Host()
        self.sub_units: Mapping[int, Ups] = {}
        """The modules of a parallel system. Their changes notify this driver too."""
        self._options: Mapping[str, Any] = parse_all(self.options, config.options)
        self._identified = asyncio.Event()
        self._not_ready: type[DifferentUnitError | NoAnswerError] = NoAnswerError
        self._arming = asyncio.Lock()
        self._foreign: Countdown | None = None
        """Somebody else's countdown, which stands until `arm` has replaced it."""
        self._shows_by = -math.inf
        """Until then, a status may be older than an order that was not read back."""

    @property
    def heard(self) -> float:
        """The loop's time of the last sound reply, where a status read can be slow.

        `Monitor` does not take a read that is still making progress for a dead link.
        """
        return -math.inf

    @property
    def spoken(self) -> str:
        """The protocol that is in use now, which may be that of a stand-in."""
        return self.protocol

    def excuse(self, error: Exception) -> Notice | None:
        """Return what to tell the owner, if a stand-in may take over after this."""
        return None

    @classmethod
    def usb_claim(cls, device: UsbDevice) -> Claim | None:
        """Say whether a device may be one of its units, without opening it.

        It is asked once for the way through hidraw, and once for that through usbfs.
        `auto` tries a USB device only with the drivers that claim it.
        """
        hid = isinstance(device.address, HidAddress)
        return Claim.OFFERED if hid and device.address.ids in cls.usb_ids else None

    @classmethod
    def takes_usb(cls) -> bool:
        """Whether there is any USB device that it would claim."""
        return bool(cls.usb_ids) or "usb_claim" in vars(cls)

    @classmethod
    @abstractmethod
    def candidates(cls, config: Config) -> Iterable[Candidate]:
        """List what detection should try, given that the protocol may be `auto`."""

    @abstractmethod
    async def probe(self) -> None:
        """Open the link and see, with the least traffic, that such a unit answers.

        It sends identification requests only and gives up on silence within about
        three seconds. What it learns goes into `config`.
        """

    @abstractmethod
    async def _identify(self) -> None:
        """After `probe`: call `_recognize`, then `_declare` what the unit has."""

    @abstractmethod
    async def read_status(self) -> None:
        """Publish the status and flags, and nothing that drifts, as fast as can be."""

    @abstractmethod
    async def read_measurements(self) -> None:
        """Publish everything else."""

    @abstractmethod
    async def close(self) -> None:
        """Let go of the link. It never raises, and `connect` may follow."""

    async def connect(self) -> None:
        """Open the link and learn what the unit is. On failure the link is closed."""
        self._identified.clear()
        try:
            await self.probe()
            await self._identify()
        except BaseException as error:
            foreign = isinstance(error, DifferentUnitError)
            self._not_ready = DifferentUnitError if foreign else NoAnswerError
            await self.close()
            raise
        self._not_ready = NoAnswerError
        self._identified.set()

    @override
    async def _ready(self) -> None:
        try:
            async with asyncio.timeout(_RECONNECT_WAIT):
                await self._identified.wait()
        except TimeoutError:
            raise self._not_ready(device=self.config.name) from None

    async def poll(self) -> None:
        """Read the status, and note when."""
        asked = now()
        await self.read_status()
        self.polled = asked

    async def measure(self) -> None:
        """Read the measurements. Those that keep failing to come become unknown."""
        with self.parts.reading(MEASUREMENTS, vital=True):
            await self.read_measurements()

    async def read(self) -> Snapshot:
        """Read everything."""
        await self.read_status()
        await self.measure()
        return self.snapshot

    @override
    async def send(self, key: str, /, **arguments: object) -> Any:
        try:
            result = await super().send(key, **arguments)
        except NotConfirmedError as error:
            if key in self.shutdowns and not isinstance(error, NotTakenError):
                self._claim(ours=False)
            raise
        if key in self.shutdowns:
            self._claim(ours=False)
        return result

    async def arm(self, delay: int) -> bool:
        """Have the unit cut its whole output after the delay, and return with mains.

        This is protection's own `shutdown_and_return`. It needs no power control, and
        goes ahead on a unit that would cut at once. The result is whether the unit
        showed that it is armed; False is for one that cannot show it.
        """
        await self._ready()
        if (arming := self.capabilities.arming) is None:
            raise NotSupportedError(name=commands.SHUTDOWN_AND_RETURN.key)
        async with self._arming:
            ours, running = _ARMED in self.host.memory, self.snapshot.countdown
            self._foreign = foreign = None if running and running.ours else running
            if foreign is None:
                # Beforehand, as the program may end between the order and its answer.
                self.host.memory[_ARMED] = True
            try:
                shown = await self._arm(arming.delay(delay))
                ours = shown or foreign is None
            except NotTakenError:
                raise
            except (NotConfirmedError, LinkError, asyncio.CancelledError):
                # It may have taken. A later status that shows no countdown says not.
                ours, self._shows_by = foreign is None, now() + PATIENCE
                raise
            finally:
                self._foreign = None
                self._claim(ours=ours)
        return shown

    async def disarm(self) -> None:
        """Cancel what `arm` began. It needs no power control."""
        await self._ready()
        await self._send(self._offered(commands.CANCEL_SHUTDOWN), {})

    async def _arm(self, delay: int) -> bool:
        """Arm with a delay that the unit can keep, and say whether that showed."""
        command = self._offered(commands.SHUTDOWN_AND_RETURN)
        return bool(await self._send(command, {"delay": delay}) != outcome(False))

    def _offered(self, command: Command) -> Command:
        if command.key not in self.capabilities.commands:
            raise NotSupportedError(name=command.key)
        return self.capabilities.commands[command.key]

    def _claim(self, *, ours: bool) -> None:
        """Say whether the countdown, now or about to show, is one that `arm` began."""
        if ours:
            self.host.memory[_ARMED] = True
        else:
            self.host.memory.pop(_ARMED, None)
        self._publish({})

    @override
    def _attribute(self, countdown: Countdown | None) -> Countdown | None:
        if self._foreign:
            return self._foreign
        if countdown is None:
            return None
        ours = _ARMED in self.host.memory and countdown.returns is not False
        return replace(countdown, ours=ours)

    @override
    def _no_countdown(self) -> None:
        if not self._arming.locked() and now() >= self._shows_by:
            self.host.memory.pop(_ARMED, None)

    def _recognize(self, identity: Identity) -> None:
        """Take the unit's identity, unless it is not the unit that was here before."""
        if identity.contradicts(self.identity):
            raise DifferentUnitError(device=self.config.name)
        self.identity = identity

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
