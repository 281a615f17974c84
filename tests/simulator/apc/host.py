"""A minimal Modbus TCP host for the simulator's own tests."""

import struct

FROM_NETWORK = 1 << 17
MAIN, SOG0, SOG1 = 1 << 8, 1 << 9, 1 << 10
CANCEL, ON, OFF, SHUTDOWN, REBOOT, COLD_BOOT, ON_DELAY, OFF_DELAY = (
    1 << i for i in range(8)
)


def ask(unit, pdu):
    [reply] = unit.receive(struct.pack(">HHHB", 7, 0, len(pdu) + 1, 1) + pdu)
    assert reply.data[:7] == struct.pack(">HHHB", 7, 0, len(reply.data) - 6, 1)
    return reply.data[7:]


def read(unit, address, count=1):
    """Return the registers, or the exception code."""
    pdu = ask(unit, struct.pack(">BHH", 3, address, count))
    return pdu[1] if pdu[0] & 0x80 else list(struct.unpack(f">{count}H", pdu[2:]))


def write(unit, address, *words):
    """Wait as a host must, write, and return the exception code or None."""
    unit.advance(0.2)
    count = len(words)
    pdu = ask(
        unit, struct.pack(f">BHHB{count}H", 16, address, count, 2 * count, *words)
    )
    return pdu[1] if pdu[0] & 0x80 else None


def outlet_command(unit, bits, source=FROM_NETWORK):
    return write(unit, 1538, *divmod(bits | source, 0x10000))


def status(unit):
    return read(unit, 0, 2)[1]
