import asyncio

import pytest


@pytest.fixture
async def connect(socket_enabled):
    """Open connections to a server, and close them afterwards."""
    writers = []

    async def connect(server):
        reader, writer = await asyncio.open_connection(server.host, server.port)
        writers.append(writer)
        return reader, writer

    yield connect
    for writer in writers:
        writer.transport.abort()
    await asyncio.sleep(0)
