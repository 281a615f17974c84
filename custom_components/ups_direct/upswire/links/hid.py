"""A USB HID device, through Linux's hidraw."""

import asyncio
from collections.abc import Callable
import errno
from io import FileIO
from typing import override

from ..errors import NoAnswerError
from . import hidraw
from .link import Link, describe
from .usb import UsbDevice
from .wire import Kind, WireLog

_REPORT_LIMIT = 4096
_UNPLUGGED = "the device was unplugged"
_GONE = (errno.ENODEV, errno.ESHUTDOWN, errno.ENXIO)

type Hook = Callable[[], None]


class HidLink(Link):
    """Looks its device up at every open, so a new node number does no harm."""

    def __init__(
        self,
        device: str,
        wire: WireLog,
        *,
        trust_serial: bool = False,
        guest: bool = False,
    ) -> None:
        """Be a `guest` on a node that another link of this program has locked."""
        super().__init__(device, wire)
        self.found: UsbDevice | None = None
        """The device as it was at the latest open."""
        self._trust_serial = trust_serial
        self._guest = guest
        self._file: FileIO | None = None
        self._turn = asyncio.Lock()
        """Held while a thread is in an ioctl, so a hung unit ties up only one."""

    async def get_feature(self, number: int, length: int) -> bytes | None:
        """Fetch a feature report, number in front, or None if the device stalls it.

        `length` counts the number. A device that hangs raises `NoAnswerError`.
        """
        try:
            report = await self._control(
                lambda fd: hidraw.get_feature(fd, number, length)
            )
        except NoAnswerError:
            self._wire.note(Kind.FEATURE_TIMEOUT, bytes([number]))
            raise
        self._wire.note(Kind.FEATURE, bytes([number]) + (report or b""))
        return report

    async def set_feature(self, report: bytes, on_turn: Hook | None = None) -> bool:
        """Send a feature report, number in front. False if the device stalls it.

        `on_turn` is called as it goes out, which on a slow unit may be much later.
        """

        def send(descriptor: int) -> bool:
            hidraw.set_feature(descriptor, report)
            return True

        self._wire.note(Kind.SET_FEATURE, report)
        return bool(await self._control(send, on_turn))

    async def _control[T](
        self, transfer: Callable[[int], T], on_turn: Hook | None = None
    ) -> T | None:
        await self._turn.acquire()
        if (file := self._file) is None or not self.is_open:
            self._turn.release()
            self._check()
        assert file is not None
        if on_turn is not None:
            on_turn()

        def attempt() -> T | OSError:
            try:
                return transfer(file.fileno())
            except OSError as error:
                return error

        # An ioctl cannot be cancelled, so the turn ends with it, not with its caller.
        job = asyncio.get_running_loop().run_in_executor(None, attempt)
        job.add_done_callback(lambda _: self._turn.release())
        if not isinstance(result := await asyncio.shield(job), OSError):
            return result
        if result.errno == errno.ETIMEDOUT:
            raise NoAnswerError(device=self.name)
        if result.errno in _GONE:
            self._on_lost(_UNPLUGGED)
        self._check()
        return None

    def _find_and_open(self) -> FileIO:
        self.found = hidraw.find_device(self._device, trust_serial=self._trust_serial)
        opener = hidraw.open_shared if self._guest else hidraw.open_node
        try:
            # A file object, unlike a bare descriptor, closes if the caller is gone.
            file = FileIO(opener(self.found.node), "r+")
        except OSError as error:
            raise hidraw.explain(self.found, error) from error
        # Only now: a unit that is locked may be another with the same serial number.
        self._device = self.found.address.url
        return file

    @override
    async def _open(self) -> None:
        self._file = file = await asyncio.to_thread(self._find_and_open)
        assert self.found is not None
        self._wire.opened_usb("hidraw", self.found)
        asyncio.get_running_loop().add_reader(file, self._on_readable, file)

    def _on_readable(self, file: FileIO) -> None:
        reason = _UNPLUGGED
        try:
            report: bytes | None = file.read(_REPORT_LIMIT)
        except OSError as error:
            report, reason = b"", describe(error)
        if report:
            self._on_data(report)
        elif report is not None:
            asyncio.get_running_loop().remove_reader(file)
            self._on_lost(reason)

    @override
    async def _close(self) -> None:
        if self._file is not None:
            file, self._file = self._file, None
            asyncio.get_running_loop().remove_reader(file)
            async with self._turn:
                await asyncio.to_thread(file.close)

    @override
    async def _write(self, data: bytes) -> None:
        assert self._file is not None
        # A write to hidraw waits for the USB transfer, whatever O_NONBLOCK says.
        try:
            await asyncio.to_thread(self._file.write, data)
        except ValueError as error:
            raise OSError("it was closed") from error
