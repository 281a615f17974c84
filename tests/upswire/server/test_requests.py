import asyncio
import logging

import pytest

from upswire.errors import InvalidValueError
from upswire.server import Credentials, Share

from .rig import unit

REPLIES = {
    "STARTTLS": "ERR FEATURE-NOT-CONFIGURED",
    "VER\r\r": "upswire 1",
    "NETVER": "1.3",
    "PROTVER": "1.3",
    "HELP": "Commands: ATTACH DETACH GET HELP LIST LOGIN LOGOUT NETVER PASSWORD "
    "PROTVER STARTTLS USERNAME VER",
    "GET VAR ups ups.status": 'VAR ups ups.status "OL"',
    'get "var" UPS Ups.Load': 'VAR UPS Ups.Load "25"',
    "GET VAR qnapups ups.test.result": "VAR qnapups ups.test.result "
    '"No test initiated"',
    "GET VAR ups ups.mode.buzzwords": "ERR VAR-NOT-SUPPORTED",
    "GET TYPE ups ups.load": "TYPE ups ups.load NUMBER",
    "GET TYPE ups ups.model": "TYPE ups ups.model STRING:64",
    "GET DESC ups ups.load": 'DESC ups ups.load "Load"',
    "GET UPSDESC ups": 'UPSDESC ups "Maker Model"',
    "GET CMDDESC ups load.off": "ERR CMD-NOT-SUPPORTED",
    "GET NUMLOGINS ups": "NUMLOGINS ups 0",
    "GET NUMATTACH ups": "NUMATTACH ups 0",
    "LIST UPS": 'BEGIN LIST UPS\nUPS ups "Maker Model"\nEND LIST UPS',
    "LIST RW ups": "BEGIN LIST RW ups\nEND LIST RW ups",
    "LIST CMD qnapups": "BEGIN LIST CMD qnapups\nEND LIST CMD qnapups",
    "LIST ENUM ups ups.load": "BEGIN LIST ENUM ups ups.load\n"
    "END LIST ENUM ups ups.load",
    "LIST RANGE ups other": "ERR VAR-NOT-SUPPORTED",
    "LIST VAR other": "ERR UNKNOWN-UPS",
    "LOGIN other": "ERR UNKNOWN-UPS",
    "LOGIN": "ERR INVALID-ARGUMENT",
    "PASSWORD": "ERR INVALID-ARGUMENT",
    "GET": "ERR INVALID-ARGUMENT",
    "GET VAR ups": "ERR INVALID-ARGUMENT",
    'GET VAR "ups ups.load': "ERR INVALID-ARGUMENT",
    "LIST EVERYTHING": "ERR INVALID-ARGUMENT",
    "": "ERR UNKNOWN-COMMAND",
    "REBOOT": "ERR UNKNOWN-COMMAND",
}
WRITES = [
    "PRIMARY ups",
    "MASTER ups",
    "FSD ups",
    'SET VAR ups ups.status "OB LB"',
    "INSTCMD ups load.off",
]


async def test_each_request_is_answered_on_one_connection(rig):
    client = await rig.connect()
    assert {request: await client.ask(request) for request in REPLIES} == REPLIES


@pytest.mark.parametrize("logged_in", [False, True])
async def test_no_client_can_change_anything(rig, logged_in):
    client = await (rig.logged_in() if logged_in else rig.connect())
    assert {await client.ask(request) for request in WRITES} == {"ERR ACCESS-DENIED"}
    assert await client.status() == "OL"


async def test_only_a_login_counts_and_it_ends_with_the_connection(rig):
    seen = []
    unsubscribe = rig.share.subscribe(lambda: seen.append(len(rig.share.clients)))
    reader, first, second = [await rig.connect() for _ in range(3)]
    assert await reader.ask("USERNAME monuser") == "OK"
    assert await first.log_in() == "OK"
    assert await first.ask("LOGIN ups") == "ERR ALREADY-LOGGED-IN"
    assert await second.ask("ATTACH qnapups") == "OK"
    assert await reader.ask("GET NUMLOGINS ups") == "NUMLOGINS ups 2"
    listed = await reader.ask("LIST CLIENT ups")
    assert listed.split("\n")[1:-1] == ["CLIENT ups 127.0.0.1"] * 2

    assert await first.ask("LOGOUT\nVER") == "OK Goodbye"
    assert await first.line() == ""
    second.writer.close()
    await asyncio.sleep(0.1)
    unsubscribe()
    await rig.logged_in()
    assert seen == [1, 2, 1, 0]


@pytest.mark.parametrize(
    ("wanted", "given", "reply"),
    [
        (("nas", "hunter2"), ("nas", "hunter2"), "OK"),
        (("nas", "hunter2"), ("nas", "hunter"), "ERR ACCESS-DENIED"),
        (("nas", "hunter2"), ("monuser", "hunter2"), "ERR ACCESS-DENIED"),
        ((None, "hunter2"), ("anybody", "hunter2"), "OK"),
        (("nas", None), ("nas", "hunter2"), "OK"),
        (("nas", "hunter2 à 2"), ("nas", "hunter2 à 2"), "OK"),
        (("nas", 'hunter"2'), ('"nas"', r'"hunter\"2"'), "OK"),
    ],
)
async def test_a_login_is_checked_and_reading_needs_none(
    rig, caplog, wanted, given, reply
):
    caplog.set_level(logging.DEBUG)
    rig.share.credentials = Credentials(*wanted)
    client = await rig.connect()
    assert await client.ask("LOGIN ups") == "ERR ACCESS-DENIED"
    assert await client.log_in("ups", *given) == reply
    assert len(rig.share.clients) == (reply == "OK")
    assert await client.status() == "OL"
    assert "hunter" not in caplog.text + repr(rig.share.credentials)


async def test_units_share_a_port_and_one_can_be_taken_away(rig):
    rack = Share("rack")
    rack.update(unit("on_battery"))
    rig.server.shares.append(rack)
    first, second = await rig.logged_in(), await rig.connect()
    assert await second.log_in("rack") == "OK"
    assert [await second.status(name) for name in ("rack", "qnapups")] == ["OB", "OL"]

    rig.server.remove(rig.share)
    assert await first.line() == ""
    assert await second.status("ups") == "UNKNOWN-UPS"
    assert (rig.share.clients, rack.clients) == ([], ["127.0.0.1"])


@pytest.mark.parametrize("name", ["", "my ups", "ups@host", "üps", "ups\n", "u" * 33])
async def test_a_name_that_clients_cannot_ask_for_is_refused(name):
    with pytest.raises(InvalidValueError, match="1 to 32 letters"):
        Share(name)


async def test_a_refused_address_is_told_until_it_logs_in(rig):
    rig.share.credentials = Credentials("monuser", "secret")
    told = []
    rig.share.subscribe(lambda: told.append(rig.share.refused))
    for password in ("wrong", "wrong", "secret"):
        await (await rig.connect()).log_in(password=password)
    assert told == [["127.0.0.1"], []]


async def test_a_refused_client_is_logged_in_once_its_password_is_the_right_one(rig):
    rig.share.credentials = Credentials(None, "other")
    assert await (await rig.connect()).log_in() == "ERR ACCESS-DENIED"
    rig.share.credentials = Credentials(None, "secret")
    assert (rig.share.clients, rig.share.refused) == (["127.0.0.1"], [])
