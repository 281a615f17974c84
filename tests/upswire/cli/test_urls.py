"""Servers and network cards as the command line's DEVICE."""

import asyncio
import json

import pytest

from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.nut import NutUnit, serve_nut
from simulator.snmp import CARDS, serve_snmp
from upswire.cli import main

SERVERS = {
    "nut": lambda: serve_nut(NutUnit()),
    "apcupsd": lambda: serve_apcupsd(ApcupsdUnit()),
    "snmp": lambda: serve_snmp(CARDS["rfc1628"]()),
}


@pytest.fixture
def upswire(socket_enabled, capsys):
    async def run(*words):
        return await asyncio.to_thread(main, words), *capsys.readouterr()

    return run


@pytest.mark.parametrize("protocol", SERVERS)
@pytest.mark.parametrize("typed", ["{0}://{1}", "{1} --protocol {0}"])
async def test_a_url_or_a_flag_names_the_protocol(upswire, protocol, typed):
    async with SERVERS[protocol]() as server:
        words = typed.format(protocol, f"127.0.0.1:{server.port}").split()
        status, out, err = await upswire("read", *words, "--json")
    assert (status, err) == (0, "")
    read = json.loads(out)
    assert (read["protocol"], read["status"]) == (protocol, "online")


async def test_a_server_with_several_units_needs_a_name(upswire):
    async with serve_nut({"rack": NutUnit(), "desk": NutUnit(model="Desk")}) as server:
        status, _, err = await upswire("read", server.address)
        assert (status, err.count("\n")) == (1, 1)
        assert "more than one UPS: rack, desk" in err
        _, out, _ = await upswire("read", f"{server.address}/desk", "--json")
    assert json.loads(out)["identity"]["model"] == "Desk"


async def test_a_password_from_the_environment_is_not_traced(upswire, monkeypatch):
    monkeypatch.setenv("UPSWIRE_PASSWORD", "admin-secret")
    async with serve_nut(NutUnit()) as server:
        url = server.address.replace("//", "//admin@")
        status, out, err = await upswire("send", url, "--trace")
    assert (status, "start_test" in out) == (0, True)
    assert b"LIST".hex(" ") in err
    assert b"admin-secret".hex(" ") not in err


async def test_a_refused_login_is_named_as_the_cause(upswire):
    async with serve_nut(NutUnit()) as server:
        url = server.address.replace("//", "//admin@")
        status, out, err = await upswire("send", url, "start_test", "--password", "no")
    assert (status, out, server.unit.commands) == (1, "", [])
    assert "refuses this login" in err


async def test_a_community_can_come_from_the_environment(upswire, monkeypatch):
    monkeypatch.setenv("UPSWIRE_COMMUNITY", "to-read")
    async with SERVERS["snmp"]() as server:
        server.unit.read_community = "to-read"
        status, _, err = await upswire("read", server.address, "--trace")
    assert status == 0
    assert b"to-read".hex(" ") not in err
