"""Every parser, behind a function of bytes, with sound inputs to start from.

The first byte chooses among a target's parsers. A target raises only for a fault: our
own errors are the right answer to junk.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, fields as fields_of
from functools import partial
import json
import math

from simulator.apc import REPORT_DESCRIPTOR
from simulator.apcupsd import ApcupsdUnit
from simulator.megatec import MegatecUnit
from simulator.nut import NutUnit
from simulator.profiles import USB_PROFILES
from simulator.voltronic import BinaryQsUnit, QgsUnit
from simulator.xcp import unit_9355
from simulator.xcp.wire import sequences
from tests.upswire.protocols.newave.rig import BARE, FULL
from tests.upswire.protocols.newave.test_parsers import SAMPLES
from tests.upswire.protocols.xcp.test_parsers import PARSERS
from tests.upswire.server.rig import unit
from upswire import UpsError
from upswire.driver.power_device import points
from upswire.driver.power_device.gauge import gauges
from upswire.driver.power_device.quirks import quirks_of
from upswire.driver.relayed.verdict import Judge
from upswire.links import descriptor
from upswire.links.address import normalize_address
from upswire.model.parameters import Parameter
from upswire.protection import UnitState, sequence, storage
from upswire.protection.battery import Battery
from upswire.protocols.apc_modbus.codec import Request, Tunnel
from upswire.protocols.apc_modbus.tables import blocks
from upswire.protocols.apcupsd import (
    codec as apcupsd_codec,
    history as apcupsd_history,
    measurements as apcupsd_measurements,
    status as apcupsd_status,
)
from upswire.protocols.megatec.codec.replies import Query, parse_verdict
from upswire.protocols.megatec.tables.bridges import BRIDGES
from upswire.protocols.megatec.tables.dialects import DIALECTS
from upswire.protocols.newave.codec.envelope import Envelope
from upswire.protocols.nut import (
    codec as nut_codec,
    identity as nut_identity,
    measurements as nut_measurements,
    status as nut_status,
)
from upswire.protocols.usb_hid.tables import points_of
from upswire.protocols.xcp.codec.frames import Assembler, FrameDecoder
from upswire.server import Share
from upswire.server.session import Session

from . import cards


@dataclass(frozen=True)
class Target:
    parsers: list
    samples: list

    def __call__(self, data):
        if data:
            with suppress(UpsError):
                self.parsers[data[0] % len(self.parsers)](data[1:])

    @property
    def seeds(self):
        choices = range(len(self.parsers))
        return [bytes([n]) + sample for n in choices for sample in self.samples]


def textual(parse):
    return lambda data: parse(data.decode(errors="replace"))


def megatec():
    queries = {}
    for dialect in DIALECTS.values():
        for field in fields_of(dialect):
            value = getattr(dialect, field.name)
            for each in value if isinstance(value, tuple) else [value]:
                if isinstance(each, Query):
                    queries[each.parse] = each.request
    units = MegatecUnit(), MegatecUnit(dialect="QS"), QgsUnit(), BinaryQsUnit()
    replies = {
        reply.data.removesuffix(b"\r")
        for simulated in (*units, BinaryQsUnit(qs_letter="T"))
        for request in queries.values()
        for reply in simulated.receive(request + b"\r")
    }
    # No link hands over an empty report.
    unwrappers = [
        lambda data, framing=bridge.framing: data and framing.unwrap(data)
        for bridge in BRIDGES.values()
    ]
    verdict = partial(parse_verdict, request=b"Q1")
    return Target([*queries, verdict, *unwrappers], sorted(replies))


def xcp_stream(data, *, ascii_mode):
    decoder, assembler = FrameDecoder(ascii_mode=ascii_mode), Assembler()
    for frame in decoder.feed(data) + decoder.flush():
        assembler.add(frame)


def xcp():
    simulated = unit_9355()
    codes = (0x31, 0x33, 0x34, 0x35, 0x36, 0x3B, 0x3C, 0x40, 0x41)
    replies = [simulated.execute(bytes([code]))[1] for code in codes]
    stream = b"".join(sequences(1, replies[0]))
    streams = [partial(xcp_stream, ascii_mode=mode) for mode in (False, True)]
    return Target([*PARSERS, *streams], [*replies, stream, stream.hex().encode()])


def apc():
    read = Request.read(1, blocks.VERIFICATION)
    write = Request.write(1, 1538, [0, 1])
    tunnel = Tunnel.find(REPORT_DESCRIPTOR)
    replies = [read.reply([0] * blocks.VERIFICATION.count), write.refusal(4)]
    parsers = [read.parse, write.parse, tunnel.unwrap, Tunnel.find]
    return Target(parsers, [*replies, REPORT_DESCRIPTOR])


def newave():
    envelopes = [Envelope(**each) for each in (FULL, BARE)]
    parsers = [textual(query.parse) for query, _ in SAMPLES]
    samples = [sample.encode() for _, sample in SAMPLES]
    return Target(
        [*parsers, *(each.unwrap for each in envelopes)],
        [*samples, envelopes[0].wrap("A", 1, "80C280B3")],
    )


def hid_unit(data, *, ids):
    """Take the last 16 bytes for a report, and those before for the descriptor."""
    described, report = data[:-16], data[-16:]
    descriptor.applications(described)
    parsed = descriptor.parse(described)
    for point in (*points.STANDARD, *points_of(ids)):
        for gauge in gauges(parsed, quirks_of(ids), point):
            for length in (1, 2, 15):
                gauge.value(bytes([gauge.field.report % 256]) + report[:length], 24)


def usb_hid():
    units = [each.make().identity for each in USB_PROFILES.values()]
    described = {i.report_descriptor for each in units for i in each.interfaces}
    makers = [(0x051D, 2), (0x0764, 0x0601), (0x0463, 0xFFFF), (0x09AE, 0x2012), (1, 1)]
    return Target(
        [partial(hid_unit, ids=ids) for ids in makers],
        sorted(each + bytes(16) for each in described if each),
    )


async def nut_client(data):
    share = Share()
    share.update(unit(battery_charge=50))
    session = Session([share], "127.0.0.1", "fuzz")
    for line in data.split(b"\n"):
        reply = session.answer(line)
        assert reply.endswith(b"\n")
        assert reply.replace(b"\n", b"").decode("ascii").isprintable()
    assert not share.forced


def nut():
    return Target(
        [lambda data: asyncio.run(nut_client(data), loop_factory=asyncio.EventLoop)],
        [
            b'USERNAME monuser\nPASSWORD "se\\"cret"\nLOGIN ups\nGET NUMLOGINS ups',
            b"LIST UPS\nLIST VAR ups\nLIST CLIENT ups\nGET VAR ups ups.status",
            b"GET TYPE ups battery.charge\nGET DESC ups battery.charge\nVER\nFSD ups",
        ],
    )


def nut_reply(data):
    reply = nut_codec.Reply()
    if not any(reply.feed(data[at : at + 50]) for at in range(0, len(data), 50)):
        return
    assert all(word.isprintable() for row in reply.rows for word in row)
    assert reply.error is None or reply.error.isascii()
    variables = reply.variables()
    nut_identity.units(reply)
    nut_identity.identify(variables)
    nut_measurements.outlets(variables)
    assert all(map(math.isfinite, nut_measurements.numbers(variables).values()))
    nut_status.alarms(variables)
    nut_status.flags_shown(variables)
    verdict = judged(nut_status.signs(variables))
    nut_status.refine(verdict, variables)


def judged(signs):
    async def judge():
        return Judge().judge(signs)

    verdict = asyncio.run(judge(), loop_factory=asyncio.EventLoop)
    assert signs.forced or signs.low or not verdict.flags["power_failing"]
    return verdict


def nut_server():
    own = b'VAR ups experimental.upswire.status "eco"\nVAR ups %s\nEND'
    extras = (b'experimental.upswire.alarm.fan "notice Fan"', b'ups.alarm "Hot! Bad!"')
    (listed,) = NutUnit().receive(b"LIST VAR ups\n")
    samples = [listed.data.replace(b"END", own % each) for each in extras]
    return Target([nut_reply], [listed.data, *samples, b"ERR DATA-STALE\n"])


def apcupsd_reply(data):
    reply = apcupsd_codec.Reply()
    if not any(reply.feed(data[at : at + 50]) for at in range(0, len(data), 50)):
        return
    assert all(each.name.isprintable() for each in apcupsd_history.entries(reply.lines))
    fields = apcupsd_codec.decode_fields(reply.lines)
    assert all(map(math.isfinite, apcupsd_measurements.numbers(fields).values()))
    apcupsd_status.has_data(flags := apcupsd_status.flags(fields))
    apcupsd_status.alarms(flags)
    judged(apcupsd_status.signs(fields, 0))


def apcupsd():
    requests = map(apcupsd_codec.encode_request, ("status", "events"))
    replies = [ApcupsdUnit().receive(request) for request in requests]
    return Target([apcupsd_reply], [b"".join(m.data for m in each) for each in replies])


def snmp():
    return Target(cards.PARSERS, cards.samples())


def address(text):
    assert normalize_address(once := normalize_address(text)) == once


def typed():
    values = [Parameter("x", int, unit="s"), Parameter("x", float, unit="W")]
    parsers = [address, Parameter("x", bool).parse, *(each.parse for each in values)]
    return Target(
        [textual(each) for each in parsers],
        [b"ttyUSB0", b"hid://0665:5161?port=1", b"[::1]:502", b"1h30m", b"9.5 W"],
    )


def stored_state(data):
    with suppress(ValueError):
        storage.load(json.loads(data))


def stored():
    state = storage.Stored(
        storage.Moment("boot", 1, 2),
        True,
        sequence.Watching(),
        UnitState(battery=Battery(time=1)),
        {},
    )
    return Target([stored_state], [json.dumps(storage.dump(state)).encode()])


TARGETS = {
    make.__name__: make
    for make in (
        megatec,
        xcp,
        apc,
        newave,
        usb_hid,
        nut,
        nut_server,
        apcupsd,
        snmp,
        typed,
        stored,
    )
}
