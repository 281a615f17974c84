"""The clock that drivers go by."""

import asyncio


def now() -> float:
    """Return the event loop's time, which never steps."""
    return asyncio.get_running_loop().time()
