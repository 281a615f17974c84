"""SNMP messages to and from plain values. Version 1's are a subset of 2c's."""

from dataclasses import dataclass
from enum import IntEnum
import re
from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pyasn1.error import PyAsn1Error
from pysnmp.proto import rfc1902, rfc1905
from pysnmp.proto.api import v2c

from .objects import Kind, Object, Oid, oid

type Binding = tuple[Oid, Object]

VERSION_1 = 0
VERSION_2C = 1
_TYPES = {
    Kind.INTEGER: rfc1902.Integer,
    Kind.TEXT: rfc1902.OctetString,
    Kind.OID: rfc1902.ObjectName,
    Kind.COUNTER: rfc1902.Counter32,
    Kind.GAUGE: rfc1902.Gauge32,
    Kind.TICKS: rfc1902.TimeTicks,
}
_EMPTY = {
    Kind.NULL: v2c.null,
    Kind.NO_SUCH_OBJECT: rfc1905.noSuchObject,
    Kind.NO_SUCH_INSTANCE: rfc1905.noSuchInstance,
    Kind.END_OF_VIEW: rfc1905.endOfMibView,
}
_KINDS = {each.tagSet: kind for kind, each in _TYPES.items()}


class Operation(IntEnum):
    """The requests, numbered by their tags."""

    GET = 0
    GET_NEXT = 1
    SET = 3
    GET_BULK = 5


class Status(IntEnum):
    """The error statuses of RFC 3416 that a card gives."""

    NO_ERROR = 0
    TOO_BIG = 1
    NO_SUCH_NAME = 2
    BAD_VALUE = 3
    GENERAL_ERROR = 5
    NO_ACCESS = 6
    WRONG_TYPE = 7
    WRONG_VALUE = 10
    INCONSISTENT_VALUE = 12
    NOT_WRITABLE = 17


@dataclass(frozen=True, slots=True)
class Request:
    """One message from a manager."""

    version: int
    community: bytes
    operation: Operation
    number: int
    bindings: list[Binding]
    non_repeaters: int
    repetitions: int


def decode(data: bytes) -> Request | None:
    """Return the request in a datagram, or None if a card would ignore it."""
    try:
        message, rest = decoder.decode(data, asn1Spec=v2c.Message())
        pdu = message[2].getComponent()
        request = Request(
            int(message[0]),
            bytes(message[1]),
            Operation(pdu.tagSet[0].tagId),
            int(pdu[0]),
            [(tuple(name), _plain(value)) for name, value in _bindings(pdu)],
            int(pdu[1]),
            int(pdu[2]),
        )
    # pyasn1 lets the last four out on some damaged lengths and tags.
    except (PyAsn1Error, ValueError, TypeError, IndexError, OverflowError):
        return None
    too_new = request.version == VERSION_1 and request.operation is Operation.GET_BULK
    return None if rest or too_new else request


def encode(
    request: Request,
    bindings: list[Binding],
    status: Status = Status.NO_ERROR,
    index: int = 0,
) -> bytes:
    """Return the response to a request."""
    pdu = v2c.ResponsePDU()
    pdu[0], pdu[1], pdu[2] = request.number, int(status), index
    v2c.apiPDU.set_varbinds(pdu, [(name, _typed(each)) for name, each in bindings])
    message = v2c.Message()
    message[0], message[1] = request.version, request.community
    v2c.apiMessage.set_pdu(message, pdu)
    return bytes(encoder.encode(message))


def write_pattern(name: str, community: str = "private") -> bytes:
    """Return a regular expression that finds a SET of an object in a datagram."""
    start = re.escape(community.encode()) + b"\xa3"
    return start + b".*" + re.escape(bytes(encoder.encode(_TYPES[Kind.OID](oid(name)))))


def _bindings(pdu: Any) -> list[tuple[Any, Any]]:
    return [(each[0], each[1].getComponent(True)) for each in pdu[3]]


def _plain(value: Any) -> Object:
    match kind := _KINDS.get(value.tagSet, Kind.NULL):
        case Kind.NULL:
            return Object(kind)
        case Kind.TEXT:
            return Object(kind, bytes(value))
        case Kind.OID:
            return Object(kind, tuple(value))
    return Object(kind, int(value))


def _typed(item: Object) -> Any:
    if (value := item.read()) is None:
        return _EMPTY.get(item.kind, v2c.null)
    return _TYPES[item.kind](value.encode() if isinstance(value, str) else value)
