"""Modbus inside USB HID reports.

Replies carry no checksum and no number. They can be left over from an earlier client,
come late or twice, and on some units each request only releases the reply to an earlier
one.
"""

from collections import deque
from collections.abc import Sequence
from typing import override

from ....config import Config, Host
from ....driver.clock import now
from ....errors import BadAnswerError, LinkError, NoAnswerError
from ....links.hid import HidLink
from ..codec import Block, Reply, Request, Tunnel
from ..errors import NoModbusOverUsbError
from ..tables import blocks
from .base import FRAME_GAP_SECONDS, MAX_RESPONSE_SECONDS, Channel

USB_IDS = frozenset({(0x051D, 0x0003)})

_FROM_USB = 1 << 12
_WRITE_TIMEOUT_SECONDS = 0.5
_MAX_LAG_REQUESTS = 4


class UsbChannel(Channel):
    """The USB port. It is never reset, which would silence it for minutes."""

    sources = (_FROM_USB,)
    _probe_timeouts = (0.7, 0.9, 1.2)
    # The gap has passed already, in listening for a second reply.
    _frame_gap = 0.0
    # Replies have come again 0.9 s later, and one write's must not answer the next.
    _write_spacing = 1.0
    _reopens = False

    def __init__(self, config: Config, unit_id: int, host: Host) -> None:
        super().__init__(config, unit_id)
        self._link = HidLink(config.device, host.wire, trust_serial=True)
        self._found: Tunnel | None = None
        self._lag = 0
        """By how many requests the replies were last seen to lag."""
        self._recent: deque[Request] = deque(maxlen=_MAX_LAG_REQUESTS)

    @property
    def _tunnel(self) -> Tunnel:
        if self._found is None:
            raise LinkError(device=self._config.name, reason="it is not open")
        return self._found

    @override
    async def _open(self) -> None:
        self._found = None
        await self._link.open()
        device = self._link.found
        if device and (device.address.vendor, device.address.product) in USB_IDS:
            self._found = Tunnel.find(device.descriptor)
        if self._found is None:
            raise NoModbusOverUsbError(device=self._config.name)

    @override
    async def close(self) -> None:
        self._found = None
        await self._link.close()

    @override
    async def _send_read(self, block: Block, timeout: float) -> Sequence[int]:
        """Repeat the request until the reply can only be to one of these repeats.

        They follow each other at once: another task's request would take the reply.
        """
        request = Request.read(self._unit_id, block)
        # The reply to an earlier read of the same block would pass for a fresh one.
        stale = self._lag if request in self._recent else 0
        self._link.discard()
        for sent in range(_MAX_LAG_REQUESTS + 1):
            reply = await self._exchange(request, request, timeout, sent < self._lag)
            if reply and sent >= stale:
                self._lag = sent
                return reply.accepted()
        self._lag = _MAX_LAG_REQUESTS
        raise BadAnswerError(reason="it belongs to another request")

    @override
    async def _send_write(self, address: int, words: Sequence[int]) -> None:
        request = Request.write(self._unit_id, address, words)
        # Harmless reads release an acknowledgement that is held back.
        flush_reads = [Request.read(self._unit_id, blocks.VERIFICATION)] * (
            self._lag + 1
        )
        self._link.discard()
        for sent in (request, *flush_reads):
            try:
                reply = await self._exchange(sent, request, _WRITE_TIMEOUT_SECONDS)
            except (NoAnswerError, BadAnswerError):
                continue
            if reply:
                reply.accepted()
                return
        raise NoAnswerError(device=self._config.name)

    async def _exchange(
        self,
        sent: Request,
        awaited: Request,
        timeout: float,
        expect_stale: bool = False,
    ) -> Reply | None:
        """Send one request, and listen until the line is quiet after the reply.

        The result is None if only other replies came. With `expect_stale`, the wait
        after such a reply is short.
        """
        tunnel = self._tunnel
        self._recent.append(sent)
        await self._link.write(tunnel.wrap(sent))
        deadline = limit = now() + timeout
        answer, heard = None, False
        while now() < deadline and (report := await self._link.read(deadline - now())):
            if (payload := tunnel.unwrap(report)) is None:
                continue
            heard, reply = True, awaited.parse(payload)
            if answer and reply and answer != reply:
                raise BadAnswerError(reason="one request got two different replies")
            answer = answer or reply
            wait = FRAME_GAP_SECONDS if answer or expect_stale else MAX_RESPONSE_SECONDS
            deadline = min(now() + wait, limit + FRAME_GAP_SECONDS)
        if not heard:
            raise NoAnswerError(device=self._config.name)
        return answer
