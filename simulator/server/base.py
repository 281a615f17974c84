"""What all links share: the unit's clock, pacing and faults."""

from abc import ABC, abstractmethod
import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Self

from simulator.faults import Faults
from simulator.unit import Reply, Unit

from .wire import Wire

type Write = Callable[[bytes], None]

TICK = 0.1
_BITS_PER_BYTE = 10
_JUNK_BYTES = 64


class Server(ABC):
    """A unit behind a link. It serves while used as an async context manager."""

    address: str
    """What the host opens. It stays the same across `unplug` and `plug`."""

    _grain: int | None = 1
    """The size of the pieces that this link can mix up; see `Faults.apply`."""

    def __init__(self, unit: Unit, faults: Faults | None, tick: float) -> None:
        self.faults = faults
        self.silent = False
        """While set, the link stays open but the unit hears and says nothing."""
        self._unit = unit
        self._tick = tick
        self._loop = asyncio.get_running_loop()
        self._advanced_to = self._loop.time()
        self._inbound = Wire()
        self._outbound = Wire()
        self._plugged = False
        self._junk_timer: asyncio.TimerHandle | None = None

    async def __aenter__(self) -> Self:
        await self.plug()
        self._on_tick()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self._tick_timer.cancel()
        self.stop_junk()
        await self.unplug()

    @property
    def unit(self) -> Unit:
        """The unit being served. Set it to put another UPS on the same port."""
        return self._unit

    @unit.setter
    def unit(self, unit: Unit) -> None:
        self._advance()
        self._clear_wires()
        self._swap(unit)

    async def plug(self) -> None:
        """Appear at the address."""
        if not self._plugged:
            self._open()
            self._plugged = True

    async def unplug(self) -> None:
        """Hang up and vanish from the address. The unit itself keeps running."""
        if self._plugged:
            self._plugged = False
            self._clear_wires()
            self._close()

    def send(self, data: bytes) -> None:
        """Hand bytes to the host at once: unpaced, undamaged, even while silent."""
        if self._plugged:
            for piece in self._pieces(data):
                self._broadcast(piece)

    def start_junk(self, seed: int = 0) -> None:
        """Send random bytes at the line speed until `stop_junk`."""
        self.stop_junk()
        self._on_junk(Random(seed))

    def stop_junk(self) -> None:
        """End the stream of random bytes."""
        if self._junk_timer:
            self._junk_timer.cancel()

    @abstractmethod
    def _open(self) -> None:
        """Start to accept a host at the address."""

    @abstractmethod
    def _close(self) -> None:
        """Release all that `_open` and the hosts took."""

    @abstractmethod
    def _broadcast(self, data: bytes) -> None:
        """Write to every host that is connected."""

    def _swap(self, unit: Unit) -> None:
        self._unit = unit

    def _line_time(self, size: int) -> float:
        return size * _BITS_PER_BYTE / self._unit.baudrate

    def _duration(self, data: bytes) -> float:
        """Return the seconds that `data` takes to cross the link."""
        return self._line_time(len(data))

    def _pieces(self, data: bytes) -> list[bytes]:
        """Split a reply into writes: 50 ms of the line, or a UART's 16-byte FIFO."""
        size = max(16, self._unit.baudrate // _BITS_PER_BYTE // 20)
        return [data[i : i + size] for i in range(0, len(data), size)]

    def _hear(self, data: bytes) -> None:
        """Start the host's bytes on their way to the unit."""
        arrive = partial(self._deliver, data, self._broadcast)
        self._inbound.put(arrive, self._duration(data))

    def _deliver(self, data: bytes, write: Write) -> bool:
        """Give bytes to the unit, and tell whether it answers."""
        if self.silent:
            return False
        self._advance()
        replies = self._unit.receive(data)
        self._transmit(replies, write)
        return bool(replies)

    def _transmit(self, replies: list[Reply], write: Write) -> None:
        if self.faults:
            replies = [x for r in replies for x in self.faults.apply(r, self._grain)]
        for reply in replies:
            for piece in self._pieces(reply.data):
                arrive = partial(self._emit, piece, write)
                self._outbound.put(arrive, self._duration(piece), reply.delay)

    def _emit(self, piece: bytes, write: Write) -> None:
        if not self.silent:
            write(piece)

    def _advance(self) -> None:
        now = self._loop.time()
        unasked = self._unit.advance(now - self._advanced_to)
        self._advanced_to = now
        if unasked and self._plugged and not self.silent:
            self._transmit(unasked, self._broadcast)

    def _clear_wires(self) -> None:
        self._inbound.clear()
        self._outbound.clear()

    def _on_tick(self) -> None:
        self._tick_timer = self._loop.call_later(self._tick, self._on_tick)
        self._advance()

    def _on_junk(self, random: Random) -> None:
        pause = self._line_time(_JUNK_BYTES)
        self._junk_timer = self._loop.call_later(pause, self._on_junk, random)
        self.send(random.randbytes(_JUNK_BYTES))


@contextmanager
def node_path(path: str | Path | None, name: str) -> Iterator[Path]:
    """Yield `path`, or else `name` in a folder that is removed afterwards."""
    if path is not None:
        yield Path(path)
        return
    with TemporaryDirectory(prefix="ups-") as folder:
        yield Path(folder, name)
