"""A server with a made-up unit, and a client that speaks plain lines."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass
import shlex
from types import SimpleNamespace

from upswire import Capabilities, Identity, Snapshot, Status
from upswire.server import Server, Share

HOST = "127.0.0.1"


def unit(status="online", identity=None, has=None, alarms=None, **values):
    """Return what a share reads of a driver."""
    on_battery = status == "on_battery"
    values = {"on_battery": on_battery, "mains": not on_battery, **values}
    return SimpleNamespace(
        identity=identity or Identity("Maker", "Model"),
        capabilities=has or Capabilities(),
        snapshot=Snapshot(status and Status(status), values, alarms=alarms or {}),
    )


@dataclass
class Client:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    @classmethod
    async def connect(cls, stack, port):
        client = cls(*await asyncio.open_connection(HOST, port))
        stack.callback(client.hang_up)
        return client

    def hang_up(self):
        self.writer.transport.abort()

    async def line(self):
        """Return the next line, or nothing once the server has hung up."""
        try:
            line = await asyncio.wait_for(self.reader.readline(), 5)
        except ConnectionResetError:
            return ""
        return line.decode("ascii").removesuffix("\n")

    async def ask(self, request):
        self.writer.write(f"{request}\n".encode())
        lines = [await self.line()]
        while lines[0].startswith("BEGIN") and not lines[-1].startswith("END"):
            lines.append(await self.line())
        return "\n".join(lines)

    async def log_in(self, name="ups", username="monuser", password="secret"):
        assert await self.ask(f"USERNAME {username}") == "OK"
        assert await self.ask(f"PASSWORD {password}") == "OK"
        return await self.ask(f"LOGIN {name}")

    async def status(self, name="ups"):
        """Return the status, or the error's word."""
        return shlex.split(await self.ask(f"GET VAR {name} ups.status"))[-1]

    async def variables(self, name="ups"):
        _, *rows, _ = (await self.ask(f"LIST VAR {name}")).split("\n")
        return dict(shlex.split(row)[2:] for row in rows)


@dataclass
class Rig:
    stack: AsyncExitStack
    server: Server
    share: Share
    port: int

    async def connect(self):
        return await Client.connect(self.stack, self.port)

    async def logged_in(self):
        client = await self.connect()
        assert await client.log_in() == "OK"
        return client


async def serve(stack):
    server, share = Server("upswire 1"), Share()
    share.update(unit(load=25))
    server.shares.append(share)
    port = await server.listen(HOST, 0)
    stack.callback(server.close)
    return Rig(stack, server, share, port)
