"""Modbus inside USB HID reports.

Replies carry no checksum and no number. They outlive their client, come late or
twice, and on some units each request only releases the reply to the one before.
"""

from collections.abc import Sequence
from typing import override

from ...config import Config, Host
from ...errors import BadAnswerError, LinkError, NoAnswerError
from ...links.hid import HidLink
from ..codec import Block, Reply, Request, Tunnel
from ..errors import NoModbusOverUsbError
from ..tables import blocks
from .base import FRAME_GAP, RESPONSE_TIME, Channel, now

USB_IDS = frozenset({(0x051D, 0x0003)})

_FROM_USB = 1 << 12
_WRITE_TIMEOUT = 0.5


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
    async def _ask(self, block: Block, timeout: float) -> Sequence[int]:
        request = Request.read(self._unit_id, block)
        self._link.discard()
        try:
            reply = await self._exchange(request, request, timeout)
        except BadAnswerError:
            # If the unit is one behind, this releases the reply. It must follow at
            # once: another task's request would release it in vain.
            reply = await self._exchange(request, request, timeout)
        return reply.accepted()

    @override
    async def _tell(self, address: int, words: Sequence[int]) -> None:
        request = Request.write(self._unit_id, address, words)
        self._link.discard()
        try:
            reply = await self._exchange(request, request, _WRITE_TIMEOUT)
        except (BadAnswerError, NoAnswerError):
            # A harmless read releases an acknowledgement that is held back.
            nudge = Request.read(self._unit_id, blocks.VERIFICATION)
            reply = await self._exchange(nudge, request, _WRITE_TIMEOUT)
        reply.accepted()

    async def _exchange(self, sent: Request, awaited: Request, timeout: float) -> Reply:
        """Send one request, and listen until the line is quiet after the reply."""
        tunnel = self._tunnel
        await self._link.write(tunnel.wrap(sent))
        deadline = limit = now() + timeout
        answer, stale = None, False
        while now() < deadline and (report := await self._link.read(deadline - now())):
            if (payload := tunnel.unwrap(report)) is None:
                continue
            if (reply := awaited.parse(payload)) is None:
                stale = True
            elif answer in (None, reply):
                answer = reply
            else:
                raise BadAnswerError(reason="one request got two different replies")
            wait = RESPONSE_TIME if answer is None else FRAME_GAP
            deadline = min(now() + wait, limit + FRAME_GAP)
        if answer is not None:
            return answer
        if stale:
            raise BadAnswerError(reason="it belongs to another request")
        raise NoAnswerError(device=self._config.name)
