import asyncio
import logging

from simulator.usb_hid import CyberPower
from upswire import Config, connect
from upswire.links.wire import KEPT_PAGES, PAGE_BYTES, WireLog, unpack


def texts(wire):
    return [each.text for each in wire.transfers]


def poll(wire, first, last):
    for number in range(first, last):
        wire.sent(number.to_bytes(4) * 20)


async def test_the_pieces_of_a_reply_are_joined_but_not_what_comes_later(clock):
    wire = WireLog()
    wire.sent(b"F\r")
    wire.received(b"#2")
    wire.received(b"30")
    await asyncio.sleep(1)
    wire.received(b"!")
    assert texts(wire) == ["> 46 0d", "< 23 32 33 30", "< 21"]
    assert wire.last_reply == b"#230!"


def test_usb_reports_stay_apart():
    wire = WireLog()
    wire.opened("hidraw")
    wire.received(b"\1\2")
    wire.received(b"\3")
    assert texts(wire) == ["< 01 02", "< 03"]


def test_an_endless_stream_takes_bounded_room():
    wire = WireLog()
    for size in range(0, 50_000, 100):
        wire.received(bytes(size))
    assert sum(map(len, wire.stretches())) <= (KEPT_PAGES + 1) * PAGE_BYTES


def test_what_is_around_the_latest_mark_of_a_name_is_kept():
    wire = WireLog()
    poll(wire, 0, 3000)
    wire.mark("outage")
    poll(wire, 3000, 6000)
    wire.mark("outage")
    poll(wire, 6000, 9000)
    around, latest = (
        [int.from_bytes(each.data[:4]) for each in unpack(stretch)]
        for stretch in wire.stretches()
    )
    assert around == list(range(around[0], around[-1] + 1))
    assert 5000 < around[0] < 5500 < 6500 < around[-1] < 7000
    assert latest[-1] == 8999


def test_an_exchange_that_told_nothing_can_be_dropped():
    wire = WireLog()
    for reply in (b"\1", b"\2"):
        wire.sent(b"?")
        wire.received(reply)
    wire.drop_last_exchange()
    wire.drop_last_exchange()
    assert texts(wire) == ["> 3f", "< 01"]


async def test_the_log_of_a_usb_unit_has_its_ids_and_descriptor(clock, usb, caplog):
    caplog.set_level(logging.DEBUG, "upswire.links.wire")
    async with usb.serve(device := CyberPower()) as server:
        await (await connect(Config(server.address))).close()
    opened, descriptor, first, *_ = caplog.messages
    assert opened.startswith("hidraw 0764:")
    assert descriptor.endswith(device.identity.interfaces[0].report_descriptor.hex(" "))
    assert first.startswith("feature ")


def test_a_secret_reaches_neither_the_record_nor_the_log(caplog):
    caplog.set_level(logging.DEBUG, "upswire")
    wire = WireLog()
    wire.sent(b"\1")
    wire.concealed = True
    wire.sent(b"password")
    wire.received(b"password")
    assert texts(wire) == caplog.messages == ["> 01", "> (secret)", "< (secret)"]
