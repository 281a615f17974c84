"""A network card that sends any datagram, or has any values in its objects."""

import asyncio
from bisect import bisect_right
from functools import cache, partial
import math
import struct
from unittest.mock import patch

from simulator.snmp import CARDS
from upswire import Config, create_driver
from upswire.protocols.snmp.channel import framing, objects
from upswire.protocols.snmp.codec import Reply, Request, Verb, arcs, rows
from upswire.protocols.snmp.options import Communities, User

ASKED = ["1.3.6.1.2.1.1.2.0", "1.3.6.1.2.1.33.1.1.2.0", "1.3.6.1.2.1.33.1.2.3.0"]
REQUEST = Request(1, Verb.GET, dict.fromkeys(ASKED))
COMMUNITY = Communities(("2c",), "public", "public")
USER = User("ups", "sha", "authentication", "aes", "privacy-key")
CHANGE = struct.Struct(">BBi")
"""Which object, what kind of value it gets, and the number that it is made from."""


@cache
def framed(credentials):
    return framing.build(credentials, "card")[0]


def datagram(credentials, data):
    if isinstance(reply := framed(credentials).decode(data, REQUEST), Reply):
        assert rows(reply.values).count("\n") == len(reply.values)
        assert all(map(arcs, reply.values))


@cache
def values_of(name):
    kinds = {"4": str.encode, "4x": bytes.fromhex, "6": str}
    lines = (line.split("|", 2) for line in CARDS[name]().walk())
    return {oid: kinds.get(tag, int)(value) for oid, tag, value in lines}


class Table:
    """Takes the place of the session, and answers from a mapping."""

    heard = 0

    def __init__(self, values, *_):
        self._values, self._order = values, sorted(values, key=arcs)

    async def open(self):
        pass

    def close(self):
        pass

    async def write(self, values):
        return Reply(values)

    async def read(self, verb, oids, tries=1):
        if verb is Verb.GETNEXT:
            after = bisect_right(self._order, arcs(*oids), key=arcs)
            oids = self._order[after : after + 1]
        return Reply({oid: self._values[oid] for oid in oids if oid in self._values})


def card(name, data):
    values = dict(values_of(name))
    oids = list(values)
    whole = data[: len(data) - len(data) % CHANGE.size]
    for place, kind, number in CHANGE.iter_unpack(whole):
        oid = oids[place % len(oids)]
        choices = (number, number % 30, str(number).encode(), oids[number % 9], None)
        values[oid] = choices[kind % len(choices)]
        if kind == 255:
            del values[oid]

    async def read():
        async with create_driver(Config("snmp://127.0.0.1")) as ups:
            return await ups.read()

    with patch.object(objects, "Session", partial(Table, values)):
        snapshot = asyncio.run(read(), loop_factory=asyncio.EventLoop)
    assert snapshot.status
    assert all(math.isfinite(snapshot.number(key) or 0) for key in snapshot.values)
    assert 0 <= (snapshot.number("battery_charge") or 0) <= 100


PARSERS = [
    *(partial(datagram, each) for each in (COMMUNITY, USER)),
    *(partial(card, name) for name in ("rfc1628-three-phase", "apc", "eaton", "mge")),
]


def samples():
    (reply,) = CARDS["rfc1628"]().receive(framed(COMMUNITY).encode(REQUEST))
    return [reply.data, framed(USER).encode(REQUEST), CHANGE.pack(20, 0, -1)]
