"""A virtual machine that can be booted, and whose power can be cut."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from harness.process import HarnessError, Program, run
from harness.tools import provide
from simulator.server.usbredir import RedirServer, serve_usbredir
from simulator.usb import UsbDevice

from .commands import PATIENCE_SECONDS, AgentClient, Command
from .disk import make_disk, needs_recovery

SOCKETS = 15
"""The most that QEMU's xHCI controller has."""

_KERNEL_ARGUMENTS = (
    *("console=ttyS0", "quiet", "panic=-1"),
    # These save emulated work, and change nothing about USB or the shutdown.
    *("mitigations=off", "cryptomgr.notests", "init_on_alloc=0", "audit=0"),
    # A busy machine stalls the guest, which must not take that for broken hardware.
    *("no_timer_check", "tsc=reliable", "nowatchdog"),
    "systemd.default_timeout_start_sec=600",
)
# Reading an attribute of a device waits for the drivers that probe it.
_WAIT_UNTIL_SET_UP = """
import os, sys, time
while not os.path.exists(sys.argv[1] + ":1.0"):
    time.sleep(0.1)
open(sys.argv[1] + "/bConfigurationValue").read()
"""
_WAIT_UNTIL_GONE = """
import os, sys, time
while os.path.exists(sys.argv[1]):
    time.sleep(0.1)
"""


class Guest:
    """Debian with systemd. It has USB sockets and a disk, but no network card."""

    def __init__(self, qemu: Path, system: Path, folder: Path) -> None:
        self._qemu, self._system, self._folder = qemu, system, folder
        self._power = AsyncExitStack()
        self._plugged: dict[int, RedirServer] = {}

    @property
    def console(self) -> str:
        """What the latest boot has printed on its console."""
        return self._program.log

    @property
    def is_on(self) -> bool:
        """Whether it runs. That ends when it powers itself off, or power is cut."""
        return self._program.process.returncode is None

    @property
    def was_shut_down_cleanly(self) -> bool:
        """Whether its file system needs no recovery. Ask while it is off."""
        return not needs_recovery(self._folder / "disk")

    async def boot(self) -> None:
        """Switch it on, and wait until it takes commands."""
        await self.cut_power()
        self._program: Program = await self._power.enter_async_context(
            run("guest", self._command_line(), self._folder)
        )
        await self._program.wait_until(self._connect, PATIENCE_SECONDS)
        for server in self._plugged.values():
            await server.unplug()
            await server.plug()

        async def is_ready() -> bool:
            return self._agent.ready

        await self._program.wait_until(is_ready, PATIENCE_SECONDS)

    async def cut_power(self) -> None:
        """End it at once, as when the output of its UPS goes off."""
        # QEMU gives its guest no warning when it is told to terminate.
        await self._power.aclose()

    def start(self, *arguments: str) -> Command:
        """Start a command. `upswire` and `python -c` start without Python's delay."""
        return self._agent.start(arguments)

    async def run(self, *arguments: str, status: int = 0) -> str:
        """Return the output of a command, which must end with that status."""
        command = self.start(*arguments)
        await command.wait()
        if command.status != status:
            raise command.error(f"ended with status {command.status}")
        return command.output

    async def shell(self, script: str) -> str:
        """Return the output of a shell script, which must succeed."""
        return await self.run("sh", "-ec", script)

    @asynccontextmanager
    async def serve(self, device: UsbDevice) -> AsyncIterator[RedirServer]:
        """Plug a device in for a while. It runs on while the guest is off."""
        free = [n for n in range(1, SOCKETS + 1) if n not in self._plugged]
        if not free:
            raise HarnessError(f"All {SOCKETS} USB sockets are taken")
        number = free[0]
        async with serve_usbredir(device, self._folder / f"1-{number}") as server:
            self._plugged[number] = server
            try:
                await self._wait_for_bus(server, present=True)
                yield server
            finally:
                await self.unplug(server)
                del self._plugged[number]

    async def unplug(self, server: RedirServer) -> None:
        """Pull a device's cable, and wait until the kernel has noticed."""
        await server.unplug()
        if self.is_on:
            await self._wait_for_bus(server, present=False)

    async def plug(self, server: RedirServer) -> None:
        """Put the cable back, and wait until the kernel has set the device up."""
        await server.plug()
        await self._wait_for_bus(server, present=True)

    @staticmethod
    def port(server: RedirServer) -> str:
        """Return the kernel's name for a device's socket, such as `1-4`."""
        return Path(server.address).name

    async def _wait_for_bus(self, server: RedirServer, *, present: bool) -> None:
        folder = f"/sys/bus/usb/devices/{self.port(server)}"
        script = _WAIT_UNTIL_SET_UP if present else _WAIT_UNTIL_GONE
        await self.run("python", "-c", script, folder)

    async def _connect(self) -> bool:
        try:
            reader, writer = await asyncio.open_unix_connection(
                self._folder / "agent", limit=1 << 20
            )
        except (FileNotFoundError, ConnectionError):
            return False
        self._agent = AgentClient(writer)
        listening = asyncio.create_task(self._agent.listen(reader))

        @self._power.push_async_callback
        async def stop_listening() -> None:
            listening.cancel()
            with suppress(asyncio.CancelledError, ConnectionError):
                await listening

        return True

    def _command_line(self) -> list[str | Path]:
        def listen(name: str) -> tuple[str, str]:
            return "-chardev", f"socket,id=c{name},path={name},server=on,wait=off"

        sockets = (
            word
            for n in range(1, SOCKETS + 1)
            for word in (
                *listen(f"1-{n}"),
                *("-device", f"usb-redir,chardev=c1-{n},bus=usb.0,port={n}"),
            )
        )
        return [
            *(self._qemu, "-accel", "tcg", "-machine", "q35,sata=off", "-m", "512"),
            *("-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
            *("-kernel", self._system / "kernel", "-serial", "stdio"),
            *("-initrd", self._system / "initramfs"),
            *("-append", " ".join(_KERNEL_ARGUMENTS)),
            *("-drive", "file=disk,format=raw,if=virtio,cache=unsafe"),
            *("-device", f"qemu-xhci,id=usb,p2={SOCKETS},p3=0", *sockets),
            # Last, so that all sockets are there once this one is.
            *("-device", "virtio-serial", *listen("agent")),
            *("-device", "virtserialport,chardev=cagent"),
        ]


@asynccontextmanager
async def new_guest() -> AsyncIterator[Guest]:
    """Boot a guest with a disk of its own. The first use may install what it needs."""
    qemu = await asyncio.to_thread(provide, "qemu")
    system = await asyncio.to_thread(provide, "guest")
    # Not in TMPDIR, which may be too long for the path of a Unix socket.
    with TemporaryDirectory(prefix="guest-", dir="/tmp") as name:
        await asyncio.to_thread(make_disk, system, Path(name, "disk"))
        guest = Guest(qemu, system, Path(name))
        try:
            await guest.boot()
            yield guest
        finally:
            await guest.cut_power()
