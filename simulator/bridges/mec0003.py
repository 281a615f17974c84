"""The bridge whose commands are the indexes of string descriptors."""

from typing import override

from simulator.unit import Reply, Unit
from simulator.usb import (
    ENGLISH,
    GET_DESCRIPTOR,
    STRING,
    Identity,
    Interface,
    Setup,
    UsbDevice,
    string_descriptor,
)

from .megatec import vendor_reports

_STATUS, _CHARGE, _FIRST_SHUTDOWN = 0x03, 0xF3, 0x10
_REQUESTS = {
    _STATUS: b"Q1",
    0x04: b"T",
    0x05: b"TL",
    0x07: b"Q",
    0x0A: b"C",
    0x0B: b"C",
    0x0C: b"I",
    0x0D: b"F",
}
_DELAYS = (".5", ".6", ".7", ".8", ".9", *(f"{n:02}" for n in range(1, 11)))
_NO_ACK = b"UPS No Ack"
_NO_DATA = b"(000.0 000.0 000.0 000 00.0 0.00 00.0 00000000\r"


class Mec0003(UsbDevice):
    """Locks up on a large request, as some do, and wants the language 0x0409.

    Sources differ on which indexes bring the output back, so here none does.
    """

    def __init__(
        self,
        unit: Unit,
        ids: tuple[int, int] = (1, 0),
        *,
        needs_warm_up: bool = False,
        needs_interrupt_read: bool = False,
    ) -> None:
        interfaces = (Interface(vendor_reports(8, 8)),)
        super().__init__(unit, Identity(*ids, "MEC", "MEC0003", "", interfaces))
        self.needs_warm_up = needs_warm_up
        """Whether the status is zeros until indexes 0, 0 and 1 have been read."""
        self.needs_interrupt_read = needs_interrupt_read
        """Whether it is zeros unless the interrupt endpoint was read just before."""
        self.largest_request = 102
        """In bytes. The units that NUT reads as `krauler` take its 255."""
        self.indexes: list[int] = []
        """The latest indexes read."""
        self._warm = self._polled = False

    @override
    def reset(self) -> None:
        super().reset()
        self._warm = self._polled = False

    @override
    def on_read(self) -> None:
        self._polled = True

    @override
    def control(self, setup: Setup, data: bytes) -> Reply:
        kind, index = divmod(setup.value, 256)
        if setup.kind != GET_DESCRIPTOR or kind != STRING:
            return super().control(setup, data)
        self.indexes = [*self.indexes[-999:], index]
        self._warm |= self.indexes[-3:] == [0, 0, 1]
        if index < _STATUS:
            return super().control(setup, data)
        if setup.length > self.largest_request:
            self.violations.append(f"asked for {setup.length} bytes")
            self.hung = True
        text = self._answer(index) if setup.target == ENGLISH else _NO_ACK
        descriptor = string_descriptor(text.decode("latin-1"))
        return Reply(descriptor[: setup.length], len(text) * 10 / self.unit.baudrate)

    def _answer(self, index: int) -> bytes:
        polled, self._polled = self._polled, False
        if index == _STATUS and (
            (self.needs_warm_up and not self._warm)
            or (self.needs_interrupt_read and not polled)
        ):
            return _NO_DATA
        request = _REQUESTS.get(index)
        if index >= _FIRST_SHUTDOWN and index != _CHARGE:
            self.violations.append(f"read index {index:#04x}, which cuts the output")
            request = f"S{_DELAYS[index // 16 - 1]}R0000".encode()
        if request is None:
            return _NO_ACK
        if request == b"C" and getattr(self.unit, "testing", False):
            request = b"CT"
        answer = b"".join(each.data for each in self.unit.receive(request + b"\r"))
        return answer if answer[:1] in (b"(", b"#") else _NO_ACK
