"""A USB HID device, through Linux's hidraw."""

import asyncio
from io import FileIO
from typing import override

from . import hidraw
from .link import Link, describe, open_error
from .wire import WireLog

_REPORT_LIMIT = 4096


class HidLink(Link):
    """Looks its device up at every open, so a new node number does no harm."""

    def __init__(
        self, device: str, wire: WireLog, *, trust_serial: bool = False
    ) -> None:
        super().__init__(device, wire)
        self.found: hidraw.HidDevice | None = None
        """The device as it was at the latest open."""
        self._trust_serial = trust_serial
        self._file: FileIO | None = None

    def _find_and_open(self) -> FileIO:
        self.found = hidraw.find_device(self._device, trust_serial=self._trust_serial)
        self._device = self.found.address.url
        try:
            # A file object, unlike a bare descriptor, closes if the caller is gone.
            return FileIO(hidraw.open_node(self.found.node), "r+")
        except OSError as error:
            raise open_error(self.found.node, error) from error

    @override
    async def _open(self) -> None:
        self._file = file = await asyncio.to_thread(self._find_and_open)
        asyncio.get_running_loop().add_reader(file, self._on_readable, file)

    def _on_readable(self, file: FileIO) -> None:
        reason = "the device was unplugged"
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
            await asyncio.to_thread(file.close)

    @override
    async def _write(self, data: bytes) -> None:
        assert self._file is not None
        # A write to hidraw waits for the USB transfer, whatever O_NONBLOCK says.
        try:
            await asyncio.to_thread(self._file.write, data)
        except ValueError as error:
            raise OSError("it was closed") from error
