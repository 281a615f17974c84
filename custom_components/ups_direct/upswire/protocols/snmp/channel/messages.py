"""PDUs through pysnmp, and the messages of versions 1 and 2c, which need no engine."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from pysnmp.proto.api import v2c

# isort: split
# After pysnmp, so that it is the one to be named when neither is installed.
from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import namedtype, univ

from ..codec import Oid, Raw, Reply, Request, Ticks, Verb
from ..options import Communities

_PDUS = {
    Verb.GET: v2c.GetRequestPDU,
    Verb.GETNEXT: v2c.GetNextRequestPDU,
    Verb.SET: v2c.SetRequestPDU,
}
_VERSION_NUMBERS = {"1": 0, "2c": 1}
_ABSENT = {
    each.tagSet for each in (v2c.NoSuchObject, v2c.NoSuchInstance, v2c.EndOfMibView)
}


def _composed(kind: Any, parts: Iterable[Any], **tagged: Any) -> Any:
    named = (namedtype.NamedType(str(n), each) for n, each in enumerate(parts))
    return kind(componentType=namedtype.NamedTypes(*named), **tagged)


def _response_message() -> Any:
    """Describe a response as pysnmp does, but with no limits on its values.

    One number out of its type's range, such as a Gauge32 whose top bit reads as a
    sign, would make pysnmp drop the whole reply.
    """
    types = {
        univ.Integer: ("Integer", "Counter32", "Gauge32", "TimeTicks", "Counter64"),
        univ.OctetString: ("OctetString", "IpAddress", "Opaque"),
        univ.ObjectIdentifier: ("ObjectIdentifier",),
        univ.Null: ("Null", "NoSuchObject", "NoSuchInstance", "EndOfMibView"),
    }
    values = (
        plain(tagSet=getattr(v2c, name).tagSet)
        for plain, names in types.items()
        for name in names
    )
    pair = (univ.ObjectIdentifier(), _composed(univ.Choice, values))
    pairs = univ.SequenceOf(componentType=_composed(univ.Sequence, pair))
    fields = (univ.Integer(), univ.Integer(), univ.Integer(), pairs)
    pdu = _composed(univ.Sequence, fields, tagSet=v2c.ResponsePDU.tagSet)
    return _composed(univ.Sequence, (univ.Integer(), univ.OctetString(), pdu))


_RESPONSE_MESSAGE = _response_message()


def to_pdu(request: Request) -> Any:
    """Return a request as a PDU, which is good until the next call."""
    pdu = _pdu(request.verb, tuple(request.values.items()))
    v2c.apiPDU.set_request_id(pdu, request.number)
    return pdu


def _pdu(verb: Verb, values: tuple[tuple[Oid, Raw], ...]) -> Any:
    # 1 and Ticks(1) are equal, so the cache could not tell two writes apart.
    return _new_pdu(verb, values) if verb is Verb.SET else _polling_pdu(verb, values)


def _new_pdu(verb: Verb, values: tuple[tuple[Oid, Raw], ...]) -> Any:
    pdu = _PDUS[verb]()
    v2c.apiPDU.set_defaults(pdu)
    v2c.apiPDU.set_varbinds(pdu, [(oid, _to_asn1(value)) for oid, value in values])
    return pdu


_polling_pdu = lru_cache(maxsize=128)(_new_pdu)
"""Building a PDU costs as much as encoding it, and polling repeats the same few."""


def _to_asn1(value: Raw) -> Any:
    match value:
        case Ticks():
            return v2c.TimeTicks(int(value))
        case int():
            return v2c.Integer(value)
        case bytes():
            return v2c.OctetString(value)
        case str():
            return v2c.ObjectIdentifier(value)
    return v2c.null


def from_pdu(pdu: Any, request: Request) -> Reply | None:
    """Return the reply in a PDU, unless it answers something else."""
    if pdu.tagSet != v2c.ResponsePDU.tagSet or int(pdu[0]) != request.number:
        return None
    values = {
        str(oid): _from_asn1(value)
        for oid, value in v2c.apiPDU.get_varbinds(pdu)
        if value.tagSet not in _ABSENT
    }
    return Reply(values, int(pdu[1]), int(pdu[2]))


def _from_asn1(value: Any) -> Raw:
    if isinstance(value, univ.Integer):
        return Ticks(value) if value.tagSet == v2c.TimeTicks.tagSet else int(value)
    if isinstance(value, univ.ObjectIdentifier):
        return str(value)
    return bytes(value) if value.tagSet == univ.OctetString.tagSet else None


class CommunityFraming:
    """Version 1 or 2c. For our three requests they differ only in a number."""

    only_greeted = False

    def __init__(self, communities: Communities, version: str) -> None:
        self._version = _VERSION_NUMBERS[version]
        self._reading = self._message(communities.read)
        self._writing = self._message(communities.write)

    def _message(self, community: str) -> Any:
        message = v2c.Message()
        message["version"], message["community"] = self._version, community.encode()
        return message

    def encode(self, request: Request) -> bytes:
        """Return the datagram to send."""
        message = self._writing if request.verb is Verb.SET else self._reading
        v2c.apiMessage.set_pdu(message, to_pdu(request))
        return bytes(encoder.encode(message))

    def decode(self, datagram: bytes, request: Request) -> Reply | None:
        """Return the reply, or None if this is no answer to the request."""
        try:
            message, _ = decoder.decode(datagram, asn1Spec=_RESPONSE_MESSAGE)
            version, _community, pdu = message.values()
            return from_pdu(pdu, request) if version == self._version else None
        except Exception:  # noqa: BLE001
            return None  # on junk, pyasn1 raises many errors beside its own

    def forget(self) -> None:
        """Do nothing, as these versions learn nothing of a card."""
