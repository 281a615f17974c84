"""The owner's commands, run by the shell."""

import asyncio
from contextlib import suppress
import os
import re
import signal
import subprocess

from ...errors import InvalidValueError

_SHELL = "/bin/sh"
_PROGRAM = re.compile(r"\s*([\w./+-]+)(?=[\s;]|$)")
_WAIT_SECONDS = 0.2


class CommandError(Exception):
    """A command ended with a status other than 0."""


async def check_command(flag: str, command: str) -> None:
    """Refuse now, without running it, a command that could not run in an outage."""
    program = _PROGRAM.match(command)
    if not command.strip():
        reason = "it is empty"
    elif await _status("-n", "-c", command, quiet=True):
        reason = "the shell cannot read it"
    elif program and await _status("-c", 'command -v "$0"', program[1], quiet=True):
        reason = f"there is no program {program[1]}"
    else:
        return
    raise InvalidValueError(name=flag, value=repr(command), reason=reason)


async def run_command(command: str, *, outlives: bool = False) -> None:
    """Run a command. Cancelling ends it, unless it `outlives` this program."""
    status = await _status("-c", command, outlives=outlives)
    # A host that stops ends the command that stopped it.
    if status and not (outlives and status in {-signal.SIGTERM, 128 + signal.SIGTERM}):
        raise CommandError(f"the command ended with status {status}")


async def succeeds(command: str) -> bool:
    """Run a command without its output, and return whether it ended well."""
    return not await _status("-c", command, quiet=True)


async def _status(*arguments: str, quiet: bool = False, outlives: bool = False) -> int:
    output = subprocess.DEVNULL if quiet else None
    # Not asyncio's own, which kills what still runs when the program ends.
    process = subprocess.Popen(  # noqa: ASYNC220
        [_SHELL, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
    )
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return await asyncio.to_thread(process.wait, _WAIT_SECONDS)
    finally:
        if not outlives and process.poll() is None:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGTERM)
