"""What Linux's driver usbhid takes of a device: which interfaces, and which reports.

tests/e2e/kernel/test_stand_in.py checks these rules against a real kernel.
"""

from collections import Counter
from collections.abc import Iterator

from simulator.usb import Identity

_IGNORED_IDS = {(0x0D9F, 0x0002), (0x04B4, 0x5500)}
"""The power devices on the kernel's list of devices that it leaves to other drivers."""

_MAX_DESCRIPTOR_BYTES = 4096
_MAX_FIELD_BITS = 256
_MAX_SAVED_STATES = 4

_INPUT, _OUTPUT, _COLLECTION, _FEATURE, _END_COLLECTION = range(0x80, 0xD0, 16)
_MINIMUM, _MAXIMUM = 0x14, 0x24
_SIZE, _REPORT_ID, _COUNT, _PUSH, _POP = range(0x74, 0xC4, 16)
_KIND_BITS, _GLOBAL = 0x0C, 0x04
_LONG_ITEM = 0xF0


class RefusedDescriptorError(Exception):
    """The kernel cannot parse a report descriptor, and so makes no hidraw node."""


def takes(identity: Identity, number: int) -> bool:
    """Tell whether usbhid becomes the driver of an interface."""
    interface = identity.interfaces[number]
    return (
        interface.report_descriptor is not None
        and len(interface.report_descriptor) <= _MAX_DESCRIPTOR_BYTES
        and bool(interface.in_endpoint)
        and (identity.vendor_id, identity.product_id) not in _IGNORED_IDS
    )


class InputFilter:
    """Joins packets into input reports, and drops those that were not declared so."""

    def __init__(self, descriptor: bytes, packet_size: int) -> None:
        """Raise `RefusedDescriptorError` where the kernel would."""
        self._lengths = _input_lengths(descriptor)
        self._longest = max(self._lengths.values(), default=0)
        self._packet_size = packet_size
        self._received = b""

    def feed(self, packet: bytes) -> bytes | None:
        """Take a packet, and return the report that it completes, if any is let in."""
        self._received += packet
        if len(packet) == self._packet_size and len(self._received) < self._longest:
            return None
        report, self._received = self._received, b""
        if not report:
            return None
        declared = self._lengths.get(report[0] if any(self._lengths) else 0)
        fits = declared is not None and declared <= len(report) <= self._longest
        return report if fits else None


def _input_lengths(descriptor: bytes) -> dict[int, int]:
    """Return the bytes of each input report by its id, counting an id that is sent."""
    bits = Counter[int]()
    state: dict[int, bytes] = {}
    saved: list[dict[int, bytes]] = []
    depth = 0

    def number(tag: int, *, signed: bool = False) -> int:
        return int.from_bytes(state.get(tag, b""), "little", signed=signed)

    for tag, data in _items(descriptor):
        if tag == _PUSH:
            _require(len(saved) < _MAX_SAVED_STATES)
            saved.append(dict(state))
        elif tag == _POP:
            _require(bool(saved))
            state = saved.pop()
        elif tag & _KIND_BITS == _GLOBAL:
            state[tag] = data
            _require(tag < _PUSH and number(_SIZE) <= _MAX_FIELD_BITS)
            _require(tag != _REPORT_ID or 0 < number(tag) < 256)
        elif tag in (_COLLECTION, _END_COLLECTION):
            depth += 1 if tag == _COLLECTION else -1
            _require(depth >= 0)
        elif tag in (_INPUT, _OUTPUT, _FEATURE):
            minimum = number(_MINIMUM, signed=True)
            _require(minimum <= number(_MAXIMUM, signed=minimum < 0))
            if tag == _INPUT:
                bits[number(_REPORT_ID)] += number(_SIZE) * number(_COUNT)
    _require(depth == 0)
    return {id_: (size + 7) // 8 + bool(id_) for id_, size in bits.items()}


def _items(descriptor: bytes) -> Iterator[tuple[int, bytes]]:
    _require(bool(descriptor))
    while descriptor:
        prefix = descriptor[0]
        end = 1 + (0, 1, 2, 4)[prefix & 3]
        _require(prefix < _LONG_ITEM and end <= len(descriptor))
        yield prefix & ~3, descriptor[1:end]
        descriptor = descriptor[end:]


def _require(condition: bool) -> None:
    if not condition:
        raise RefusedDescriptorError
