"""The XCP driver: finds the unit, and keeps the connection to it."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
import math
from typing import override

from ...config import Config, Host
from ...driver.base import Driver
from ...driver.privacy import Mask, Redactor
from ...driver.search import Candidate
from ...errors import UpsError
from ...links.address import EndpointKind, UsbfsAddress
from ...links.usb import UsbDevice, UsbMatch
from . import options, privacy, service
from .channel import Channel, Session
from .channel.connect import USB_UNITS, Greeting, attempts, greet, make_link
from .channel.line import Line
from .codec.frames import Block
from .codec.identity import Identification, parse_identification
from .codec.requests import Code
from .commands import load, plans
from .identity import identify, read_codes
from .modules import Modules
from .tables import alarms, meters, settings, states, statistics
from .unit import XcpUnit

_GREETING = "xcp_greeting"
"""The option by which a candidate says how to greet, the first time only."""
_CLOSE_LIMIT_SECONDS = 5.0
_PUSH_SILENCE_SECONDS = 150.0
"""A unit in unrequested mode sends its ID block at least every two minutes."""
_PUSHED = {Code.IDENTIFICATION.block, Code.STATUS.block, Code.ALARMS.block}

_TABLES = states, meters, alarms, settings, statistics, load, plans, service


class XcpDriver(Driver, XcpUnit):
    """An Eaton or Powerware UPS, or one that another brand sells."""

    protocol = "xcp"
    title = "Eaton / Powerware (XCP)"
    status_interval = 0.7
    features = tuple(
        {(type(f), f.key): f for table in _TABLES for f in table.FEATURES}.values()
    )
    options = (
        options.ASCII_MODE,
        options.PASSWORD,
        options.UNREQUESTED_MODE,
        options.AUTHORIZATION_PAUSE,
    )
    endpoints = frozenset({EndpointKind.SERIAL, EndpointKind.USB, EndpointKind.TCP})

    def __init__(self, config: Config, host: Host | None = None) -> None:
        given = dict(config.options)
        self._greeting_kind = Greeting(given.pop(_GREETING, Greeting.FULL))
        super().__init__(replace(config, options=given), host)
        self._password: str | None = self._options[options.PASSWORD.key]
        if self._password and not (
            self._password.isascii() and self._password.isprintable()
        ):
            raise options.PASSWORD.invalid(None, "it must be printable ASCII")
        self._modules = Modules(self._notify)
        self.sub_units = self._modules.units
        self._session: Session | None = None
        self._greeting: Identification | None = None
        self._pause = 0.0
        self._pushed = asyncio.Event()
        self._follower: asyncio.Task[None] | None = None

    @property
    @override
    def heard(self) -> float:
        # On a slow line the history takes longer than a status may be overdue.
        return self._session.line.heard if self._session else -math.inf

    @classmethod
    @override
    def usb_match(cls, device: UsbDevice) -> UsbMatch | None:
        usbfs = isinstance(device.address, UsbfsAddress)
        return UsbMatch.CERTAIN if usbfs and device.address.ids in USB_UNITS else None

    @classmethod
    @override
    def _candidates(cls, config: Config) -> Iterator[Candidate]:
        mode = options.ASCII_MODE.parse(config.options.get(options.ASCII_MODE.key))
        for greeting, each in attempts(config, ascii_mode=bool(mode)):
            greeted = each.config.with_options(**{_GREETING: greeting.value})
            yield replace(each, config=greeted)

    @classmethod
    @override
    def redactor(cls, config: Config, mask: Mask) -> Redactor:
        return lambda _request, reply: privacy.redact(reply, mask)

    @override
    async def probe(self) -> None:
        await self.close()
        wire = self.host.wire
        link = make_link(self.config, wire)
        await link.open()
        ascii_mode = self._options[options.ASCII_MODE.key]
        line = Line(link, wire, self._on_unasked, ascii_mode=ascii_mode)
        pause = self._options[options.AUTHORIZATION_PAUSE.key]
        self._session = session = Session(line, self._password, pause, self._on_speed)
        session.pause = max(session.pause, self._pause)
        self._greeting = parse_identification(await greet(session, self._greeting_kind))
        self._greeting_kind = Greeting.FULL

    @override
    async def _identify(self) -> None:
        assert self._session is not None
        assert self._greeting is not None
        session, channel = self._session, Channel(self._session)
        identification = self._greeting
        codes = await read_codes(channel, identification)
        if Code.SELECT in codes:
            await self._modules.enter(session)
        if session.has_levels:
            # The greeting may have come from a module that was left selected.
            identification = await channel.fetch(
                Code.IDENTIFICATION, parse_identification
            )
            codes = await read_codes(channel, identification)
        profile = await identify(
            channel,
            identification,
            codes,
            self.profile,
            self._recognize,
            brief=self.host.brief,
        )
        await self.attach(channel, profile)
        await self._modules.search(session, self.config)
        if (
            Code.UNREQUESTED_MODE in codes
            and self._options[options.UNREQUESTED_MODE.key]
        ):
            self._follower = asyncio.create_task(self._follow_pushes(session))
            await session.set_mode(Code.UNREQUESTED_MODE)
        session.before_blocking_status = self.read_status

    @override
    async def read_status(self) -> None:
        await self.attached.status.read()

    @override
    async def read_measurements(self) -> None:
        await XcpUnit.read_measurements(self)
        await self._modules.read(self.attached.peer.channel.session, self.config)

    @override
    async def close(self) -> None:
        session, self._session = self._session, None
        follower, self._follower = self._follower, None
        if session is None:
            return
        self._pause = session.pause
        try:
            with suppress(UpsError, TimeoutError):
                async with asyncio.timeout(_CLOSE_LIMIT_SECONDS + 2 * session.pause):
                    if follower:
                        follower.cancel()
                        await asyncio.wait([follower])
                    await session.part(pushing=follower is not None)
        finally:
            await session.line.close()

    def _on_speed(self, baudrate: int) -> None:
        self.config = replace(self.config, baudrate=baudrate)

    def _on_unasked(self, block: Block) -> None:
        if self._follower and block.number in _PUSHED:
            self._pushed.set()
            if block.number == Code.STATUS.block and block.complete:
                self.attached.status.take_pushed(block.data)

    async def _follow_pushes(self, session: Session) -> None:
        """Take a pushed block as a cue, as alarms do not say whose they are."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PUSH_SILENCE_SECONDS):
                    await self._pushed.wait()
            silent = not self._pushed.is_set()
            self._pushed.clear()
            with suppress(UpsError):  # the next poll finds a dead link
                await self.read_status()
                if silent:  # a unit that restarts may forget the mode
                    await session.set_mode(Code.UNREQUESTED_MODE)
                await self.attached.status.read_alarms()
