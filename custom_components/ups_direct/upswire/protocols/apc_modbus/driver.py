"""The driver for APC Smart-UPS units that speak Modbus."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any, override

from ...config import Config, Host
from ...driver.base import MEASUREMENTS, Driver
from ...driver.confirm import confirmed
from ...driver.privacy import Mask, Redactor
from ...driver.read_back import outcome
from ...driver.search import Candidate, Stage
from ...driver.selftest import ReportedTest
from ...errors import BadAnswerError, DifferentUnitError, NoAnswerError, UpsError
from ...links.address import EndpointKind, HidAddress, is_hid
from ...links.usb import UsbDevice, UsbMatch
from ...model.arming import Countdown
from ...model.commands import DELAY
from ...model.features import Command, Notice, Setting
from ...model.parameters import Option
from ...model.readings import TEST_RESULT
from . import groups, identity, measurements, privacy, settings, status
from .channel.base import Channel
from .channel.memory import Memory
from .channel.modbus import BAUDRATE, RtuChannel, TcpChannel
from .channel.usb import USB_IDS, UsbChannel
from .codec import Block, Tunnel
from .commands import single_bit, switching
from .commands.writer import Writer
from .errors import (
    PLAIN_USB,
    ExceptionReplyError,
    ModbusOffError,
    NoModbusOverUsbError,
    WrongMapError,
)
from .tables import alarms, blocks, registers, states

_FIRST_TRY_SECONDS = 0.35

_UNIT_ID = Option(
    "unit_id",
    int,
    default=1,
    minimum=1,
    maximum=223,
    name="Unit id",
    description="The Modbus address that is set on the UPS.",
    connection=True,
)
_FRAMING = Option(
    "framing",
    str,
    choices={"tcp": "Modbus TCP", "rtu": "Modbus RTU through a serial server"},
    name="Framing",
    description="What is spoken at a network address. Leave it empty to find out.",
    connection=True,
)


class ApcDriver(Driver):
    """A Smart-UPS SMT, SMX or SRT."""

    protocol = "apc_modbus"
    title = "APC Smart-UPS (Modbus)"
    status_interval = 0.8
    features = (
        *status.FLAGS,
        *(each.reading for each in status.DETAILS),
        *measurements.FEATURES,
        *identity.FEATURES,
        *groups.FEATURES,
        *alarms.FEATURES,
        *settings.FEATURES,
        *single_bit.FEATURES,
        *switching.FEATURES,
    )
    notices = (PLAIN_USB,)
    options = (_UNIT_ID, _FRAMING)
    endpoints = frozenset({EndpointKind.SERIAL, EndpointKind.USB, EndpointKind.TCP})
    default_port = 502
    unit_option = _UNIT_ID
    usb_ids = USB_IDS
    shutdowns = Driver.shutdowns | {switching.SIMPLE_SHUTDOWN.key}

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._channel = self._choose_channel()
        self._memory = Memory(self._channel)
        self._image = self._memory.image
        self._writer = Writer(self._channel, self._memory, self._look)
        self._commanding = asyncio.Lock()
        self._stored_blocks = cycle(blocks.STORED)
        self._state = status.State()
        self._timed = False
        """Whether the countdowns were read along with the last status."""
        self._transfers = status.Transfers()
        self._test = ReportedTest()
        self._known = False
        self._own_status: list[int] = []
        """The last status registers that are known to be this unit's."""
        self._meters = measurements.Meters()
        self._groups: list[groups.Group] = []
        self._settings: dict[str, settings.Stored] = {}
        self._switchboard = switching.Switchboard(self._writer, (), self.host.memory)

    @property
    @override
    def heard(self) -> float:
        return self._channel.heard

    @override
    def fallback_notice(self, error: Exception) -> Notice | None:
        return None if isinstance(error, NoModbusOverUsbError) else PLAIN_USB

    @classmethod
    @override
    def usb_match(cls, device: UsbDevice) -> UsbMatch | None:
        match = super().usb_match(device)
        return match if match and Tunnel.find(device.descriptor) else None

    @classmethod
    @override
    def _candidates(cls, config: Config) -> Iterator[Candidate]:
        endpoint = config.endpoint
        if endpoint.kind is EndpointKind.SERIAL:
            yield Candidate(
                replace(config, baudrate=config.baudrate or BAUDRATE),
                Stage.BINARY_REQUEST,
                first_try_seconds=_FIRST_TRY_SECONDS,
            )
        elif endpoint.kind is EndpointKind.TCP:
            usual = endpoint.port == cls.default_port
            stages = {
                "tcp": Stage.EXPECTED if usual else Stage.OTHER_SETTINGS,
                "rtu": Stage.BINARY_REQUEST,
            }
            given = _FRAMING.parse(config.options.get(_FRAMING.key))
            for framing in [given] if given else stages:
                yield Candidate(config.with_options(framing=framing), stages[framing])
        elif is_hid(config.device):
            # A node's path does not tell the ids, so `probe` checks them.
            address = HidAddress.parse(config.device)
            if address is None or address.ids in cls.usb_ids:
                yield Candidate(config, Stage.EXPECTED)

    def _choose_channel(self) -> Channel:
        endpoint, unit_id = self.config.endpoint, self._options[_UNIT_ID.key]
        if is_hid(self.config.device):
            return UsbChannel(self.config, unit_id, self.host)
        if endpoint.kind is EndpointKind.TCP:
            usual = "tcp" if endpoint.port == self.default_port else "rtu"
            if (self._options[_FRAMING.key] or usual) == "tcp":
                return TcpChannel(self.config, unit_id, self.host)
        return RtuChannel(self.config, unit_id, self.host)

    @classmethod
    @override
    def redactor(cls, config: Config, mask: Mask) -> Redactor:
        unit_id = _UNIT_ID.parse(config.options.get(_UNIT_ID.key))
        return partial(privacy.redact, unit_id, mask=mask)

    @override
    async def probe(self) -> None:
        try:
            words = await self._channel.probe()
        except ExceptionReplyError as error:
            raise WrongMapError(device=self.config.name) from error
        except NoAnswerError as error:
            if self._known or type(error) is not NoAnswerError:
                raise
            raise ModbusOffError(device=self.config.name) from error
        image = dict(enumerate(words, blocks.VERIFICATION.address))
        if any(f.integer(image) != n for f, n in registers.VERIFICATION.items()):
            raise WrongMapError(device=self.config.name)

    @override
    async def _identify(self) -> None:
        if self._known:
            # The rest is known, and a slow network card would take seconds over it.
            await self._check_identity()
            return
        await self._memory.refresh(
            blocks.MODEL,
            blocks.MORE_NAMES,
            *blocks.STORED,
            blocks.STATUS,
            blocks.MEASUREMENTS,
        )
        await self._check_identity()
        image = self._image
        self._meters = measurements.Meters.of(image)
        self._groups = groups.present(image)
        self._settings = {
            each.setting.key: each for each in settings.present(self._groups, image)
        }
        self._switchboard = switching.Switchboard(
            self._writer, self._groups, self.host.memory
        )
        self._declare(
            [
                *status.FLAGS,
                *(
                    d.reading
                    for d in status.DETAILS
                    if d.field.integer(image) is not None
                ),
                *self._meters.features(image),
                *identity.features(image),
                *(reading for group in self._groups for reading in group.features()),
                *alarms.FEATURES,
                *(each.setting for each in self._settings.values()),
                *single_bit.features(bypass=self._meters.bypass),
                *self._switchboard.features(),
            ],
            outlets=groups.names(self._groups, image),
            arming=self._switchboard.arming,
        )
        self._known = True

    async def _check_identity(self) -> None:
        """See that it is still the same unit: a cable can move with no link failing."""
        await self._memory.refresh(blocks.SERIAL_NUMBER)
        try:
            self._recognize(identity.decode(self._image))
        except DifferentUnitError:
            self._channel.interrupted, self._own_status = True, []
            raise
        self._channel.interrupted = False

    @override
    async def read_status(self) -> None:
        if self._channel.slow:
            await self._give_way()
        await self._read_status()

    async def _read_status(self) -> None:
        # It is told from several replies, between which a countdown may have ended.
        state = await confirmed(self._observe, self._state, compare_by=self._alarming)
        self._state, image = state, self._image
        self._test.see(running=status.testing(image))
        self._test.report(states.TEST_RESULT.decode(image))
        self._publish(
            status.values(image, state)
            | groups.powered(self._groups, image)
            | {TEST_RESULT.key: self._test.result},
            status=state.status,
            alarms=alarms.active(image),
            dips=self._transfers.see(image, state),
            countdown=state.countdown,
        )

    def _alarming(self, state: status.State) -> tuple[bool, ...]:
        near = (state.countdown or Countdown()).imminent and not self._arming.locked()
        return bool(state.battery_low), bool(state.power_failing), near

    async def _observe(self) -> status.State:
        image = self._image
        await self._memory.refresh(blocks.STATUS)
        words = [image[address] for address in blocks.STATUS.addresses]
        # A status that tells nothing new need not wait for the check.
        if self._channel.interrupted and words != self._own_status:
            await self._check_identity()
        self._own_status, timed = words, False
        with suppress(NoAnswerError, BadAnswerError):
            if status.draining(image) and not self._state.battery_low:
                await self._memory.refresh(blocks.MEASUREMENTS)
            if status.counting(self._groups, image):
                await self._memory.refresh(blocks.COUNTDOWNS)
                timed = True
        self._timed = timed
        old = () if timed else blocks.COUNTDOWNS.addresses
        fresh = {address: word for address, word in image.items() if address not in old}
        signalled = self._switchboard.signalled()
        return status.interpret(fresh, self._state, self._groups, signalled)

    @override
    async def read_measurements(self) -> None:
        image = self._image
        before = status.regulation(image), status.draining(image)
        await self._give_way()
        await self._memory.refresh(blocks.MEASUREMENTS)
        await self._give_way()
        await self._check_identity()
        self._publish(
            self._meters.values(image) | identity.values(image),
            estimated=self._meters.estimated,
        )
        # These are told among the measurements, but belong to the status.
        if (status.regulation(image), status.draining(image)) != before:
            await self.read_status()
        for block in (blocks.COUNTDOWNS, next(self._stored_blocks)):
            await self._give_way()
            with self.parts.reading(str(block)):
                await self._memory.refresh(block)
                self._publish_controls(block)

    async def _give_way(self) -> None:
        """Wait for a command to end. It reads the status by itself meanwhile."""
        async with self._commanding:
            pass

    def _publish_controls(self, block: Block) -> None:
        """Publish the countdowns or settings in a block, and any never published."""
        stored = {
            key: each.decode(self._image)
            for key, each in self._settings.items()
            if blocks.holding(each.register) == block or key not in self.snapshot.values
        }
        timers = groups.countdowns(self._groups, self._image)
        self._publish(stored | timers if block == blocks.COUNTDOWNS else stored)

    @override
    async def close(self) -> None:
        await self._channel.close()

    @override
    async def _send(
        self, command: Command, arguments: Mapping[str, Any]
    ) -> dict[str, bool] | None:
        async with self._in_control():
            if command in single_bit.FEATURES:
                return outcome(await single_bit.carry_out(command, self._writer))
            async with self._switching():
                delay = arguments.get(DELAY.key, 0)
                return outcome(await self._switchboard.carry_out(command, delay))

    @override
    async def _arm(self, delay: int) -> bool:
        planned = self.capabilities.arming
        async with self._in_control(), self._switching():
            return await self._switchboard.arm(delay, planned)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        async with self._in_control():
            if stored := self._settings.get(setting.key):
                await self._writer.store(stored, value)
                self._switchboard.delays.release(stored)
            else:
                async with self._switching():
                    await self._switchboard.switch(setting, value)

    @asynccontextmanager
    async def _in_control(self) -> AsyncIterator[None]:
        """Take one command at a time, to the right unit, in its present state."""
        async with self._commanding:
            await self._check_identity()
            await self._read_status()
            try:
                yield
            finally:
                for block in (blocks.COUNTDOWNS, *blocks.STORED):
                    # As the same parts, so that they still go when those fall silent.
                    with (
                        self.parts.reading(MEASUREMENTS),
                        self.parts.reading(str(block)),
                    ):
                        self._publish_controls(block)

    @asynccontextmanager
    async def _switching(self) -> AsyncIterator[None]:
        """Put borrowed delays back afterwards, and tell what was learned of arming."""
        try:
            yield
        except UpsError:
            await self._switchboard.delays.put_back()
            raise
        else:
            await self._switchboard.delays.put_back()
        finally:
            if (arming := self._switchboard.arming) != self.capabilities.arming:
                self.capabilities = replace(self.capabilities, arming=arming)
                self._notify()

    async def _look(self, *also: Block) -> None:
        """Read back for a command, which may be sent again on the strength of it."""
        await self._read_status()
        if self._channel.interrupted:
            await self._check_identity()
        done = (blocks.COUNTDOWNS,) if self._timed else ()
        await self._memory.refresh(*(block for block in also if block not in done))
