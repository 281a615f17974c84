"""A unit on a pseudo-terminal, which the host opens as a serial port."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
import os
from pathlib import Path
import termios
import tty
from typing import override

from simulator.faults import Faults
from simulator.unit import Unit

from .base import TICK, Server, node_path


class PtyServer(Server):
    """A serial port behind a symlink, as under /dev/serial/by-id.

    Nothing gets through while the host's line speed differs from the unit's.
    """

    def __init__(
        self, unit: Unit, faults: Faults | None, tick: float, path: Path
    ) -> None:
        super().__init__(unit, faults, tick)
        self.address = str(path)
        self._path = path

    @override
    def _open(self) -> None:
        # The host's end is held open too, or ours would fail between its visits.
        self._unit_end, self._host_end = os.openpty()
        try:
            self._path.symlink_to(os.ttyname(self._host_end))
        except OSError:
            self._close_ends()
            raise
        tty.setraw(self._host_end)
        os.set_blocking(self._unit_end, False)
        self._loop.add_reader(self._unit_end, self._read)

    @override
    def _close(self) -> None:
        self._path.unlink(missing_ok=True)
        self._loop.remove_reader(self._unit_end)
        self._close_ends()

    @override
    def _broadcast(self, data: bytes) -> None:
        if self._speeds_match():
            # A full buffer overruns, as a UART's does.
            with suppress(BlockingIOError):
                os.write(self._unit_end, data)

    def _close_ends(self) -> None:
        os.close(self._unit_end)
        os.close(self._host_end)

    def _read(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._unit_end, 4096)
            if self._speeds_match():
                self._hear(data)

    def _speeds_match(self) -> bool:
        speed: int = termios.tcgetattr(self._host_end)[tty.OSPEED]
        return speed == getattr(termios, f"B{self._unit.baudrate}", None)


@asynccontextmanager
async def serve_pty(
    unit: Unit,
    *,
    faults: Faults | None = None,
    path: str | Path | None = None,
    tick: float = TICK,
) -> AsyncIterator[PtyServer]:
    """Serve on a pty that is linked from `path`, or from a temporary folder."""
    with node_path(path, "ttyUPS") as link:
        async with PtyServer(unit, faults, tick, link) as server:
            yield server
