"""An outage with two real secondaries: they stop first, then the UPS and the host."""

import asyncio
import sys
import time

from harness.process import HOST, free_port, is_listening, run
from harness.ups import added_ups
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty
from tests.clock import until


class TimedUnit(MegatecUnit):
    """Notes when it is first sent a command."""

    armed_at = None

    def receive(self, data):
        replies = super().receive(data)
        if self.commands and self.armed_at is None:
            self.armed_at = time.time()
        return replies


async def log_in_two(stack, nut, port):
    both = [await stack.enter_async_context(nut.secondary(port)) for _ in range(2)]
    await asyncio.gather(*(each.wait_for("OL") for each in both))
    return both


async def check_order(unit, secondaries, host_stopped_at):
    """See the secondaries stop on the forced shutdown, before all else."""
    for each in secondaries:
        assert await each.wait_until_stopped() < unit.armed_at
        assert "OB" in each.statuses
        assert (each.statuses[-1], each.failed_polls) == ("FSD OB LB", 0)
    assert unit.armed_at < host_stopped_at
    assert (unit.commands[0][:3], unit.shutdown_active) == ("S09", True)


async def test_with_home_assistant(client, stack, nut, home_assistant):
    unit, port = TimedUnit(), free_port()
    server = await stack.enter_async_context(serve_pty(unit))
    ups = await stack.enter_async_context(added_ups(client, server.address, "megatec"))
    await ups.share(port)
    await ups.wait_for("share_clients", "0")
    secondaries = await log_in_two(stack, nut, port)
    logged_in = await ups.wait_for("share_clients", "2")
    assert logged_in["attributes"]["addresses"] == [HOST, HOST]

    # This reloads the entry during the outage, where one failed poll is too many.
    unit.set_mains(False)
    await asyncio.gather(*(each.wait_for("OB") for each in secondaries))
    async with client.events("host_stopped") as stops:
        await ups.set_options(
            protection={
                "protect": True,
                "protect_after": {"seconds": 1},
                "protect_host_action": [{"event": "host_stopped"}],
            }
        )
        await stops.next(timeout=60)
    await check_order(unit, secondaries, time.time())
    await ups.wait_for("share_clients", "0")
    assert home_assistant.complaints() == []


async def test_with_upswire_serve(stack, nut, tmp_path):
    unit, port, down = TimedUnit(), free_port(), tmp_path / "down"
    server = await stack.enter_async_context(serve_pty(unit))
    command = [
        *(sys.executable, "-m", "upswire", "serve", server.address),
        *("--protocol", "megatec", "--listen", f"{HOST}:{port}"),
        # As on a host that stops, the command leads to SIGTERM.
        *("--shutdown-command", f"touch {down}; kill $PPID", "--protect-after", "2s"),
    ]
    program = await stack.enter_async_context(
        run("upswire", command, tmp_path, {"STATE_DIRECTORY": str(tmp_path)})
    )
    await until(lambda: "Protection: ready" in program.log, 60, step=0.1)
    secondaries = await log_in_two(stack, nut, port)
    await until(lambda: f"Logged in: {HOST}, {HOST}." in program.log, 10)

    unit.set_mains(False)
    assert await asyncio.wait_for(program.process.wait(), 60) == 0, program.log
    await check_order(unit, secondaries, down.stat().st_mtime)
    assert "Traceback" not in program.log
    assert not await is_listening(port)
