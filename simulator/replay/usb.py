"""A USB device with a recording's ids, descriptor and reports."""

from math import inf
from typing import override

from simulator.unit import Reply
from simulator.usb import (
    FEATURE,
    GET_DESCRIPTOR,
    GET_REPORT,
    SET_REPORT,
    STRING,
    Identity,
    Interface,
    Setup,
    StallError,
    UsbDevice,
)

from .file import Link
from .timeline import Answer, Question
from .unit import ReplayUnit

_TO_HOST = 0x80


class ReplayDevice(UsbDevice):
    """Takes data in any transfer, so it stands in for every bridge alike."""

    def __init__(self, unit: ReplayUnit, link: Link) -> None:
        self._is_hid = link.kind == "hidraw"
        descriptor = link.descriptor if self._is_hid else None
        interface = Interface(descriptor, packet_size=link.packet_size)
        maker, product, serial = link.strings
        super().__init__(
            unit, Identity(*link.ids, maker, product, serial, (interface,))
        )
        self._timeline = unit.timeline
        self._feature_set = b""

    @override
    def control(self, setup: Setup, data: bytes) -> Reply:
        kind, number = divmod(setup.value, 256)
        # hidraw puts a zero before a report with no number, as does the recording.
        zero = b"\0" if self._is_hid and not number else b""
        if setup.kind == GET_REPORT and kind == FEATURE:
            context, self._feature_set = self._feature_set, b""
            answer = self._timeline.answer(
                Question("feature", bytes([number]), context)
            )
            return _fetched(answer, slice(len(zero), len(zero) + setup.length))
        if setup.kind == GET_DESCRIPTOR and kind == STRING:
            answer = self._timeline.answer(Question("string", bytes([number])))
            if answer:
                return _fetched(answer, slice(setup.length))
        if setup.request_type & _TO_HOST:
            return super().control(setup, data)
        if self._is_hid and setup.kind == SET_REPORT and kind == FEATURE:
            self._feature_set = zero + data
        else:
            self._tell(zero + data)
        return Reply(b"")


def _fetched(answer: Answer | None, part: slice) -> Reply:
    if answer and answer.timed_out:
        return Reply(b"", inf)
    if not (answer and answer.replies):
        raise StallError
    return Reply(answer.replies[0].data[part])
