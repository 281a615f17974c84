import asyncio
import socket

import pytest

from upswire.server import ListenError, Server
from upswire.server.server import (
    IDLE_TIMEOUT_SECONDS,
    MAX_CONNECTIONS,
    MAX_LINE_BYTES,
    REPLIES_PER_TURN,
    TURN_PAUSE_SECONDS,
)

from .rig import HOST


async def test_requests_may_come_in_pieces_or_many_at_once(rig):
    client = await rig.connect()
    client.writer.write(b"NET")
    await asyncio.sleep(1)
    client.writer.write(b"VER\n" + b"NETVER\n" * 500)
    assert [await client.line() for _ in range(501)] == ["1.3"] * 501


async def test_a_line_that_is_too_long_ends_that_connection_alone(rig):
    secondary, client = await rig.logged_in(), await rig.connect()
    assert await client.ask("x" * (MAX_LINE_BYTES - 1)) == "ERR UNKNOWN-COMMAND"
    client.writer.write(b"x" * MAX_LINE_BYTES)
    assert [await client.line(), await client.line()] == ["ERR TOO-LONG", ""]
    assert await secondary.status() == "OL"


async def test_a_connection_too_many_is_refused_at_once(rig):
    secondary = await rig.logged_in()
    others = [await rig.connect() for _ in range(MAX_CONNECTIONS - 1)]
    assert {await other.status() for other in others} == {"OL"}
    extra = await rig.connect()
    assert [await extra.line(), await extra.line()] == ["ERR ACCESS-DENIED", ""]
    assert await secondary.status() == await others[-1].status() == "OL"
    assert await others[0].ask("LOGOUT") == "OK Goodbye"
    assert await (await rig.connect()).status() == "OL"


async def test_the_oldest_connection_that_never_asked_makes_room(rig):
    secondary = await rig.logged_in()
    silent = [await rig.connect() for _ in range(MAX_CONNECTIONS - 1)]
    late = await rig.logged_in()
    assert await silent[0].line() == ""
    assert {await each.status() for each in (secondary, late, silent[1])} == {"OL"}


async def test_a_flood_of_requests_gets_a_few_replies_in_each_turn(rig):
    flooding, secondary = await rig.connect(), await rig.logged_in()
    flooding.writer.write(b"NETVER\n" * 5000)
    await asyncio.sleep(TURN_PAUSE_SECONDS * 2.5)
    assert await flooding.reader.read(10_000) == b"1.3\n" * REPLIES_PER_TURN * 3
    before = asyncio.get_running_loop().time()
    assert {await secondary.status() for _ in range(20)} == {"OL"}
    assert asyncio.get_running_loop().time() == before


async def test_a_machine_that_falls_silent_is_logged_out(rig):
    polling, silent, dripping = [await rig.logged_in() for _ in range(3)]
    counts = []
    for _ in range(3):
        dripping.writer.write(b"x")
        await asyncio.sleep(IDLE_TIMEOUT_SECONDS * 0.45)
        assert await polling.status() == "OL"
        counts.append(len(rig.share.clients))
    assert counts == [3, 3, 1]
    assert await silent.line() == ""


@pytest.mark.parametrize("reads_later", [False, True])
async def test_a_client_that_does_not_read_is_not_listened_to(
    rig, clock, monkeypatch, reads_later
):
    monkeypatch.setattr("upswire.server.server.TURN_PAUSE_SECONDS", 0)
    client = await rig.connect()
    reply = f"{await client.ask('LIST VAR ups')}\n".encode()
    (connection,) = rig.server.connections
    transport = connection._transport  # noqa: SLF001
    transport.get_extra_info("socket").setsockopt(
        socket.SOL_SOCKET, socket.SO_SNDBUF, 1
    )
    secondary = await rig.logged_in()
    client.writer.transport.pause_reading()
    client.writer.write(b"LIST VAR ups\n" * 2000)
    await asyncio.sleep(IDLE_TIMEOUT_SECONDS / 2)
    assert 0 < transport.get_write_buffer_size() <= 4096 + len(reply)
    assert await secondary.status() == "OL"

    if reads_later:
        clock.patience = 5  # TCP opens its window again in real time
        client.writer.transport.resume_reading()
        assert await client.reader.readexactly(len(reply) * 2000) == reply * 2000
    else:
        await asyncio.sleep(IDLE_TIMEOUT_SECONDS / 2 + 1)
        assert connection not in rig.server.connections


async def test_a_port_in_use_is_named_and_closing_frees_it(rig):
    client = await rig.logged_in()
    second = Server()
    with pytest.raises(ListenError, match=f"Port {rig.port} is in use"):
        await second.listen(HOST, rig.port)
    rig.server.close()
    assert await second.listen(HOST, rig.port) == rig.port
    second.close()
    assert (await client.line(), rig.share.clients) == ("", [])


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (PermissionError(13, "long"), "Permission denied"),
        (socket.gaierror(-2, "Name or service not known"), "Name or service"),
        (OSError("could not bind"), "it is not an address of this machine"),
    ],
)
async def test_another_failure_to_listen_names_its_cause(monkeypatch, error, reason):
    async def create_server(*_, **__):
        raise error

    monkeypatch.setattr(asyncio.get_running_loop(), "create_server", create_server)
    with pytest.raises(ListenError, match=f"Cannot listen on {HOST}:80: {reason}"):
        await Server().listen(HOST, 80)
