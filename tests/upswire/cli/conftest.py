import asyncio
from contextlib import AsyncExitStack
import os
import signal

import pytest

from harness.process import HOST, free_port
from tests.upswire.bench import cancel
from tests.upswire.server.rig import Client
from upswire.cli.arguments import parse_arguments
from upswire.cli.run import run


class Service:
    """`upswire serve` in this process, on a host that a file stands in for."""

    def __init__(self, stack, station, folder, capsys):
        self.station, self.unit, self.port = station, station.unit, free_port()
        self.down, self.folder = folder / "down", folder / "upswire"
        self.protect = ["--shutdown-command", f"touch {self.down}"]
        self._stack, self._capsys, self._said = stack, capsys, ""

    @property
    def said(self):
        self._said += self._capsys.readouterr().out
        return self._said

    async def start(self, *flags, then_wait=20):
        words = ["serve", self.station.address, "--listen", f"{HOST}:{self.port}"]
        self.task = asyncio.create_task(run(parse_arguments([*words, *flags])))
        self._stack.push_async_callback(cancel, self.task)
        await asyncio.sleep(then_wait)
        if self.task.done():
            await self.task

    async def stop(self, number=signal.SIGTERM):
        assert not self.task.done()
        signal.raise_signal(number)
        await asyncio.wait_for(self.task, 30)

    async def crash(self):
        """End it with nothing more written."""
        written = {path: path.read_bytes() for path in self.folder.glob("*.json")}
        await cancel(self.task)
        for path, data in written.items():
            path.write_bytes(data)

    async def connect(self):
        return await Client.connect(self._stack, self.port)

    async def status(self):
        return await (await self.connect()).status()


@pytest.fixture(autouse=True)
def synced(tmp_path, monkeypatch):
    """Keep the state in a scratch folder, and leave this machine's disks alone."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    calls = []
    monkeypatch.setattr(os, "sync", lambda: calls.append(True))
    return calls


@pytest.fixture(autouse=True)
def systemd_says(tmp_path_factory, monkeypatch):
    """Stand in for `systemctl`, which at first finds no systemd."""
    folder = tmp_path_factory.mktemp("bin")
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setattr("upswire.cli.serve.systemd._BOOTED", folder / "booted")

    def say(word):
        (folder / "systemctl").write_text(f"#!/bin/sh\necho {word}\n")
        (folder / "systemctl").chmod(0o755)
        if word != "offline":
            (folder / "booted").mkdir(exist_ok=True)

    say("offline")
    return say


@pytest.fixture(autouse=True)
def interruptible():
    """Heed SIGINT, which is ignored where the tests run as a background job."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
async def service(bench, tmp_path, capsys):
    async with AsyncExitStack() as stack:
        yield Service(stack, await bench.serve(), tmp_path, capsys)
