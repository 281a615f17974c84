"""XCP over USB: a control transfer for each frame, and a stream of packets back."""

from typing import override

from simulator.unit import Reply, Unit
from simulator.usb import Identity, Setup, UsbDevice, ended_short

_POWERWARE = (0x0592, 0x0002)
_SET_DESCRIPTOR = (0x00, 0x07, 0x0304, 0)
_VENDOR_REQUEST = (0x42, 0x0D, 0, 0)
_START, _STATUS_BLOCK = 0xAB, 0x03
_PACKET_BYTES = 8


class PowerwareUsb(UsbDevice):
    """An XCP unit's USB port. No driver binds to it, and packets ignore frames.

    With other `ids` (06da:0002, 03f0:1f01, 03f0:1f02) it takes a vendor's request.
    """

    grain = 1

    def __init__(self, unit: Unit, ids: tuple[int, int] = _POWERWARE) -> None:
        super().__init__(unit, Identity(*ids, "Powerware", "Powerware UPS"))
        self.stray = b"\0\0"
        """What follows the checksum of a status block, as on the 3105."""
        self.empty_reads = True
        """Whether an empty packet follows every fifth, as from an X-Slot card."""
        self._request = _SET_DESCRIPTOR if ids == _POWERWARE else _VENDOR_REQUEST

    @override
    def control(self, setup: Setup, data: bytes) -> Reply:
        if setup[:4] != self._request:
            return super().control(setup, data)
        if len(data) < 4 or data[0] != _START or data[1] + 3 != len(data):
            self.violations.append(f"sent other than one whole frame: {data.hex()}")
        elif replies := self.unit.receive(data):
            stream = b"".join(each.data for each in replies)
            stray = self.stray if stream[1] == _STATUS_BLOCK else b""
            self.outbox.append(Reply(stream + stray, replies[0].delay))
        return Reply(b"")

    @override
    def reports(self, data: bytes) -> list[bytes]:
        packets = []
        for number, packet in enumerate(ended_short(data, _PACKET_BYTES), 1):
            packets.append(packet)
            if self.empty_reads and number % 5 == 0:
                packets.append(b"")
        return packets

    @override
    def report_time(self, report: bytes) -> float:
        return 0.016
