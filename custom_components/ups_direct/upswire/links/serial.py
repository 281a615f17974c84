"""A serial port, or a URL that serialx opens as one."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import errno
import termios
from typing import override

import serialx

from ..errors import InvalidAddressError, LinkError
from .address import is_raw_tcp
from .link import Link, describe, open_error
from .wire import WireLog

_OPEN_TIMEOUT_SECONDS = 10.0
_TCP_OPEN_TIMEOUT_SECONDS = 3.0
_CLOSE_TIMEOUT_SECONDS = 2.0
_BITS_PER_BYTE = 10
_LONGEST_PAUSE_SECONDS = 0.2


class _Receiver(asyncio.Protocol):
    def __init__(
        self, on_data: Callable[[bytes], None], on_lost: Callable[[str], None]
    ) -> None:
        self._on_data = on_data
        self._on_lost = on_lost
        self.attached = True
        """False once closed, so that late news cannot hit the next connection."""

    @override
    def data_received(self, data: bytes) -> None:
        if self.attached:
            self._on_data(data)

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        if self.attached:
            self._on_lost(describe(exc) if exc else "the other end closed it")


class SerialLink(Link):
    """Eight data bits, no parity, one stop bit and no flow control."""

    def __init__(
        self,
        device: str,
        wire: WireLog,
        *,
        baudrate: int,
        dtr: bool = True,
        rts: bool = False,
    ) -> None:
        super().__init__(device, wire)
        self.baudrate = baudrate
        self._dtr = serialx.PinState.convert(dtr)
        self._rts = serialx.PinState.convert(rts)
        self._connection: tuple[serialx.BaseSerialTransport, _Receiver] | None = None

    @property
    def _transport(self) -> serialx.BaseSerialTransport:
        self._check()
        assert self._connection is not None
        return self._connection[0]

    async def has_modem_lines(self) -> bool:
        """Whether DTR and RTS exist here. They do not on a pty or over plain TCP."""
        if is_raw_tcp(self._device):
            return False
        transport = self._transport
        if "://" in self._device:
            return True
        try:
            pins = await transport.get_modem_pins()
        except (OSError, serialx.SerialException):
            return False
        return pins.dtr is not serialx.PinState.UNDEFINED

    async def set_baudrate(self, baudrate: int) -> None:
        """Change speed without closing the port."""
        try:
            await self._transport.reconfigure_port(baudrate=baudrate)
        except (OSError, termios.error, serialx.SerialException) as error:
            raise LinkError(device=self.name, reason=describe(error)) from error
        self.baudrate = baudrate
        self._note_link()

    @override
    def expect(self, count: int) -> None:
        """Leave the bytes with the kernel while they cross the line.

        A slow line hands them over a few at a time, and waking for each costs more
        than all else that polling does.
        """
        if self._connection is None or "://" in self._device:
            return
        transport, seconds = self._connection[0], count * _BITS_PER_BYTE / self.baudrate
        transport.pause_reading()
        asyncio.get_running_loop().call_later(
            min(seconds, _LONGEST_PAUSE_SECONDS), transport.resume_reading
        )

    def _note_link(self) -> None:
        if is_raw_tcp(self._device):
            self._wire.opened("tcp")
            return
        dtr, rts = (pin is serialx.PinState.HIGH for pin in (self._dtr, self._rts))
        self._wire.opened("serial", baudrate=self.baudrate, dtr=dtr, rts=rts)

    @override
    async def _open(self) -> None:
        self._note_link()
        receiver = _Receiver(self._on_data, self._on_lost)
        timeout = (
            _TCP_OPEN_TIMEOUT_SECONDS
            if is_raw_tcp(self._device)
            else _OPEN_TIMEOUT_SECONDS
        )
        try:
            async with asyncio.timeout(timeout):
                # serialx carries on where a port refuses to set DTR and RTS.
                transport, _ = await serialx.create_serial_connection(
                    asyncio.get_running_loop(),
                    lambda: receiver,
                    self._device,
                    self.baudrate,
                    dtr_on_open=self._dtr,
                    rts_on_open=self._rts,
                )
        except BaseException as error:
            receiver.attached = False
            # Each of serialx's back ends has errors of its own, ESPHome's above all.
            if isinstance(error, Exception):
                raise self._open_error(error) from error
            raise
        self._connection = transport, receiver

    def _open_error(self, error: Exception) -> LinkError:
        if isinstance(error, serialx.common.UnknownUriScheme):
            reason = "that kind of URL is not available"
        elif error.args[:1] in ((errno.ENOTTY,), (errno.EISDIR,)):
            reason = "it is not a serial device"
        else:
            return open_error(self._device, error)
        return InvalidAddressError(device=self.name, reason=reason)

    @override
    async def _close(self) -> None:
        if self._connection is None:
            return
        (transport, receiver), self._connection = self._connection, None
        receiver.attached = False
        transport.close()
        with suppress(OSError, serialx.SerialException):
            async with asyncio.timeout(_CLOSE_TIMEOUT_SECONDS):
                await transport.wait_closed()

    @override
    async def _write(self, data: bytes) -> None:
        transport = self._transport
        try:
            transport.write(data)
        except Exception as error:
            raise OSError(describe(error)) from error
