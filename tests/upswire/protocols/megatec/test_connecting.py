"""Dialects, framing, cable power, and requests that a unit does not know."""

import asyncio
from itertools import pairwise

import pytest

from simulator.faults import Fault
from simulator.megatec import MegatecUnit
from tests.clock import until
from upswire import Config, Identity, create_driver
from upswire.errors import BadAnswerError, UpsError
from upswire.links.serial import SerialLink
from upswire.protocols.megatec import MegatecDriver

REFUSALS = [None, b"NAK", b"(NAK", b"N", b"#-1", b"UPS No Ack"]


@pytest.mark.parametrize("refusal", REFUSALS)
@pytest.mark.parametrize("dialect", ["QS", "D"])
async def test_other_dialects_are_tried_once_q1_is_refused(bench, dialect, refusal):
    station = await bench.attach(MegatecUnit(dialect=dialect, refusal=refusal))
    assert station.unit.requests[0] == b"Q1"
    assert station.ups.config.options["dialect"] == dialect.lower()
    assert station.status == "online"

    station.unit.requests.clear()
    async with create_driver(station.ups.config):
        assert station.unit.requests[0] == dialect.encode()


@pytest.mark.parametrize("answer", [b"", b"08\r\nNA\r\n"], ids=["silent", "old APC"])
async def test_auto_sends_q1_alone_to_a_unit_that_does_not_refuse_it(bench, answer):
    station = await bench.serve(MegatecUnit(replies={b"Q1": answer}))
    for candidate in MegatecDriver.candidates(Config(station.address)):
        with pytest.raises(UpsError):
            await MegatecDriver(candidate.config).connect()
    assert set(station.unit.requests) == {b"Q1"}


@pytest.mark.parametrize("dialect", ["QS", "D"])
async def test_choosing_megatec_finds_a_unit_that_ignores_q1(bench, dialect):
    unit = MegatecUnit(dialect=dialect, refusal=b"")
    station = await bench.attach(unit, protocol="megatec")
    assert station.ups.config.options["dialect"] == dialect.lower()


async def test_a_unit_that_refuses_every_dialect_is_quoted(bench):
    unit = MegatecUnit(replies={b"Q1": b"NAK\r", b"QS": b""})
    with pytest.raises(BadAnswerError, match="answers Q1 with 'NAK'"):
        await bench.attach(unit, protocol="megatec")


@pytest.mark.parametrize("protocol", ["auto", "megatec"])
@pytest.mark.parametrize(
    "replies",
    [
        {b"Q1": b"(" + b"00031 " * 15 + b"50.00\r"},
        {b"Q1": b"(NAK\r", b"QS": b"#\1\2 \3\r"},
        {b"Q1": b"N\r", b"QS": b"N\r"},
    ],
)
async def test_an_unknown_dialect_is_told_with_its_bytes(bench, protocol, replies):
    with pytest.raises(BadAnswerError, match="dialect that is not known") as caught:
        await bench.attach(MegatecUnit(replies=replies), protocol=protocol)
    assert "cable" not in str(caught.value)
    for reply in replies.values():
        assert repr(reply[:-1])[1:] in str(caught.value)


async def test_a_unit_that_hangs_on_qgs_is_told_to_name_its_dialect(bench):
    station = await bench.serve(MegatecUnit(hangs_on=[b"QGS"]))
    with pytest.raises(UpsError, match="dialect: q1"):
        await bench.connect(station)
    station.unit.restart()
    assert (await bench.connect(station, dialect="q1")).status == "online"


async def test_on_a_fast_line_the_bytes_of_a_request_are_5_ms_apart(bench):
    station = await bench.serve(MegatecUnit(baudrate=9600), "serial")
    receive, times = station.unit.receive, []

    def timed(data):
        times.extend([asyncio.get_running_loop().time()] * len(data))
        return receive(data)

    station.unit.receive = timed
    async with create_driver(Config(station.address, "megatec", baudrate=9600)):
        assert min(later - sooner for sooner, later in pairwise(times)) >= 0.005


@pytest.mark.parametrize("link", ["serial", "hid"])
@pytest.mark.parametrize("terminator", [b"", b"\r\n", b"\r\0\0\0", b"\r 50.0 0010"])
async def test_replies_may_end_in_many_ways(bench, link, terminator):
    station = await bench.watch(MegatecUnit(terminator=terminator), link)
    assert station.ups.identity == Identity("Simulated", "Q1-1500", None, "V1.0")
    assert station.values["rated_current"] == 6
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=1.6)


@pytest.mark.parametrize("delay", [0.7, 2.0])
async def test_a_slow_unit_is_waited_for(bench, delay):
    station = await bench.watch(MegatecUnit(reply_delay=delay))
    await asyncio.sleep(60)
    await station.ups.set("beeper", False)
    await station.server.unplug()
    await station.server.plug()
    await asyncio.sleep(60)
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=1 + 3 * (delay + 0.3))
    assert station.ups.identity.model == "Q1-1500"
    assert station.news[-1:] in ([], [None])


async def test_a_late_reply_to_another_request_is_passed_over(bench):
    station = await bench.attach()
    station.unit.requests.clear()
    loop = asyncio.get_running_loop()
    loop.call_later(0.02, station.server.send, b"#230.0 006 24.00 50.0\rNAK\r(229.4 2")
    await station.ups.read_status()
    assert station.unit.requests == [b"Q1"]


async def test_a_query_that_arrives_garbled_is_sent_again(bench):
    assert (await bench.attach(MegatecUnit(garble_next=2))).status == "online"


@pytest.mark.parametrize("refusal", [*REFUSALS[1:], b"F", b"#junk"])
async def test_only_the_status_is_needed(bench, refusal):
    replies = {b"F": refusal + b"\r", b"I": b"NAK\r"}
    station = await bench.attach(MegatecUnit(replies=replies))
    assert station.ups.identity == Identity()
    assert "rated_voltage" not in station.values
    assert station.values["battery_voltage"] == 27.2


async def test_a_request_that_is_ignored_is_not_made_again(bench):
    station = await bench.attach(MegatecUnit(replies={b"F": b"", b"I": b""}))
    station.unit.requests.clear()
    await station.ups.send("start_test")
    async with create_driver(station.ups.config):
        assert set(station.unit.requests) == {b"Q1", b"T"}


@pytest.mark.parametrize("fault", Fault)
@pytest.mark.parametrize("request_", [b"F", b"I"])
async def test_one_damaged_reply_costs_neither_name_nor_ratings(bench, fault, request_):
    station = await bench.serve()
    unit, faults = station.unit, station.server.faults
    faults.lateness = (4, 4)
    record = unit.record

    def damage_first(request):
        if request == request_ and request not in unit.requests:
            faults.force(fault)
        record(request)

    unit.record = damage_first
    await bench.connect(station)
    assert station.ups.identity == Identity("Simulated", "Q1-1500", None, "V1.0")
    assert station.values["rated_battery_voltage"] == 24


@pytest.mark.parametrize(
    ("request_", "option"), [(b"F", "skip_rating"), (b"I", "skip_identity")]
)
async def test_a_unit_that_hangs_is_told_which_option_helps(bench, request_, option):
    station = await bench.serve(MegatecUnit(hangs_on=[request_]))
    with pytest.raises(UpsError, match=option):
        await bench.connect(station)
    station.unit.restart()
    assert (await bench.connect(station, **{option: True})).status == "online"


async def test_a_hang_that_a_fresh_link_ends_is_remembered(bench, monkeypatch):
    station = await bench.serve(MegatecUnit(hangs_on=[b"F"]))
    real_open = SerialLink.open

    async def open_and_revive(link):
        station.unit.restart()
        await real_open(link)

    monkeypatch.setattr(SerialLink, "open", open_and_revive)
    await bench.connect(station)
    assert station.ups.config.options["skip_rating"] is True
    assert station.unit.requests.count(b"F") == 1


@pytest.mark.parametrize("lines", [(False, True), (True, True), (False, False)])
@pytest.mark.usefixtures("modem_lines")
async def test_an_interface_fed_by_the_modem_lines_is_found(bench, monkeypatch, lines):
    station = await bench.serve(link="serial")
    server = station.server

    def set_lines(_port, pins):
        server.silent = True
        if (pins.dtr.to_bool(), pins.rts.to_bool()) == lines:
            loop.call_soon_threadsafe(loop.call_later, 1, setattr, server, "silent", 0)

    loop = asyncio.get_running_loop()
    monkeypatch.setattr("serialx.Serial._set_modem_pins", set_lines)
    config = (await bench.connect(station, "megatec")).ups.config
    assert (config.dtr, config.rts, config.baudrate) == (*lines, 2400)
