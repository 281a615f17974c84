"""A USB HID device, through Linux's hidraw."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import errno
from functools import partial
from typing import override

from ..errors import NoAnswerError
from . import hidraw
from .hid_without_node import UsbfsReports, UsbUnboundError, restore_node
from .hidraw import HidrawNode
from .link import Link, describe
from .threads import open_in_thread
from .usb import UsbDevice
from .wire import Kind, WireLog

_UNPLUGGED = "the device was unplugged"
_GONE = (errno.ENODEV, errno.ESHUTDOWN, errno.ENXIO)
_LARGEST_PACKET_BYTES = 64

type Hook = Callable[[], None]
type _Node = HidrawNode | UsbfsReports


class HidLink(Link):
    """Looks its device up at every open, so a new node number does no harm."""

    def __init__(
        self,
        device: str,
        wire: WireLog,
        *,
        trust_serial: bool = False,
        guest: bool = False,
        features_suffice: bool = False,
    ) -> None:
        """Be a `guest` on a node that another link of this program has locked.

        If `features_suffice`, a device to which Linux gives no node is opened too.
        Nothing can then be written to it, and it pushes no input reports.
        """
        super().__init__(device, wire)
        self.found: UsbDevice | None = None
        """The device as it was at the latest open."""
        self._trust_serial = trust_serial
        self._guest = guest
        self._features_suffice = features_suffice
        self._node: _Node | None = None
        self._turn = asyncio.Lock()
        """Held while a thread is in a transfer, so a hung unit ties up only one."""

    async def get_feature(self, number: int, length: int) -> bytes | None:
        """Fetch a feature report, number in front, or None if the device stalls it.

        `length` counts the number. A device that hangs raises `NoAnswerError`.
        """
        try:
            report = await self._transfer(partial(_get_feature, number, length))
        except NoAnswerError:
            self._wire.note(Kind.FEATURE_TIMEOUT, bytes([number]))
            raise
        self._wire.note(Kind.FEATURE, bytes([number]) + (report or b""))
        return report

    async def set_feature(self, report: bytes, on_turn: Hook | None = None) -> bool:
        """Send a feature report, number in front. False if the device stalls it.

        `on_turn` is called as it goes out, which on a slow unit may be much later.
        """

        def send(node: _Node) -> bool:
            node.set_feature(report)
            return True

        self._wire.note(Kind.SET_FEATURE, report)
        return bool(await self._transfer(send, on_turn))

    @override
    async def _write(self, data: bytes) -> None:
        def send(node: _Node) -> None:
            assert isinstance(node, HidrawNode)
            node.write(data)

        # After a stall or a timeout, only the reply tells whether it arrived.
        with suppress(NoAnswerError):
            await self._transfer(send)

    async def _transfer[T](
        self, transfer: Callable[[_Node], T], on_turn: Hook | None = None
    ) -> T | None:
        """Return None if the device stalls. Only its unplugging ends the link."""
        await self._turn.acquire()
        if (node := self._node) is None or not self.is_open:
            self._turn.release()
            self._check()
        assert node is not None
        if on_turn is not None:
            on_turn()

        def attempt() -> T | OSError:
            try:
                return transfer(node)
            except OSError as error:
                return error

        # A transfer cannot be cancelled, so the turn ends with it, not with its caller.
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

    def _find_and_open(self) -> _Node:
        found = hidraw.find_device(self._device, trust_serial=self._trust_serial)
        found = restore_node(found)
        node: _Node
        if not found.lacks_hidraw:
            node = HidrawNode(found, shared=self._guest)
        elif self._features_suffice:
            node = UsbfsReports(found)
        else:
            raise UsbUnboundError(device=self.name)
        self.found = node.device
        # Only now: a unit that is locked may be another with the same serial number.
        self._device = found.address.url
        return node

    @override
    async def _open(self) -> None:
        self._node = node = await open_in_thread(self._find_and_open)
        self._wire.opened_usb("hidraw", node.device)
        if isinstance(node, HidrawNode):
            asyncio.get_running_loop().add_reader(node, self._on_readable, node)

    def _on_readable(self, node: HidrawNode) -> None:
        reason = _UNPLUGGED
        try:
            report = node.read()
        except BlockingIOError:
            return
        except OSError as error:
            report, reason = b"", describe(error)
        if report:
            self._on_data(report)
        else:
            asyncio.get_running_loop().remove_reader(node)
            self._on_lost(reason)

    @override
    async def _close(self) -> None:
        if self._node is not None:
            node, self._node = self._node, None
            if isinstance(node, HidrawNode):
                asyncio.get_running_loop().remove_reader(node)
            await asyncio.shield(self._close_in_turn(node))

    async def _close_in_turn(self, node: _Node) -> None:
        async with self._turn:
            await asyncio.to_thread(node.close)


def _get_feature(number: int, length: int, node: _Node) -> bytes:
    try:
        return node.get_feature(number, length)
    except OSError as error:
        if error.errno != errno.EOVERFLOW:
            raise
    # Some Back-UPS send more than they declare.
    return node.get_feature(number, length + _LARGEST_PACKET_BYTES)
