"""Record a simulated unit as its owner would, and read the replay. In virtual time."""

import asyncio
from contextlib import redirect_stderr
import io
from math import inf
import os
from unittest.mock import patch

from simulator.replay import serve_recording
from simulator.replay.command import read_flags
from upswire import connect
from upswire.cli.arguments import config_from, parse_arguments
from upswire.cli.run import run
from upswire.recording import public_report


class Owner(io.StringIO):
    """Stands at the terminal, and does what it says."""

    def __init__(self, unit, keyboard):
        super().__init__()
        self._unit, self._keyboard = unit, keyboard

    def write(self, text):
        if text.startswith(("Pull", "Put")):
            self._unit.set_mains(text.startswith("Put"))
        if text.endswith("press Enter."):
            asyncio.get_running_loop().call_later(1, os.write, self._keyboard, b"\n")
        return super().write(text)


async def record(server, file, *flags, address=None):
    """Run `upswire record`, and return what it said on stderr."""
    stdin, keyboard = os.pipe()
    with (
        os.fdopen(stdin) as typed,
        os.fdopen(keyboard, "w"),
        patch("sys.stdin", typed),
        redirect_stderr(Owner(server.unit, keyboard)) as owner,
    ):
        words = ["record", address or server.address, str(file), *flags]
        await run(parse_arguments(words))
    return owner.getvalue()


def config_for(server, recording):
    """Return what the command that the replay suggests comes to."""
    words = ["read", server.address, *read_flags(recording)]
    return config_from(parse_arguments(words))


async def read_replay(recording, usb, moment="end"):
    """Return what `upswire read` makes of a recording at one of its moments.

    For any but the end it connects at the start as the owner did, since a unit that is
    first met in an outage may seem to have other readings.
    """
    position = recording.moments.get(moment, inf)
    start = position if moment == "end" else recording.moments.get("identified", 0)
    async with serve_recording(recording, position=start, bus=usb) as server:
        driver = await connect(config_for(server, recording))
        try:
            if start != position:
                await driver.read()
                server.unit.timeline.position = position
            await driver.read()
            return public_report(driver)
        finally:
            await driver.close()


def differences(expected, found, path=""):
    """Yield where a report departs from what is expected. More than that is no fault.

    Estimates and dips depend on all that came before, so one read cannot repeat them.
    """
    if not (isinstance(expected, dict) and isinstance(found, dict)):
        if expected != found:
            yield f"{path}: {found!r}, not {expected!r}"
        return
    for key, value in expected.items():
        if key == "values":
            estimated = expected.get("estimated", ())
            kept = {name: each for name, each in value.items() if name not in estimated}
            yield from differences(kept, found.get(key), f"{path}/{key}")
        elif key != "dips":
            yield from differences(value, found.get(key, "absent"), f"{path}/{key}")


async def replay_differences(recording, usb):
    """Return how the replay departs from what was read, at each moment that says."""
    assert recording.reads
    return [
        difference
        for moment, read in recording.reads.items()
        for difference in differences(
            read, await read_replay(recording, usb, moment), moment
        )
    ]
