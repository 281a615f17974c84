"""Network UPS Tools: a second reader of the simulator, a server, and clients."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    contextmanager,
    suppress,
)
from dataclasses import dataclass
from functools import partial
import getpass
import os
from pathlib import Path
import re
import shlex
import signal
from tempfile import TemporaryDirectory

from .process import HOST, HarnessError, Program, free_port, is_listening, run
from .tools import provide

UPS_NAME = "ups"

_PROGRAM_FOLDERS = ("libexec/nut", "lib/nut", "sbin", "bin")
_VARIABLE = re.compile(r"^([a-z]+\.[\w.-]+): (.*)$", re.MULTILINE)
_POLLED = re.compile(r"parse_status: \[([A-Z ]*)\]")
_POLL_FAILED = re.compile(r"Poll UPS \S+ failed|connect failed")
_UPSMON_CONF = """\
MONITOR {ups} 1 {username} {password} {role}
SHUTDOWNCMD ": > {folder}/down"
POWERDOWNFLAG {folder}/killpower
POLLFREQ 1
POLLFREQALERT 1
DEADTIME 3
HOSTSYNC {host_sync}
FINALDELAY 0
"""
_UPSD_USERS = """\
[monuser]
password = secret
upsmon secondary
[primary]
password = primary-secret
upsmon primary
[admin]
password = admin-secret
upsmon secondary
instcmds = ALL
actions = SET
"""
_PRIMARY_WAIT_SECONDS = 60
"""A stock primary waits 15 s, which a busy machine can need for a test's next step."""
# Started by root, NUT would switch to a user `nut` that may not exist.
_AS_THIS_USER = ("-u", getpass.getuser())


@dataclass
class NutDriver:
    """A running driver, reached through the socket that it offers to upsd."""

    program: Program
    socket: Path
    upsd_port: int | None = None
    """Where upsd serves the unit as `UPS_NAME`, if it was asked for."""

    async def variables(self) -> dict[str, str]:
        """Return what the driver last read."""
        lines = await self._ask(["DUMPALL"], until="DUMPDONE")
        return {line[1]: line[2] for line in lines if line[0] == "SETINFO"}

    async def commands(self) -> set[str]:
        """Return the instant commands that the driver offers."""
        lines = await self._ask(["DUMPALL"], until="DUMPDONE")
        return {line[1] for line in lines if line[0] == "ADDCMD"}

    async def command(self, name: str, value: str | None = None) -> None:
        """Run an instant command, and raise unless the driver reports success."""
        await self._order("INSTCMD", name, *([] if value is None else [value]))

    async def set(self, name: str, value: str) -> None:
        """Set a variable, and raise unless the driver reports success."""
        await self._order("SET", name, value)

    async def wait_for(self, name: str, pattern: str, timeout: float = 30) -> str:
        """Return a variable once a regular expression is found in it."""
        value = None
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while True:
                    value = (await self.variables()).get(name)
                    if value is not None and re.search(pattern, value):
                        return value
                    await asyncio.sleep(0.1)
        raise self.program.error(f"has {name} = {value!r}, not {pattern!r}")

    async def has_data(self) -> bool:
        """Tell whether the driver has read the unit, and still can."""
        try:
            return ["DATAOK"] in await self._ask(["DUMPALL"], until="DUMPDONE")
        except (FileNotFoundError, ConnectionError):
            return False

    async def _order(self, *words: str) -> None:
        *_, (_, _, result) = await self._ask([*words, "TRACKING", "1"], "TRACKING")
        if result != "0":
            raise self.program.error(f"refused {' '.join(words)} with code {result}")

    async def _ask(self, words: list[str], until: str) -> list[list[str]]:
        reader, writer = await asyncio.open_unix_connection(self.socket)
        try:
            writer.write(f"{' '.join(map(_quote, words))}\n".encode())
            lines = []
            async for line in reader:
                lines.append(shlex.split(line.decode(errors="replace")))
                if lines[-1][0] == until:
                    return lines
            raise ConnectionResetError(f"{self.program.name} hung up")
        finally:
            writer.close()


@dataclass(frozen=True)
class Upsmon:
    """A running upsmon, whose shutdown command only makes a file."""

    program: Program
    flag: Path

    @property
    def stopped_at(self) -> float | None:
        """When it ran its shutdown command, if it has."""
        return self.flag.stat().st_mtime if self.flag.exists() else None

    @property
    def statuses(self) -> list[str]:
        """The status that each poll read."""
        return _POLLED.findall(self.program.log)

    @property
    def failed_polls(self) -> int:
        """How many polls failed. On battery, one stops NUT 2.8.1 and 2.8.2."""
        return len(_POLL_FAILED.findall(self.program.log))

    async def wait_for(self, status: str, timeout: float = 30) -> None:
        """Wait until a poll from now on reads a status that begins so."""
        before = len(self.statuses)

        async def has_read() -> bool:
            return any(each.startswith(status) for each in self.statuses[before:])

        await self.program.wait_until(has_read, timeout)

    async def force_shutdown(self) -> None:
        """Have a primary begin the shutdown, as `upsmon -c fsd` does."""
        await self.wait_for("O")
        self.program.process.send_signal(signal.SIGUSR1)

    async def wait_until_stopped(self, timeout: float = 30) -> float:
        """Wait until it has run its shutdown command and left, and say when it ran."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.program.process.wait(), timeout)
        if (when := self.stopped_at) is None:
            raise self.program.error("did not run its shutdown command")
        return when


class Nut:
    """An installation of NUT. Making the first one may install it.

    Options are those of a driver's section in ups.conf; `True` stands for a flag.
    """

    def __init__(self) -> None:
        self._prefix = provide("nut")

    async def read(
        self,
        driver: str,
        port: str,
        options: Mapping[str, object] | None = None,
        *,
        timeout: float = 60,
    ) -> dict[str, str]:
        """Run a driver for one poll, and return its variables."""
        with _configure(driver, port, options) as folder:
            async with self._run(driver, folder, "-a", UPS_NAME, "-d", "1") as program:
                with suppress(TimeoutError):
                    await asyncio.wait_for(program.process.wait(), timeout)
                if program.process.returncode != 0:
                    raise program.error(f"could not read {port}")
                return dict(_VARIABLE.findall(program.log))

    @asynccontextmanager
    async def run(
        self,
        driver: str,
        port: str,
        options: Mapping[str, object] | None = None,
        *,
        upsd: bool = False,
        upsd_port: int | None = None,
        timeout: float = 60,
    ) -> AsyncIterator[NutDriver]:
        """Keep a driver running, and yield it once it has read the unit.

        With `upsd`, it is served to the users in `_UPSD_USERS`.
        """
        async with AsyncExitStack() as stack:
            folder = stack.enter_context(_configure(driver, port, options))
            program = await stack.enter_async_context(
                self._run(driver, folder, "-a", UPS_NAME, "-F")
            )
            running = NutDriver(program, folder / f"{driver}-{UPS_NAME}")
            await program.wait_until(running.has_data, timeout)
            if upsd:
                running.upsd_port = listen = upsd_port or free_port()
                (folder / "upsd.conf").write_text(f"LISTEN {HOST} {listen}\n")
                (folder / "upsd.users").write_text(_UPSD_USERS)
                server = await stack.enter_async_context(
                    self._run("upsd", folder, "-F")
                )
                await server.wait_until(partial(is_listening, listen), timeout)
            yield running

    async def upsc(self, port: int, name: str = UPS_NAME) -> dict[str, str]:
        """Return the variables that upsc lists for a unit on a loopback port."""
        with TemporaryDirectory(prefix="nut-") as folder:
            ups = f"{name}@{HOST}:{port}"
            async with self._start("upsc", Path(folder), ups) as program:
                if await program.process.wait() != 0:
                    raise program.error(f"could not read {ups}")
                return dict(_VARIABLE.findall(program.log))

    def secondary(
        self, port: int, username: str = "monuser", password: str = "secret"
    ) -> AbstractAsyncContextManager[Upsmon]:
        """Run upsmon against a loopback port, polling every second."""
        return self._upsmon(
            port, username=username, password=password, role="secondary", host_sync=1
        )

    def primary(self, port: int) -> AbstractAsyncContextManager[Upsmon]:
        """Run the upsmon that forces the shutdown, and waits for those logged in."""
        return self._upsmon(
            port,
            username="primary",
            password="primary-secret",
            role="primary",
            host_sync=_PRIMARY_WAIT_SECONDS,
        )

    @asynccontextmanager
    async def _upsmon(self, port: int, **settings: object) -> AsyncIterator[Upsmon]:
        with TemporaryDirectory(prefix="nut-") as name:
            folder = Path(name)
            ups = f"{UPS_NAME}@{HOST}:{port}"
            (folder / "upsmon.conf").write_text(
                _UPSMON_CONF.format(ups=ups, folder=folder, **settings)
            )
            # It would write to every terminal on this machine.
            (folder / "wall").write_text("#!/bin/sh\nread -r _\n")
            (folder / "wall").chmod(0o755)
            async with self._start("upsmon", folder, "-p", "-DD") as program:
                yield Upsmon(program, folder / "down")

    def _run(
        self, name: str, folder: Path, *args: str
    ) -> AbstractAsyncContextManager[Program]:
        return self._start(name, folder, *_AS_THIS_USER, *args)

    def _start(
        self, name: str, folder: Path, *args: str
    ) -> AbstractAsyncContextManager[Program]:
        places = (self._prefix / place / name for place in _PROGRAM_FOLDERS)
        if not (path := next(filter(Path.exists, places), None)):
            raise HarnessError(f"The NUT in {self._prefix} has no program {name}")
        env = dict.fromkeys(
            ("NUT_CONFPATH", "NUT_STATEPATH", "NUT_PIDPATH", "NUT_ALTPIDPATH"),
            str(folder),
        )
        env["PATH"] = f"{folder}:{os.environ['PATH']}"
        return run(name, [path, *args], folder, env)


def _quote(word: object) -> str:
    escaped = re.sub(r'["\\]', r"\\\g<0>", str(word))
    return f'"{escaped}"'


@contextmanager
def _configure(
    driver: str, port: str, options: Mapping[str, object] | None
) -> Iterator[Path]:
    """Yield a scratch folder with an ups.conf for one unit."""
    settings = {"driver": driver, "port": port, **(options or {})}
    lines = [
        name if value is True else f"{name} = {_quote(value)}"
        for name, value in settings.items()
    ]
    with TemporaryDirectory(prefix="nut-") as name:
        folder = Path(name)
        (folder / "ups.conf").write_text("\n".join([f"[{UPS_NAME}]", *lines, ""]))
        yield folder
