"""A unit that answers from a recording."""

import struct
from typing import override

from simulator.apc.links import crc
from simulator.unit import Reply, Unit

from .file import Link
from .timeline import Question, Timeline, selected_module

_HEARD_BYTES = 8192
_MODBUS_TCP_HEADER_BYTES = 6
_BITS_PER_BYTE = 10
_REPEAT_SECONDS = 1.0
_RECENT_SECONDS = 10.0


class ReplayUnit(Unit):
    """Stands still at a position, or with `playing`, moves on from it in real time.

    It knows a request by its bytes, so it needs no parser. One that is not in the
    recording gets no answer, and no command has any effect.
    """

    def __init__(self, link: Link, position: float, *, playing: bool) -> None:
        super().__init__()
        self.baudrate = link.baudrate
        self.timeline = Timeline(link.transfers, position)
        self.playing = playing
        self._link = link
        self._answered = self.timeline.requests
        self._lengths = sorted({len(each) for each in self._answered}, reverse=True)
        self._heard = self._module = b""
        self._repeated_at = 0.0

    @override
    def receive(self, data: bytes) -> list[Reply]:
        replies = []
        # A write that is a request as a whole may begin with another, which it is not.
        whole = data in self._answered
        for piece in [data] if whole else (bytes([byte]) for byte in data):
            self._heard = self._heard[-_HEARD_BYTES:] + piece
            endings = (self._heard[-length:] for length in self._lengths)
            request = next((each for each in endings if each in self._answered), b"")
            # One that was never answered may be only the start of another.
            if self._answered.get(request):
                before, self._heard = self._heard[: -len(request)], b""
                replies += self._answer(request, before)
        return replies

    @override
    def restart(self) -> None:
        self._heard = self._module = b""

    @override
    def advance(self, seconds: float) -> list[Reply]:
        self.now += seconds
        timeline, start = self.timeline, self.timeline.position
        if self.playing:
            timeline.advance(seconds)
            return list(map(Reply, timeline.unasked_between(start, timeline.position)))
        if (
            self._link.kind != "hidraw"
            or self.now < self._repeated_at + _REPEAT_SECONDS
        ):
            return []
        # Some USB units cannot be asked, so the latest of each report comes again.
        self._repeated_at = self.now
        recent = timeline.unasked_between(start - _RECENT_SECONDS, start)
        return list(map(Reply, {report[:1]: report for report in recent}.values()))

    def _answer(self, request: bytes, before: bytes) -> list[Reply]:
        self.record(request)
        if (selected := selected_module(request)) is not None:
            self._module = selected
        answer = self.timeline.answer(Question(">", request, self._module))
        # The recorded delay includes the request's time on the line, which has passed.
        passed = len(request) * _BITS_PER_BYTE / self.baudrate
        return [
            Reply(self._framed(each.data, before), max(each.delay - passed, 0))
            for each in (answer.replies if answer else ())
        ]

    def _framed(self, reply: bytes, before_request: bytes) -> bytes:
        """Add what the Modbus library had taken off before the reply was recorded."""
        if self._link.framing == "modbus_rtu":
            return reply + crc(reply)
        if self._link.framing == "modbus_tcp":
            transaction = before_request[-_MODBUS_TCP_HEADER_BYTES:][:2]
            return transaction + struct.pack(">HH", 0, len(reply) & 0xFFFF) + reply
        return reply
