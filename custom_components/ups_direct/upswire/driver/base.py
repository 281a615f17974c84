"""What a protocol implements."""

from abc import abstractmethod
import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import replace
import math
from typing import Any, ClassVar, Self, override

from ..config import AUTO, Config, Host
from ..errors import (
    CredentialsError,
    DifferentUnitError,
    LinkError,
    NoAnswerError,
    NotConfirmedError,
    NotSupportedError,
    NotTakenError,
)
from ..links.address import (
    Endpoint,
    EndpointKind,
    HidAddress,
    InvalidHostError,
    ProtocolUrl,
    join_host,
)
from ..links.usb import UsbDevice, UsbMatch
from ..model import commands
from ..model.arming import Countdown
from ..model.features import Command, Feature, Notice, Reading
from ..model.parameters import Option, parse_all
from ..model.snapshot import Identity, Snapshot
from .clock import now
from .privacy import Mask, Redactor
from .read_back import READ_BACK_SECONDS, outcome
from .search import Candidate, Stage
from .ups import Ups

MEASUREMENTS = "measurements"
"""The part that holds all that `Driver.read_measurements` publishes."""
USERNAME = "username"
"""The key of the option that takes the USER of a URL."""

_RECONNECT_WAIT_SECONDS = 5.0
"""How long a command waits for a link that is being set up again."""
_ARMED = "armed"
"""In `Host.memory` while the countdown is one that `Driver.arm` began."""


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
    endpoints: ClassVar[frozenset[EndpointKind]]
    """The kinds of address at which its units can be."""
    default_port: ClassVar[int | None] = None
    """The TCP or UDP port that its units usually listen on."""
    has_url: ClassVar[bool] = False
    """Whether `PROTOCOL://[USER@]HOST[:PORT][/NAME]` names its units.

    Such a protocol has one kind of endpoint, TCP or UDP, and `auto` tries it at no
    other address.
    """
    signature: ClassVar[tuple[bytes, bytes] | None] = None
    """For a server: a request that no UPS acts on, and a pattern for its answer.

    It shows that an address which was given for a unit is that of such a server.
    """
    credentials: ClassVar[tuple[Option, ...]] = ()
    """Those of `options` that are asked again when the unit refuses them."""
    unit_option: ClassVar[Option | None] = None
    """The one of `options` that tells two units at one address apart."""
    setup_step: ClassVar[str | None] = None
    """The name of a form of its own, if it has options that must be given.

    `auto` cannot try such a protocol.
    """
    usb_ids: ClassVar[frozenset[tuple[int, int]]] = frozenset()
    """The vendor and product ids of the HID devices that it can talk through."""
    server_names: ClassVar[Mapping[str, Reading]] = {}
    """A server's own name for each number, by which other programs know it too."""
    follows_server: ClassVar[bool] = False
    """Whether another machine owns the unit, and cycles it after a shutdown."""
    status_interval: ClassVar[float] = 1.0
    """Seconds between status reads, unless the owner has chosen otherwise."""
    status_lead: ClassVar[float] = 0.0
    """Seconds by which to shorten the status interval, to pay for a second read."""
    shutdowns: ClassVar[frozenset[str]] = commands.SHUTDOWNS
    """The commands after which a countdown is no longer the one that `arm` began."""

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config := self.resolve(config))
        self.login_error: CredentialsError | None = None
        """Set while the credentials are refused by a unit that can still be read."""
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
    def active_protocol(self) -> str:
        """The protocol that is in use now, which may be that of a fallback."""
        return self.protocol

    def fallback_notice(self, error: Exception) -> Notice | None:
        """Return what to tell the owner, if plain HID may be used after this error."""
        return None

    @classmethod
    def usb_match(cls, device: UsbDevice) -> UsbMatch | None:
        """Say whether a device may be one of its units, without opening it.

        It is asked once for the device as hidraw shows it, and once as usbfs does.
        `auto` tries a USB device only with the drivers that match it.
        """
        hid = isinstance(device.address, HidAddress)
        return UsbMatch.CERTAIN if hid and device.address.ids in cls.usb_ids else None

    @classmethod
    def redactor(cls, config: Config, mask: Mask) -> Redactor | None:
        """Return what replaces serial numbers, names and addresses in a recording.

        None is for a protocol whose bytes hold none.
        """
        return None

    @classmethod
    def resolve(cls, config: Config, port: int | None = None) -> Config:
        """Split the protocol's URL, or a bare host, into an endpoint and options.

        `port` takes the place of the default one.
        """
        if not cls.has_url:
            return config
        url = ProtocolUrl.parse(config.device, cls.protocol, port or cls.default_port)
        options = dict(config.options)
        if url.user and any(each.key == USERNAME for each in cls.credentials):
            options[USERNAME] = url.user
        if url.name and cls.unit_option:
            options[cls.unit_option.key] = url.name
        elif url.name:
            reason = f"expected {cls.protocol}://HOST, with no name after it"
            raise InvalidHostError(device=config.name, reason=reason)
        unit = cls.unit_option and options.get(cls.unit_option.key)
        label = f"{cls.protocol}://{join_host(url.host, url.port)}"
        (kind,) = cls.endpoints
        return replace(
            config,
            device=Endpoint(kind, url.host, url.port).url,
            protocol=cls.protocol,
            options=options,
            label=f"{label}/{unit}" if unit else label,
        )

    @classmethod
    def candidates(cls, config: Config) -> list[Candidate]:
        """List what detection may safely try, given that the protocol may be `auto`."""
        must_be_chosen = cls.has_url or cls.setup_step is not None
        if config.protocol == AUTO and must_be_chosen:
            return []
        config = cls.resolve(config)
        if config.endpoint.kind not in cls.endpoints:
            return []
        return [c for c in cls._candidates(config) if c.risk.is_allowed(c.config)]

    @classmethod
    def _candidates(cls, config: Config) -> Iterable[Candidate]:
        """List the speeds and framings at which a unit might answer, safe or not."""
        return [Candidate(config, Stage.EXPECTED)]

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
        self._status_is_old = self.snapshot.status is not None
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

    async def log_in(self) -> None:
        """Have the server that we follow wait for this host, from now on."""

    async def reconnect(self) -> None:
        """Start afresh after an error. Call `close` in the end, even if this fails."""
        await self.close()
        await self.connect()

    @override
    async def _ready(self) -> None:
        try:
            async with asyncio.timeout(_RECONNECT_WAIT_SECONDS):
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
        with self.parts.reading(MEASUREMENTS, required=True):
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
                self._set_countdown_owner(ours=False)
            raise
        if key in self.shutdowns:
            self._set_countdown_owner(ours=False)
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
                ours, self._shows_by = foreign is None, now() + READ_BACK_SECONDS
                raise
            finally:
                self._foreign = None
                self._set_countdown_owner(ours=ours)
        return shown

    def expect_own_countdown(self) -> None:
        """Take a countdown that the first status shows for one that `arm` began."""
        self.host.memory[_ARMED] = True

    async def disarm(self) -> None:
        """Cancel what `arm` began. It needs no power control."""
        await self._ready()
        # Where nothing shows a cancel, a second costs less than one that was lost.
        if not await self._disarm():
            await self._disarm()

    async def _disarm(self) -> bool:
        """Cancel once, and say whether that showed."""
        command = self._offered(commands.CANCEL_SHUTDOWN)
        return bool(await self._send(command, {}) != outcome(False))

    async def _arm(self, delay: int) -> bool:
        """Arm with a delay that the unit can keep, and say whether that showed."""
        command = self._offered(commands.SHUTDOWN_AND_RETURN)
        return bool(await self._send(command, {"delay": delay}) != outcome(False))

    def _offered(self, command: Command) -> Command:
        if command.key not in self.capabilities.commands:
            raise NotSupportedError(name=command.key)
        return self.capabilities.commands[command.key]

    def _set_countdown_owner(self, *, ours: bool) -> None:
        """Say whether the countdown, now or about to show, is one that `arm` began."""
        if ours:
            self.host.memory[_ARMED] = True
        else:
            self.host.memory.pop(_ARMED, None)
        self._publish({})

    @override
    def _mark_if_ours(self, countdown: Countdown | None) -> Countdown | None:
        if self._foreign:
            return self._foreign
        if countdown is None:
            return None
        ours = _ARMED in self.host.memory and countdown.returns is not False
        return replace(countdown, ours=ours)

    @override
    def _on_no_countdown(self) -> None:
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
