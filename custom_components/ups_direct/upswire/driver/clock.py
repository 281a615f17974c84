"""The clock that drivers use."""

import asyncio


def now() -> float:
    """Return the event loop's time in seconds, which never jumps."""
    return asyncio.get_running_loop().time()
