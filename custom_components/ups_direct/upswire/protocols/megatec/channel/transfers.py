"""The kinds of transfer that get a request to a unit, and its reply back."""

from abc import ABC, abstractmethod
import asyncio
from collections import deque
from contextlib import suppress
from typing import override

from ....config import Config
from ....driver.clock import now
from ....errors import LinkError
from ....links.hid import HidLink
from ....links.link import Link, describe
from ....links.serial import SerialLink
from ....links.usbfs import Handle, UsbfsLink
from ....links.usbfs_node import UNPLUGGED_ERRORS, Setup
from ....links.wire import Kind, WireLog
from ..codec.reports import STRING_INDICES, FeatureReport, Framing, Strings

BAUDRATE = 2400

_POWER_UP_SECONDS = 1.1
"""Seconds for an interface that is fed by DTR or RTS to start."""
_DRAIN_SECONDS = 0.1
"""Seconds for a bridge to hand over the reports that it kept from before."""
_BYTE_GAP_SECONDS = 0.007
"""Seconds between the bytes of a request on a fast line. One unit needs 5 ms."""
_STRING_BYTES = 102
"""Some bridges lock up when they are asked for more."""
_STRING_TIMEOUT_SECONDS = 2.0
_ENGLISH = 0x0409
_WARM_UP_INDICES = (0, 0, 1)
"""The languages and the maker's name. Some bridges give zeros until they were read so.

Every bridge is asked: one that NUT has warmed up seems not to need it, until a replug.
"""
_INTERRUPT_READ_SECONDS = 0.1


class Transfer(ABC):
    """A link, and how requests are wrapped on it."""

    framing: Framing

    @abstractmethod
    async def open(self) -> None:
        """Open the link, and see that it is ready."""

    @abstractmethod
    async def close(self) -> None:
        """Close the link."""

    @abstractmethod
    async def send(self, request: bytes, reply_length: int) -> None:
        """Forget what has come so far, and send a request."""

    @abstractmethod
    async def receive(self, timeout: float) -> bytes:
        """Return the next part of the reply, or nothing if none comes in time."""

    def expect(self, count: int) -> None:  # noqa: B027
        """Hear that the reply lacks so many bytes."""


class _Stream(Transfer):
    """The reply comes by itself: on a serial line, or on an interrupt endpoint."""

    def __init__(self, link: Link, framing: Framing, *, gap: float = 0.0) -> None:
        self.framing, self._link, self._gap = framing, link, gap

    @override
    async def open(self) -> None:
        await self._link.open()
        if isinstance(self._link, SerialLink) and await self._link.has_modem_lines():
            await asyncio.sleep(_POWER_UP_SECONDS)
        elif not isinstance(self._link, SerialLink):
            await asyncio.sleep(_DRAIN_SECONDS)

    @override
    async def close(self) -> None:
        await self._link.close()

    @override
    async def send(self, request: bytes, reply_length: int) -> None:
        self._link.discard()
        pieces = self.framing.wrap(request, reply_length)
        if len(pieces) == 1:
            await self._write(pieces)
            return
        writing = asyncio.create_task(self._write(pieces))
        try:
            await asyncio.shield(writing)
        except asyncio.CancelledError:
            # A command left without its CR would be set off by the next request.
            with suppress(LinkError):
                await writing
            raise

    async def _write(self, pieces: list[bytes]) -> None:
        # No bridge numbers its reports, which hidraw spells as a leading zero.
        number = b"\0" if isinstance(self._link, HidLink) else b""
        for piece in pieces:
            await self._link.write(number + piece)
            if self._gap:
                await asyncio.sleep(self._gap)

    @override
    async def receive(self, timeout: float) -> bytes:
        deadline = now() + timeout
        while report := await self._link.read(deadline - now()):
            if (data := self.framing.unwrap(report)) or now() >= deadline:
                return data
        return b""

    @override
    def expect(self, count: int) -> None:
        self._link.expect(count)


class _Fetched(Transfer):
    """The reply must be fetched, and comes whole."""

    _reply = b""

    @abstractmethod
    async def _exchange(self, request: bytes) -> bytes | None: ...

    @override
    async def send(self, request: bytes, reply_length: int) -> None:
        self._reply = b""
        if report := await self._exchange(request):
            self._reply = self.framing.unwrap(report).partition(b"\r")[0] + b"\r"

    @override
    async def receive(self, timeout: float) -> bytes:
        reply, self._reply = self._reply, b""
        if not reply:
            await asyncio.sleep(timeout)
        return reply


class _Feature(_Fetched):
    framing: FeatureReport

    def __init__(self, link: HidLink, framing: FeatureReport) -> None:
        self.framing, self._link = framing, link

    @override
    async def open(self) -> None:
        await self._link.open()

    @override
    async def close(self) -> None:
        await self._link.close()

    @override
    async def _exchange(self, request: bytes) -> bytes | None:
        [report] = self.framing.wrap(request, 0)
        if not await self._link.set_feature(report):
            return None  # the report would still hold the reply before
        await asyncio.sleep(self.framing.wait)
        return await self._link.get_feature(self.framing.number, self.framing.size)


class _Descriptors(_Fetched):
    framing: Strings

    def __init__(self, config: Config, wire: WireLog, framing: Strings) -> None:
        self.framing, self._config, self._wire = framing, config, wire
        self._handle: Handle | None = None
        self._rotation = deque[int]()

    @override
    async def open(self) -> None:
        await self.close()
        self._handle = await Handle.open(self._config.device)
        self._wire.opened_usb("usbfs", self._handle.found)
        self._rotation = deque(self.framing.rotation)
        for index in _WARM_UP_INDICES:
            await self._read(index)

    @override
    async def close(self) -> None:
        if self._handle is not None:
            handle, self._handle = self._handle, None
            await handle.close()

    @override
    async def _exchange(self, request: bytes) -> bytes | None:
        wanted = STRING_INDICES[request]
        while wanted in self._rotation:
            index = self._rotation[0]
            self._rotation.rotate(-1)
            if index == wanted:
                break
            await self._read(index)
        return await self._read(wanted)

    async def _read(self, index: int) -> bytes | None:
        if (handle := self._handle) is None:
            raise LinkError(device=self._config.name, reason="it is not open")
        setup = Setup(0x80, 0x06, 0x0300 + index, _ENGLISH)
        if self.framing.nudge:
            with suppress(OSError):  # the read below shows whether it matters
                await handle.interrupt_in(timeout=_INTERRUPT_READ_SECONDS)
        try:
            report = await handle.control_in(
                setup, _STRING_BYTES, _STRING_TIMEOUT_SECONDS
            )
        except OSError as error:
            if error.errno is None or error.errno in UNPLUGGED_ERRORS:
                name, reason = self._config.name, describe(error)
                raise LinkError(device=name, reason=reason) from error
            report = None
        self._wire.note(Kind.STRING, bytes([index]) + (report or b""))
        return report


def serial_transfer(config: Config, wire: WireLog) -> Transfer:
    """Return the transfer for a serial port or URL."""
    baudrate = config.baudrate or BAUDRATE
    link = SerialLink(
        config.device, wire, baudrate=baudrate, dtr=config.dtr, rts=config.rts
    )
    if baudrate > BAUDRATE:
        return _Stream(link, Framing(1), gap=_BYTE_GAP_SECONDS)
    return _Stream(link, Framing())


def usb_transfer(config: Config, wire: WireLog, framing: Framing) -> Transfer:
    """Return the transfer for a USB bridge."""
    if isinstance(framing, Strings):
        return _Descriptors(config, wire, framing)
    if setup := framing.setup:
        return _Stream(UsbfsLink(config.device, wire, lambda _: setup), framing)
    if isinstance(framing, FeatureReport):
        return _Feature(HidLink(config.device, wire), framing)
    return _Stream(HidLink(config.device, wire), framing)
