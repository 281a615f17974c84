import asyncio
import errno
import socket

import pytest

from upswire.errors import CannotConnectError, ServerNotListeningError
from upswire.links.stream import MAX_REPLY_BYTES, Stream

UNREACHABLE = OSError(errno.ENETUNREACH, "long")


@pytest.mark.parametrize(
    ("failure", "error", "text"),
    [
        (
            ExceptionGroup("two", [UNREACHABLE, ConnectionRefusedError()]),
            ServerNotListeningError,
            "LISTEN",
        ),
        (ExceptionGroup("one", [UNREACHABLE]), CannotConnectError, "is unreachable"),
        (socket.gaierror(-2, "Name not known"), CannotConnectError, "Name not known"),
        (TimeoutError(), CannotConnectError, "timed out"),
    ],
)
async def test_a_failure_to_connect_names_its_cause(monkeypatch, failure, error, text):
    async def create_connection(*_, **__):
        raise failure

    loop = asyncio.get_running_loop()
    monkeypatch.setattr(loop, "create_connection", create_connection)
    with pytest.raises(error, match=text):
        await Stream.open("127.0.0.1", 1, "the server")


async def test_a_server_that_sends_unasked_cannot_fill_the_memory(socket_enabled):
    hung_up = asyncio.Event()

    async def flood(reader, writer):
        writer.write(bytes(2 * MAX_REPLY_BYTES))
        await asyncio.gather(reader.read(), return_exceptions=True)
        writer.transport.abort()
        hung_up.set()

    async with await asyncio.start_server(flood, "127.0.0.1", 0) as server:
        stream = await Stream.open(*server.sockets[0].getsockname(), "the server")
        await hung_up.wait()
    with pytest.raises(ConnectionError, match="sends without end"):
        await stream.read()
