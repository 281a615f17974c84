"""Modbus RTU and Modbus TCP, on a connection that others may share."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import override

from modbus_connection import (
    ClientClosedError,
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusConnectionError,
    ModbusError,
    ModbusExceptionError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusUnit,
)
from modbus_connection.tmodbus import ModbusConnection

from ....config import Config, Host
from ....errors import BadAnswerError, LinkError, NoAnswerError, UpsError
from ....links.address import is_raw_tcp, split_host
from ....links.link import describe, open_error
from ..codec import Block, Request
from ..errors import ExceptionReplyError
from .base import FRAME_GAP_SECONDS, Channel

BAUDRATE = 9600

_FROM_SERIAL, _FROM_SLOT, _FROM_ETHERNET = 1 << 14, 1 << 15, 1 << 17

_OPEN_TIMEOUT_SECONDS = 10.0
_TCP_OPEN_TIMEOUT_SECONDS = 3.0
_OPEN_POLL_SECONDS = 0.02
_CLOSE_TIMEOUT_SECONDS = 3.0
# tmodbus 0.6 returns from closing a port before the port is free to be opened again.
_PORT_RELEASE_SECONDS = 0.1
# Fixed, however quick the reads are. After a "busy" reply, which means that nothing was
# done, tmodbus sends a write once more within this time.
_WRITE_TIMEOUT_SECONDS = 2.0
_GRACE_SECONDS = 0.5

type Params = ModbusSerialParams | ModbusTcpParams


@asynccontextmanager
async def _own_unit(params: Params, unit_id: int) -> AsyncIterator[ModbusUnit]:
    connection = ModbusConnection(params)
    try:
        yield connection.for_unit(unit_id)
    finally:
        await connection.close()


class _LibraryChannel(Channel):
    """The library opens the link whenever a request finds it closed."""

    def __init__(
        self, config: Config, unit_id: int, host: Host, params: Params
    ) -> None:
        super().__init__(config, unit_id)
        self._params = params
        self._acquire_unit = host.modbus or _own_unit
        self._wire = host.wire
        self._open_timeout = (
            _TCP_OPEN_TIMEOUT_SECONDS
            if is_raw_tcp(config.device)
            else _OPEN_TIMEOUT_SECONDS
        )
        self._exit_stack = AsyncExitStack()
        self._open_unit: ModbusUnit | None = None
        self._teardowns: set[asyncio.Task[None]] = set()

    @property
    def _unit(self) -> ModbusUnit:
        if self._open_unit is None:
            raise LinkError(device=self._config.name, reason="it is not open")
        return self._open_unit

    @override
    async def _open(self) -> None:
        if self._open_unit is not None:
            return
        self._note_link()
        try:
            lease = self._acquire_unit(self._params, self._unit_id)
            unit = self._open_unit = await self._exit_stack.enter_async_context(lease)
        except UpsError:
            raise
        except Exception as error:
            # Home Assistant's own error, if others use the port with other settings.
            raise open_error(self._config.device, error) from error
        # Our own pacing cannot see the requests of others on the same line.
        unit.set_message_spacing(FRAME_GAP_SECONDS)
        unit.require_timeout(self._open_timeout)

    def _note_link(self) -> None:
        """Say how frames are wrapped: the library hands them over without that."""
        if isinstance(self._params, ModbusTcpParams):
            self._wire.opened("tcp", framing="modbus_tcp")
        elif is_raw_tcp(self._config.device):
            self._wire.opened("tcp", framing="modbus_rtu")
        else:
            speed = self._params.baudrate
            self._wire.opened("serial", baudrate=speed, framing="modbus_rtu")

    @override
    async def close(self) -> None:
        unit, self._open_unit = self._open_unit, None
        if unit is None:
            return
        was_connected = unit.connected
        unit.set_message_spacing(0)
        unit.require_timeout(None)
        # Others go on using a shared connection, so a dead one is disconnected.
        dead = was_connected and self._failures
        await self._tear_down(unit if dead else None, self._exit_stack.pop_all())
        if was_connected and not unit.connected:
            await asyncio.sleep(_PORT_RELEASE_SECONDS)

    async def _tear_down(self, unit: ModbusUnit | None, lease: AsyncExitStack) -> None:
        """Disconnect and release the unit, in a task that nothing cancels.

        The library forgets its port and then waits for a request on its way. Cancelled
        in between, it would keep the port open and locked for good.
        """

        async def run() -> None:
            with suppress(ModbusError, OSError):
                async with lease:
                    if unit is not None:
                        await unit.disconnect()

        self._teardowns.add(task := asyncio.create_task(run()))
        task.add_done_callback(self._teardowns.remove)
        await asyncio.wait([task], timeout=_CLOSE_TIMEOUT_SECONDS)

    @override
    async def _send_read(self, block: Block, timeout: float) -> Sequence[int]:
        unit = self._unit
        if self._failures and self._failures % 2 == 0 and unit.connected:
            # The peer may be gone, or the library waits for the end of a bad frame.
            await self._tear_down(unit, AsyncExitStack())
            await asyncio.sleep(_PORT_RELEASE_SECONDS)
        task = asyncio.create_task(self._read(unit, block, timeout))
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            # Wait for the reply, or the line's next user would receive it.
            opening = 0 if unit.connected else self._open_timeout
            await asyncio.wait([task], timeout=opening + _GRACE_SECONDS)
            raise
        finally:
            task.cancel()
        error = task.exception()
        if error and isinstance(error.__cause__, ClientClosedError):
            # Its owner has closed the connection, so the next attempt needs another.
            await self.close()
            await self._open()
        return task.result()

    async def _read(
        self, unit: ModbusUnit, block: Block, timeout: float
    ) -> Sequence[int]:
        """Start the timeout only once the link is open.

        Time spent on opening is not the unit's silence. And asyncio logs an error if
        the library fails to connect after the call that asked for it was cancelled.
        """
        request = Request.read(self._unit_id, block)
        call = unit.read_holding_registers(block.address, block.count)
        if unit.connected:
            return await self._exchange(request, call, timeout)
        task = asyncio.create_task(call)
        try:
            if await self._opening_times_out(unit, task):
                raise open_error(self._config.device, TimeoutError())
            return await self._exchange(request, task, timeout)
        finally:
            task.cancel()

    async def _opening_times_out(
        self, unit: ModbusUnit, call: asyncio.Task[list[int]]
    ) -> bool:
        """Wait until the link is open or the call that opens it has ended."""
        with suppress(TimeoutError):
            async with asyncio.timeout(self._open_timeout + _GRACE_SECONDS):
                while not (unit.connected or call.done()):
                    await asyncio.wait([call], timeout=_OPEN_POLL_SECONDS)
            return call.done() and isinstance(call.exception(), TimeoutError)
        return True

    @override
    async def _send_write(self, address: int, words: Sequence[int]) -> None:
        request = Request.write(self._unit_id, address, words)
        call = self._unit.write_registers(address, list(words))
        await self._exchange(request, call, _WRITE_TIMEOUT_SECONDS)

    async def _exchange(
        self, request: Request, call: Awaitable[list[int] | None], timeout: float
    ) -> Sequence[int]:
        """Await the library's call, with our errors and a record for diagnostics."""
        self._wire.sent(request.frame)
        try:
            async with asyncio.timeout(timeout):
                words = await call or []
        except (TimeoutError, GatewayPathUnavailableError, GatewayTargetError) as error:
            raise NoAnswerError(device=self._config.name) from error
        except ModbusExceptionError as error:
            code = int(error.exception_code or 0)
            self._wire.received(request.refusal(code))
            raise ExceptionReplyError(code) from error
        except (ModbusConnectionError, OSError) as error:
            raise self._link_error(error) from error
        except ModbusError as error:
            raise BadAnswerError(reason=describe(error)) from error
        self._wire.received(request.reply(words))
        return words

    def _link_error(self, error: BaseException) -> LinkError:
        """Dig out the system's error, which the libraries wrap twice."""
        while not isinstance(error, OSError) and error.__cause__:
            error = error.__cause__
        if isinstance(error, OSError):
            return open_error(self._config.device, error)
        return LinkError(device=self._config.name, reason=describe(error).rstrip("."))


class RtuChannel(_LibraryChannel):
    """The serial port, directly or through a serial server."""

    checksummed = True
    sources = (_FROM_SERIAL,)
    _probe_timeouts = (0.45, 0.85)

    def __init__(self, config: Config, unit_id: int, host: Host) -> None:
        baudrate = config.baudrate or BAUDRATE
        params = ModbusSerialParams(device=config.device, baudrate=baudrate)
        super().__init__(config, unit_id, host, params)


class TcpChannel(_LibraryChannel):
    """The built-in port, a network card, or a gateway to the serial port."""

    sources = (_FROM_ETHERNET, _FROM_SLOT, _FROM_SERIAL)
    _probe_timeouts = (2.0, 1.0)

    def __init__(self, config: Config, unit_id: int, host: Host) -> None:
        name, port = split_host(config.device)
        super().__init__(config, unit_id, host, ModbusTcpParams(host=name, port=port))
