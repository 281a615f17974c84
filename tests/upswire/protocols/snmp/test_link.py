"""Each failure to reach a card has its own message, and no secret shows."""

import asyncio
import logging
import socket
import subprocess
import sys

import pytest

from simulator.snmp import Deviation, serve_snmp
from simulator.unit import Reply
from tests.clock import until
import upswire
from upswire.errors import (
    CannotConnectError,
    DifferentUnitError,
    InvalidValueError,
    MissingValueError,
)
from upswire.protocols.snmp import errors

from .conftest import RFC, make

USER = {"snmp_version": "3", "username": "ups"}


@pytest.mark.parametrize(
    ("card", "options", "error"),
    [
        (make("rfc1628"), {"community": "wrong"}, errors.CardSilentError),
        (make("rfc1628", versions={0}), {"snmp_version": "2c"}, errors.CardSilentError),
        (make("rfc1628"), USER, errors.CardSilentError),
        (make("no-ups"), {}, errors.NotAUpsError),
        (make("apc", linked=False), {}, errors.UpsLostError),
        (make("rfc1628", Deviation.OVERSIZED_REPLY), {}, errors.ReplyTooLargeError),
    ],
    ids=["community", "version", "version-3", "no-ups", "lost", "oversized"],
)
async def test_a_failure_names_its_cause_in_time(attach, clock, card, options, error):
    with pytest.raises(error, match=r"snmp://127\.0\.0\.1:"):
        await attach(card, **options)
    assert clock.now < 5


async def test_a_card_with_only_version_1_is_found_by_default(attach):
    assert (await attach(make("apc", versions={0}))).status == "online"


@pytest.mark.parametrize(
    "card",
    [make("eaton", most_oids=3), make("eaton", response_delay=1.4)],
    ids=["too-big", "slow"],
)
async def test_a_limited_card_gives_all_its_readings(attach, card):
    plain = await attach("eaton")
    assert (await attach(card)).values == plain.values


async def test_an_object_that_is_never_answered_hides_no_other(attach):
    card = make("rfc1628", temperature=77.0)
    receive = card.receive
    card.receive = lambda data: [
        each for each in receive(data) if b"\x02\x07\x00\x02\x01M" not in each.data
    ]
    values = (await attach(card)).values
    assert ("battery_temperature" in values, values["load"]) == (False, 30)


@pytest.mark.parametrize("tag", [b"\x42", b"\x43"])
async def test_an_unsigned_number_with_its_top_bit_set_spoils_no_reply(attach, tag):
    station = await attach(make("rfc1628", overrides={f"{RFC}.2.3.0": 0x7ABCDEF0}))
    card, receive = station.unit, station.unit.receive
    sound, sloppy = b"\x02\x04\x7a\xbc\xde\xf0", tag + b"\x04\xff\xff\xff\xff"
    card.receive = lambda data: [Reply(receive(data)[0].data.replace(sound, sloppy))]
    card.load = 40
    values = await station.after()
    assert (values["battery_runtime"], values["load"]) == (None, 40)


async def test_junk_and_an_old_reply_are_passed_over(attach):
    station = await attach()
    card, receive = station.unit, station.unit.receive
    old = receive(card.requests[-1])
    junk = [Reply(b"\x30\x80\x02"), Reply(old[0].data[:-5]), *old]
    card.receive = lambda data: [*junk, *receive(data)]
    card.set_mains(False)
    await station.ups.read_status()
    assert station.status == "on_battery"


async def test_a_lost_datagram_is_no_lost_link(watch):
    station = await watch()
    station.server.silent = True
    await asyncio.sleep(2.4)
    station.server.silent = False
    await asyncio.sleep(15)
    assert station.news == []


async def test_a_reply_from_another_port_is_not_heard(attach):
    station = await attach()
    card, receive = station.unit, station.unit.receive
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))

        def answer_from_elsewhere(data):
            other.sendto(receive(data)[0].data, station.server._last_peer)  # noqa: SLF001
            return []

        card.receive = answer_from_elsewhere
        with pytest.raises(errors.CardSilentError):
            await station.ups.read_status()


async def test_a_card_that_refuses_at_once_is_not_hammered(watch):
    station = await watch("apc")
    station.unit.linked = False
    await asyncio.sleep(5)
    station.unit.requests.clear()
    await asyncio.sleep(30)
    assert 10 < len(station.unit.requests) < 120


async def test_another_ups_at_the_address_is_not_taken_for_the_first(watch):
    station = await watch("apc")
    await station.server.unplug()
    await until(lambda: station.news, within=15, step=0.5)
    other = make("apc", serial_number="OTHER", mains=False)
    async with serve_snmp(other, port=station.server.port):
        await asyncio.sleep(15)
        with pytest.raises(DifferentUnitError):
            await station.ups.arm(120)
    assert (station.status, other.writes) == ("online", [])
    await station.server.plug()


@pytest.fixture
def name_server_down(monkeypatch):
    def fail(*_, **__):
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    return lambda: monkeypatch.setattr(socket, "getaddrinfo", fail)


async def test_a_name_that_cannot_be_looked_up_is_said(attach, name_server_down):
    name_server_down()
    with pytest.raises(CannotConnectError, match="name resolution"):
        await attach()


async def test_a_known_card_is_reached_without_the_name_server(
    attach, name_server_down
):
    station = await attach()
    name_server_down()
    await station.ups.connect()
    assert (await station.after())["load"] == 30


async def test_no_community_is_in_the_log_or_the_record_of_the_wire(attach, caplog):
    caplog.set_level(logging.DEBUG)
    card = make("rfc1628", read_community="s3cret-r", write_community="s3cret-w")
    station = await attach(card, community="s3cret-r", write_community="s3cret-w")
    await station.ups.arm(120)
    wire = b"".join(each.data for each in station.ups.host.wire.transfers)
    assert f"{RFC}.8.2.0|2|120".encode() in wire
    assert b"s3cret" not in wire
    for shown in ("s3cret", b"s3cret".hex(" "), b"s3cret".hex()):
        assert shown not in caplog.text + repr(station.ups.config)


@pytest.mark.parametrize(
    ("options", "error", "name"),
    [
        ({"snmp_version": "3"}, MissingValueError, "username"),
        ({**USER, "username": "u" * 33}, InvalidValueError, "username"),
        ({**USER, "priv_key": "s3cret-key"}, MissingValueError, "auth_key"),
        ({**USER, "auth_key": "s3cret"}, InvalidValueError, "auth_key"),
    ],
)
def test_credentials_that_cannot_work_are_refused_at_once(options, error, name):
    with pytest.raises(error, match=name) as raised:
        upswire.create_driver(upswire.Config("snmp://127.0.0.1", options=options))
    assert "s3cret" not in str(raised.value)


def test_a_url_with_a_user_means_version_3():
    ups = upswire.create_driver(upswire.Config("snmp://ups@127.0.0.1"))
    assert ups.config.options == USER


def test_a_user_or_a_key_is_not_passed_over_for_the_default_community():
    def create(**options):
        return upswire.create_driver(
            upswire.Config("snmp://127.0.0.1", options=options)
        )

    assert create(username="ups").config.options == USER
    with pytest.raises(MissingValueError, match="username"):
        create(auth_key="long enough")


def test_the_library_is_loaded_only_for_a_card_and_named_if_missing():
    script = """
import sys, upswire.cli
assert not {"pysnmp", "pyasn1"} & set(sys.modules)
sys.modules["pysnmp"] = None
sys.argv = ["upswire", "read", "snmp://127.0.0.1:9"]
sys.exit(upswire.cli.main())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert done.returncode == 1
    assert "the library pysnmp, which is not installed" in done.stderr
    assert "upswire[snmp]" in done.stderr
