"""The XCP driver: finds the unit, and keeps the connection to it."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import override

from .. import commands
from ..config import AUTO, Config, Host
from ..driver import Candidate, Driver
from ..errors import RefusedError, UpsError
from ..links.address import is_hid, is_raw_tcp
from ..links.serial import SerialLink
from . import load, options, plans, service
from .channel import Channel
from .codec.frames import Block
from .codec.identity import Identification, parse_identification
from .codec.requests import REPORT_CAPABILITIES, Code, Request
from .codec.status import module_of
from .line import Line
from .profile import Profile, glance, read_codes, survey
from .session import SYSTEM, Session
from .tables import alarms, meters, settings, states, statistics
from .unit import XcpUnit

_SPEEDS = {9600: 30, 19200: 31, 4800: 130, 1200: 131, 2400: 132}
"""Each with its place in detection."""
_USUAL_SPEED, _APC_SPEED = 9600, 2400
_CAUTIOUS = "xcp_cautious"
"""Marks a candidate that may be an old APC unit, which takes letters as commands."""
_PARTING_TIME = 5.0
_TRANSFER_WAIT = 3.0
_MOST_MODULES = 64
_PUSH_SILENCE = 150.0
"""A unit in unrequested mode sends its ID block at least every two minutes."""
_PUSHED = {Code.IDENTIFICATION.block, Code.STATUS.block, Code.ALARMS.block}

_TABLES = states, meters, alarms, settings, statistics, load, plans, service


class XcpDriver(Driver, XcpUnit):
    """An Eaton or Powerware UPS, or one that another brand sells."""

    protocol = "xcp"
    title = "Eaton / Powerware (XCP)"
    features = tuple(
        {(type(f), f.key): f for table in _TABLES for f in table.FEATURES}.values()
    )
    options = (
        options.ASCII_MODE,
        options.PASSWORD,
        options.UNREQUESTED_MODE,
        options.AUTHORIZATION_PAUSE,
    )

    def __init__(self, config: Config, host: Host | None = None) -> None:
        given = dict(config.options)
        self._cautious = bool(given.pop(_CAUTIOUS, False))
        super().__init__(replace(config, options=given), host)
        self._password: str | None = self._options[options.PASSWORD.key]
        if self._password and not (
            self._password.isascii() and self._password.isprintable()
        ):
            raise options.PASSWORD.invalid(None, "it must be printable ASCII")
        self._modules: dict[int, XcpUnit] = {}
        self.sub_units = self._modules
        self._session: Session | None = None
        self._greeting: Identification | None = None
        self._pause = 0.0
        self._pushed = asyncio.Event()
        self._follower: asyncio.Task[None] | None = None

    @classmethod
    @override
    def candidates(cls, config: Config) -> Iterator[Candidate]:
        if is_hid(config.device):
            return
        if is_raw_tcp(config.device):
            yield Candidate(config, _SPEEDS[_USUAL_SPEED])
            return
        for speed in [config.baudrate] if config.baudrate else _SPEEDS:
            candidate = replace(config, baudrate=speed)
            if config.protocol == AUTO and speed == _APC_SPEED:
                if options.ASCII_MODE.parse(config.options.get(options.ASCII_MODE.key)):
                    continue
                candidate = candidate.with_options(**{_CAUTIOUS: True})
            yield Candidate(candidate, _SPEEDS.get(speed, _SPEEDS[_APC_SPEED]))

    @override
    async def probe(self) -> None:
        await self.close()
        config, wire = self.config, self.host.wire
        speed = config.baudrate or _USUAL_SPEED
        link = SerialLink(
            config.device, wire, baudrate=speed, dtr=config.dtr, rts=config.rts
        )
        await link.open()
        ascii_mode = self._options[options.ASCII_MODE.key]
        line = Line(link, wire, self._on_unasked, ascii_mode=ascii_mode)
        pause = self._options[options.AUTHORIZATION_PAUSE.key]
        self._session = session = Session(line, self._password, pause, self._on_speed)
        session.pause = max(session.pause, self._pause)
        self._greeting = parse_identification(
            await session.greet(cautious=self._cautious)
        )
        self._cautious = False

    @override
    async def _identify(self) -> None:
        assert self._session is not None
        assert self._greeting is not None
        session, channel = self._session, Channel(self._session)
        identification = self._greeting
        codes = await read_codes(channel, identification)
        numbers = await self._find_modules(session) if Code.SELECT in codes else []
        if session.routes:
            # The greeting may have come from a module that was left selected.
            identification = await channel.fetch(
                Code.IDENTIFICATION, parse_identification
            )
            codes = await read_codes(channel, identification)
        profile = await glance(channel, identification)
        self._recognize(profile.identity)
        await self._attach(self, channel, profile, codes)
        for number in numbers:
            with suppress(RefusedError):  # it is listed, but cannot be reached
                await self._attach_module(session, number)
        self._pause = session.pause
        if (
            Code.UNREQUESTED_MODE in codes
            and self._options[options.UNREQUESTED_MODE.key]
        ):
            self._follower = asyncio.create_task(self._follow_pushes(session))
            await session.set_mode(Code.UNREQUESTED_MODE)
        session.before_blindness = self.reader.read_status

    async def _find_modules(self, session: Session) -> list[int]:
        """Go to the system level, and return the modules that are listed below it."""
        channel = Channel(session)
        try:
            for target in (SYSTEM, REPORT_CAPABILITIES):
                request = Request(Code.SELECT, bytes([target]), echo=1)
                echo = await channel.fetch(request, bytes)
        except RefusedError:
            echo = b""  # its front panel ties it to one module, which is then the unit
        session.routes = bool(echo)
        own = session.modules[SYSTEM] = await channel.status(module_of)
        listed = set(echo[1:]) - {0, own, SYSTEM, REPORT_CAPABILITIES}
        return sorted(listed)[:_MOST_MODULES]

    async def _attach_module(self, session: Session, number: int) -> None:
        channel = Channel(session, number)
        identification = await channel.fetch(Code.IDENTIFICATION, parse_identification)
        session.modules[number] = await channel.status(module_of)
        module = self._modules.get(number) or XcpUnit(self.config)
        codes = await read_codes(channel, identification)
        await self._attach(
            module, channel, await glance(channel, identification), codes
        )
        if number not in self._modules:
            self._modules[number] = module
            module.subscribe(self._notify)

    @staticmethod
    async def _attach(
        unit: XcpUnit, channel: Channel, seen: Profile, codes: frozenset[int]
    ) -> None:
        if (known := unit.profile) and known.is_of(seen):
            # Asking everything again would keep a healed link blind for longer.
            profile = replace(known, configuration=seen.configuration)
        else:
            profile = await survey(channel, seen, codes)
        await unit.attach(channel, profile)

    @override
    async def read_status(self) -> None:
        # On a slow line the history takes longer than a status may be overdue. Its
        # frames show that the link lives, so that must not count as losing it.
        transfer_done = self.reader.channel.session.transfer_done
        if not transfer_done.is_set():
            try:
                async with asyncio.timeout(_TRANSFER_WAIT):
                    await transfer_done.wait()
            except TimeoutError:
                return
        await self.reader.read_status()

    @override
    async def read_measurements(self) -> None:
        await self.reader.read_measurements()
        for module in tuple(self._modules.values()):
            await module.refresh()

    @override
    async def close(self) -> None:
        session, self._session = self._session, None
        follower, self._follower = self._follower, None
        if session is None:
            return
        try:
            with suppress(UpsError, TimeoutError):
                async with asyncio.timeout(_PARTING_TIME + 2 * session.pause):
                    if follower:
                        follower.cancel()
                        await asyncio.wait([follower])
                    await session.part(pushing=follower is not None)
        finally:
            await session.line.close()

    @override
    async def _arm(self, delay: int) -> bool:
        await self.reader.blocks.check_unit()
        return await self.control.arm(delay, commands.SHUTDOWN_AND_RETURN)

    def _on_speed(self, baudrate: int) -> None:
        self.config = replace(self.config, baudrate=baudrate)

    def _on_unasked(self, block: Block) -> None:
        if self._follower and block.number in _PUSHED:
            self._pushed.set()
            if block.number == Code.STATUS.block and block.complete:
                self.reader.take_pushed(block.data)

    async def _follow_pushes(self, session: Session) -> None:
        """Take a pushed block as a cue, as alarms do not say whose they are."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PUSH_SILENCE):
                    await self._pushed.wait()
            silent = not self._pushed.is_set()
            self._pushed.clear()
            with suppress(UpsError):  # the next poll finds a dead link
                await self.reader.read_status()
                if silent:  # a unit that restarts may forget the mode
                    await session.set_mode(Code.UNREQUESTED_MODE)
                await self.reader.read_alarms()
