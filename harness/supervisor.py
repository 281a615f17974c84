"""A stand-in for Home Assistant's Supervisor, on loopback. It stops no machine.

It knows only what a shutdown needs, as Supervisor 2026.08 does it: the order in which
things stop, when the request is answered, and how others are refused meanwhile.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from aiohttp import web

from .process import HOST, free_port


async def _nothing() -> None:
    """Stand for a Home Assistant that is not there."""


@dataclass
class Supervisor:
    """What the stand-in does, and what it has seen."""

    port: int
    state: str = "running"
    answers_at_once: bool = False
    """As from Home Assistant OS 18. Before that it answers when all has stopped."""
    apps_seconds: float = 0
    """How long the apps take that stop before Home Assistant."""
    stop_core: Callable[[], Awaitable[object]] = _nothing
    requests_to_stop: int = 0
    halting: asyncio.Task[None] | None = field(default=None, init=False)

    @property
    def environment(self) -> dict[str, str]:
        """What makes Home Assistant use it."""
        return {
            "SUPERVISOR": f"{HOST}:{self.port}",
            "SUPERVISOR_TOKEN": "stand-in",
            # Under a Supervisor, Home Assistant otherwise writes no log file.
            "HA_DUPLICATE_LOG_FILE": "1",
        }

    def begin_shutdown(self) -> asyncio.Task[None]:
        """Stop the apps and then Home Assistant, whether or not anyone waits."""

        async def halt() -> None:
            await asyncio.sleep(self.apps_seconds)
            await self.stop_core()

        self.state, self.halting = "shutdown", asyncio.create_task(halt())
        return self.halting

    async def handle(self, request: web.Request) -> web.Response:
        """Answer any request."""
        shutdown = request.path == "/host/shutdown"
        self.requests_to_stop += shutdown
        if self.state not in ("startup", "running", "freeze"):
            return _refusal(f"System is not ready with state: {self.state}", 400)
        if shutdown:
            halting = self.begin_shutdown()
            if not self.answers_at_once:
                await asyncio.wait([halting])
        elif request.path != "/supervisor/ping":
            return _refusal("The stand-in has no such path", 404)
        return web.json_response({"result": "ok", "data": {}})


def _refusal(message: str, status: int) -> web.Response:
    return web.json_response({"result": "error", "message": message}, status=status)


@asynccontextmanager
async def run_supervisor() -> AsyncIterator[Supervisor]:
    """Serve a stand-in on a free port."""
    supervisor = Supervisor(free_port())
    app = web.Application()
    app.router.add_route("*", "/{path:.*}", supervisor.handle)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.TCPSite(runner, HOST, supervisor.port).start()
        yield supervisor
    finally:
        if supervisor.halting is not None:
            supervisor.halting.cancel()
            await asyncio.wait([supervisor.halting])
        await runner.cleanup()
