"""Write protection's state, in a way that no disk can hold up or break."""

import asyncio
from collections.abc import Awaitable, Callable
import logging
from typing import Any

_LOGGER = logging.getLogger(__name__)

_WAIT_SECONDS = 3.0
"""A disk that hangs must not keep the host from stopping."""


class StateWriter:
    """Writes one file at a time, in a task of its own, and always the newest data."""

    def __init__(self, save: Callable[[dict[str, Any]], Awaitable[None]]) -> None:
        self.error: Exception | None = None
        """Why the last write failed."""
        self._save = save
        self._next: dict[str, Any] | None = None
        self._writing: asyncio.Task[None] | None = None

    def write(self, data: dict[str, Any]) -> None:
        """Begin to write."""
        self._next = data
        if self._writing is None or self._writing.done():
            self._writing = asyncio.create_task(self._write_all())

    async def wait(self) -> None:
        """Wait until all is written, but only for a few seconds."""
        if self._writing is not None and not self._writing.done():
            await asyncio.wait([self._writing], timeout=_WAIT_SECONDS)

    async def close(self) -> None:
        """Wait once more, and give up on a write that hangs."""
        await self.wait()
        if self._writing is not None and self._writing.cancel():
            await asyncio.wait([self._writing])

    async def _write_all(self) -> None:
        task = asyncio.current_task()
        assert task is not None
        while (data := self._next) is not None:
            self._next = None
            try:
                await self._save(data)
            except asyncio.CancelledError:
                if task.cancelling():
                    raise
                # Home Assistant cancels every executor job once, as it begins to stop.
                self._next = self._next or data
            except Exception as error:  # noqa: BLE001 - the host is protected anyway
                if self.error is None:
                    _LOGGER.warning("Protection's state cannot be stored: %s", error)
                self.error = error
            else:
                self.error = None
