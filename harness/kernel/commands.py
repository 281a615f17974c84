"""Commands that run in the guest: this machine's end of the talk with `agent`."""

import asyncio
from collections.abc import Callable, Sequence
from itertools import count
import json

from harness.process import HarnessError

PATIENCE_SECONDS = 240
"""For anything in the guest. On a busy machine it is ten times slower than usual."""


class Command:
    """A command that was started in the guest."""

    def __init__(self, arguments: Sequence[str], interrupt: Callable[[], None]) -> None:
        self.status: int | None = None
        self._name = " ".join(arguments)[:80]
        self._interrupt = interrupt
        self._bytes = b""
        self._changed = asyncio.Event()

    @property
    def output(self) -> str:
        """What it has printed so far, on either stream."""
        return self._bytes.decode(errors="replace")

    def update(self, output: bytes = b"", status: int | None = None) -> None:
        """Take news from the guest."""
        self._bytes += output
        self.status = status
        self._changed.set()

    def error(self, what: str) -> HarnessError:
        """Describe a failure, with the end of the output."""
        return HarnessError(f"`{self._name}` {what}:\n{self.output[-3000:]}")

    async def wait_for(self, text: str) -> None:
        """Wait until it prints a text, from now on."""
        start = len(self.output)
        await self._wait(lambda: text in self.output[start:], f"did not print {text}")

    async def wait(self) -> None:
        """Wait until it has ended."""
        await self._wait(lambda: self.status is not None, "did not end")

    async def stop(self) -> None:
        """End it as Ctrl-C does."""
        self._interrupt()
        await self.wait()

    async def _wait(self, done: Callable[[], bool], failure: str) -> None:
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                while not done():
                    if self.status is not None:
                        raise self.error(f"{failure}, and ended with {self.status}")
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            raise self.error(failure) from None


class AgentClient:
    """Starts commands in one boot of the guest."""

    def __init__(self, writer: asyncio.StreamWriter) -> None:
        self.ready = False
        self._writer = writer
        self._ids = count()
        self._running: dict[int, Command] = {}

    def start(self, arguments: Sequence[str]) -> Command:
        """Start a command, without waiting for it."""
        id_ = next(self._ids)
        self._running[id_] = Command(arguments, lambda: self._request(id=id_))
        self._request(id=id_, arguments=arguments)
        return self._running[id_]

    async def listen(self, reader: asyncio.StreamReader) -> None:
        """Pass on the agent's answers. When the guest goes, its commands end."""
        try:
            while (line := await reader.readline()).endswith(b"\n"):
                self.ready, message = True, json.loads(line)
                if "output" in message:
                    output = message["output"].encode("latin-1")
                    self._running[message["id"]].update(output)
                elif "status" in message:
                    self._running.pop(message["id"]).update(status=message["status"])
        finally:
            self._writer.close()
            for command in self._running.values():
                command.update(b"\nThe guest has gone.", -1)

    def _request(self, **message: object) -> None:
        self._writer.write(json.dumps(message).encode() + b"\n")
