"""Modbus requests, and the rule that none may split a value (note 176, 5.1)."""

from collections.abc import Callable
import struct

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
# What real units answered to a well-formed setting or command that they rejected.
DEVICE_FAILURE = 4
BUSY = 6

READS = (3, 4)
WRITE_ONE = 6
WRITE_MANY = 16
MAX_READ_REGISTERS = 125

# The first register and the size of each value that spans several.
SIZES = {
    **dict.fromkeys((0, 3, 6, 9, 12, 15, 20, 128, 145, 644), 2),
    **dict.fromkeys(range(157, 174, 4), 2),
    **dict.fromkeys(range(1031, 1052, 5), 2),
    **dict.fromkeys(range(1054, 1061, 2), 2),
    **dict.fromkeys((1536, 1538, 2048, 2054, 2056), 2),
    2050: 4,
    **dict.fromkeys((516, 564, 572, 580, *range(596, 629, 8)), 8),
    **dict.fromkeys((532, 548), 16),
}
_INNER = {start + i for start, size in SIZES.items() for i in range(1, size)}


class ModbusError(Exception):
    """A request that the unit answers with an exception code."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code


def request_size(pdu: bytes) -> int | None:
    """Return the size of the request that starts so, or None if that is not known."""
    if pdu and 1 <= pdu[0] <= WRITE_ONE:
        return 5
    if len(pdu) > 5 and pdu[0] in (15, WRITE_MANY):
        return 6 + pdu[5]
    return None


def to_words(address: int, value: int | bytes) -> dict[int, int]:
    """Spread a number, or a string padded with NULs, over its registers."""
    size = SIZES.get(address, 1)
    if isinstance(value, int):
        value = (value % (1 << 16 * size)).to_bytes(2 * size)
    return dict(
        enumerate(struct.unpack(f">{size}H", value.ljust(2 * size, b"\0")), address)
    )


def answer(
    pdu: bytes,
    functions: frozenset[int],
    read: Callable[[int, int], list[int]],
    write: Callable[[int, bytes], None],
) -> bytes:
    """Return the answer to one request, which may be an exception."""
    function = pdu[0]
    try:
        address, count, data = _parse(pdu, functions)
        if function in READS:
            return struct.pack(
                f">BB{count}H", function, 2 * count, *read(address, count)
            )
        write(address, data)
    except ModbusError as error:
        return bytes([function | 0x80, error.code])
    return pdu[:5]


def _parse(pdu: bytes, functions: frozenset[int]) -> tuple[int, int, bytes]:
    function = pdu[0]
    if function not in functions:
        raise ModbusError(ILLEGAL_FUNCTION)
    if len(pdu) != request_size(pdu):
        raise ModbusError(ILLEGAL_VALUE)
    address, count = struct.unpack_from(">HH", pdu, 1)
    count, data = (1, pdu[3:]) if function == WRITE_ONE else (count, pdu[6:])
    if not 1 <= count <= MAX_READ_REGISTERS or (
        function == WRITE_MANY and len(data) != 2 * count
    ):
        raise ModbusError(ILLEGAL_VALUE)
    if address in _INNER or address + count in _INNER or address + count > 0x10000:
        raise ModbusError(ILLEGAL_ADDRESS)
    if function not in READS and count != SIZES.get(address, 1):
        raise ModbusError(ILLEGAL_ADDRESS)
    return address, count, data
