"""The host's side of the wire, in hexadecimal as the documents print it."""

AUTHORIZATION = bytes.fromhex("AB 04 CF 69 E8 D5 5C")
ACCEPTED, NOT_IMPLEMENTED, BUSY, UNRECOGNIZED, OUT_OF_RANGE, INVALID, ADJUSTED = range(
    0x31, 0x38
)


def frame(request):
    data = bytes.fromhex(request)
    data = bytes([0xAB, len(data)]) + data
    return data + bytes([-sum(data) & 0xFF])


def frames(unit, request):
    if int(request[:2], 16) >= 0x80:
        assert unit.receive(AUTHORIZATION) == []
    return [reply.data for reply in unit.receive(frame(request))]


def ask(unit, request):
    """Return the data of a block whose framing is right."""
    parts = frames(unit, request)
    assert [part[3] for part in parts] == [*range(1, len(parts)), 0x80 + len(parts)]
    assert all(sum(part) & 0xFF == 0 and part[2] == len(part) - 5 for part in parts)
    return b"".join(part[4:-1] for part in parts)


def ack(unit, request):
    """Return the code of an acknowledgement that echoes the request."""
    (reply,) = frames(unit, request)
    assert (reply[1], reply[5:-1]) == (0x09, bytes.fromhex(request))
    return reply[4]
