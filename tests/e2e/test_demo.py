import asyncio
from asyncio.subprocess import PIPE
import os
import re
from urllib.parse import urlsplit

from harness.process import is_listening
from harness.tools import ROOT


async def read_until(process, pattern):
    async for line in process.stdout:
        if match := re.search(pattern, line.decode()):
            return match
    raise AssertionError(f"The demo ended without printing {pattern}")


async def test_demo_takes_orders_from_a_pipe_and_cleans_up(tmp_path):
    demo = await asyncio.create_subprocess_exec(
        ROOT / "scripts/demo",
        stdin=PIPE,
        stdout=PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path)},
    )
    try:
        port = urlsplit((await read_until(demo, r"Address: +(\S+)"))[1]).port
        assert await is_listening(port)
        demo.stdin.write(b"cut\n")
        await read_until(demo, "desk_ups_status is on_battery")
        demo.stdin.write(b"restore\n")
        await read_until(demo, "desk_ups_status is online")
    finally:
        if demo.returncode is None:
            demo.terminate()
        await demo.communicate()

    assert demo.returncode == 0
    assert not await is_listening(port)
    assert list(tmp_path.iterdir()) == []
