"""Where a recording's bytes hold the serial number."""

from collections.abc import Iterator
import re

from ...driver.privacy import Mask

_SERIAL_NUMBER = slice(64, 80)
_HEADER_BYTES = 4
_LAST = 0x80
# The start of a frame of the configuration block: in binary, and in ASCII mode.
_BINARY_FRAME = re.compile(rb"\xab\x06..", re.DOTALL)
_ASCII_RUN = re.compile(rb"AB06(?:[0-9A-F]{2}|[\r\n])+")


def redact(reply: bytearray, mask: Mask) -> None:
    """Replace it in each configuration block, however that is cut into frames."""
    _redact_binary(reply, mask)
    for run in list(_ASCII_RUN.finditer(reply)):
        binary = bytearray.fromhex(run[0].decode())
        _redact_binary(binary, mask)
        digits = iter(binary.hex().upper().encode())
        reply[run.start() : run.end()] = bytes(
            byte if byte in b"\r\n" else next(digits) for byte in run[0]
        )


def _redact_binary(reply: bytearray, mask: Mask) -> None:
    for block in list(_blocks(reply)):
        places = block[_SERIAL_NUMBER]
        masked = mask(bytes(reply[place] for place, _ in places))
        for (place, checksum), byte in zip(places, masked, strict=True):
            if checksum < len(reply):
                # Adjusted and not made anew, so that a damaged frame stays damaged.
                reply[checksum] = (reply[checksum] + reply[place] - byte) & 0xFF
            reply[place] = byte


def _blocks(reply: bytearray) -> Iterator[list[tuple[int, int]]]:
    """Yield for each block where its bytes are, each with its frame's checksum."""
    block: list[tuple[int, int]] = []
    previous = 0
    for header in _BINARY_FRAME.finditer(reply):
        _, _, length, sequence = header[0]
        number = sequence & ~_LAST
        if number == 1:
            yield block
            block = []
        elif number != previous + 1:
            continue
        previous, end = number, header.start() + _HEADER_BYTES + length
        block += [(place, end) for place in range(header.end(), min(end, len(reply)))]
    yield block
