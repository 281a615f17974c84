"""Open what blocks, and leave nothing open if the caller is cancelled meanwhile."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from ..errors import UpsError


class _Closable(Protocol):
    def close(self) -> None: ...


async def open_in_thread[T: _Closable](open_: Callable[[], T]) -> T:
    """Return what `open_` does. A thread cannot be cancelled, so it is waited for."""
    opening = asyncio.get_running_loop().run_in_executor(None, open_)
    try:
        await asyncio.wait([opening])
    except asyncio.CancelledError:
        with suppress(UpsError):
            await asyncio.to_thread((await opening).close)
        raise
    return opening.result()
