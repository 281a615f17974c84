"""Programs that run in the background and never outlive their owner."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
import os
from pathlib import Path
import signal
import socket

HOST = "127.0.0.1"

_STOP_TIMEOUT_SECONDS = 20
_POLL_INTERVAL_SECONDS = 0.1

# The shell leaves a watcher behind and becomes the program. The watcher reads a pipe
# from us, so it ends the process group even when we are killed outright.
_WATCHED = 'exec 3<&0 </dev/null; (read -r _ <&3; kill -KILL 0) & exec "$@" 3<&-'


class HarnessError(Exception):
    """A program failed, or refused a request."""


def free_port() -> int:
    """Return a loopback TCP port on which nothing listens."""
    with socket.create_server((HOST, 0)) as server:
        return int(server.getsockname()[1])


async def is_listening(port: int) -> bool:
    """Tell whether a loopback TCP port accepts connections."""
    try:
        _, writer = await asyncio.open_connection(HOST, port)
    except ConnectionError:
        return False
    writer.close()
    return True


@dataclass(frozen=True)
class Program:
    """A program that was started."""

    name: str
    process: asyncio.subprocess.Process
    log_file: Path

    @property
    def log(self) -> str:
        """All that the program has printed."""
        return self.log_file.read_text(errors="replace")

    def error(self, what: str) -> HarnessError:
        """Describe a failure, with the end of the program's output."""
        last_lines = "\n".join(self.log.splitlines()[-40:])
        return HarnessError(f"{self.name} {what}. Its log ends:\n{last_lines}")

    async def wait_until(
        self, ready: Callable[[], Awaitable[bool]], timeout: float
    ) -> None:
        """Poll `ready`, and fail at once if the program ends meanwhile."""
        try:
            async with asyncio.timeout(timeout):
                while not await ready():
                    if (status := self.process.returncode) is not None:
                        raise self.error(f"ended with status {status}")
                    await asyncio.sleep(_POLL_INTERVAL_SECONDS)
        except TimeoutError:
            raise self.error(f"was not ready within {timeout} s") from None


@asynccontextmanager
async def run(
    name: str,
    command: Sequence[str | Path],
    folder: Path,
    env: Mapping[str, str] | None = None,
) -> AsyncIterator[Program]:
    """Run a program in `folder`, where its output is kept, and stop it afterwards."""
    log_file = folder / f"{name}.out"
    watched, lifeline = os.pipe()
    with os.fdopen(lifeline, "wb"):
        with os.fdopen(watched) as stdin, log_file.open("wb") as log:
            process = await asyncio.create_subprocess_exec(
                *("sh", "-c", _WATCHED, name, *command),
                stdin=stdin,
                stdout=log,
                stderr=log,
                cwd=folder,
                env={**os.environ, **(env or {})},
                start_new_session=True,
            )
        try:
            yield Program(name, process, log_file)
        finally:
            with suppress(ProcessLookupError, TimeoutError):
                process.terminate()
                await asyncio.wait_for(process.wait(), _STOP_TIMEOUT_SECONDS)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
