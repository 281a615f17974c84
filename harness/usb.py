"""Simulated USB devices for another process, behind its real `open` and `ioctl`."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from functools import cache
import hashlib
import os
from pathlib import Path
import subprocess
import sys
from tempfile import TemporaryDirectory

from simulator.server import UsbServer, serve_usb
from simulator.server.kernel import Kernel, serve_kernel
from simulator.usb import UsbDevice

from .process import HarnessError

HAS_USB = sys.platform == "linux"

_SOURCE = Path(__file__).with_name("preload.c")


@dataclass(frozen=True)
class Bus:
    """The USB devices that a process sees if it is started with `environment`."""

    kernel: Kernel
    environment: dict[str, str]

    def serve(self, device: UsbDevice) -> AbstractAsyncContextManager[UsbServer]:
        """Plug a device in for a while."""
        return serve_usb(device, self.kernel)


@dataclass(frozen=True)
class Sockets:
    """The USB sockets of a process that outlives the event loops that serve them."""

    folder: Path
    environment: dict[str, str]

    @asynccontextmanager
    async def bus(self) -> AsyncIterator[Bus]:
        """Serve an empty bus. Its hosts wait whenever this event loop is blocked."""
        kernel = Kernel(self.folder)
        try:
            async with serve_kernel(kernel):
                yield Bus(kernel, self.environment)
        finally:
            (self.folder / "kernel").unlink(missing_ok=True)


@asynccontextmanager
async def usb_sockets() -> AsyncIterator[Sockets]:
    """Make sockets that hide the machine's own, on the one system that has hidraw."""
    # Not in TMPDIR, which may be too long for the path of a Unix socket.
    with TemporaryDirectory(prefix="usb-", dir="/tmp") as folder:
        environment = {"SIMULATED_USB": folder}
        if HAS_USB:
            environment["LD_PRELOAD"] = str(await asyncio.to_thread(_library))
        yield Sockets(Path(folder), environment)


@asynccontextmanager
async def usb_bus() -> AsyncIterator[Bus]:
    """Serve a bus in sockets of its own."""
    async with usb_sockets() as sockets, sockets.bus() as bus:
        yield bus


@cache
def _library() -> Path:
    """Return the library to preload, compiled once for each version of its source."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    digest = hashlib.sha256(_SOURCE.read_bytes()).hexdigest()[:16]
    library = home / "ups-direct" / f"preload-{digest}.so"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        built = library.with_suffix(f".{os.getpid()}")
        flags = ("-shared", "-fPIC", "-O1", "-fno-delete-null-pointer-checks")
        compiler = os.environ.get("CC", "cc")
        try:
            subprocess.run([compiler, *flags, "-o", built, _SOURCE], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise HarnessError(f"Cannot compile {_SOURCE.name}: {error}") from error
        built.replace(library)
    return library
