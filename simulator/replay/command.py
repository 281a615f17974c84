"""`python -m simulator replay FILE`."""

import argparse
import asyncio
from contextlib import AsyncExitStack
from math import inf, isfinite
from pathlib import Path
import shlex
import sys

from harness.usb import usb_bus

from .file import SERVER_KINDS, USB_KINDS, Recording, RecordingError, load
from .serve import serve_recording
from .servers import options_of


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Read what follows the word `replay`."""
    parser = argparse.ArgumentParser(
        prog="python -m simulator replay",
        description="Serve a recording of upswire record, or Home Assistant's "
        "diagnostics. The unit stays as it was at the end, unless told otherwise.",
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "--at", metavar="MOMENT", help="a moment's name, or seconds into the recording"
    )
    parser.add_argument(
        "--play",
        action="store_true",
        help="move on in real time, from the start or from --at",
    )
    return parser.parse_args(words)


async def replay(arguments: argparse.Namespace) -> None:
    """Print the address, and serve until a signal comes."""
    try:
        recording = load(arguments.file)
        position = _position(recording, arguments.at, 0 if arguments.play else inf)
    except RecordingError as error:
        raise RecordingError(
            _printable(f"Cannot play {arguments.file}: {error}")
        ) from None
    async with AsyncExitStack() as stack:
        on_usb = recording.link.kind in USB_KINDS
        bus = await stack.enter_async_context(usb_bus()) if on_usb else None
        server = await stack.enter_async_context(
            serve_recording(
                recording, position=position, playing=arguments.play, bus=bus
            )
        )
        print(server.address, flush=True)
        prefix = ["env", *map("=".join, bus.environment.items())] if bus else []
        if prefix:
            print(shlex.join(prefix), flush=True)
        read = [*prefix, "upswire", "read", server.address, *read_flags(recording)]
        for line in (*_summary(recording), f"Read it with: {shlex.join(read)}"):
            print(_printable(line), file=sys.stderr, flush=True)
        await asyncio.Event().wait()


def read_flags(recording: Recording) -> list[str]:
    """Return the flags with which `upswire` reaches the unit as its owner's did."""
    link = recording.link
    protocol = link.kind if link.kind in SERVER_KINDS else recording.protocol
    flags = [f"--protocol={protocol}"]
    if link.kind == "serial":
        flags.append(f"--baudrate={link.baudrate}")
    for key, value in options_of(recording).items():
        flag = f"--{key.replace('_', '-')}"
        if value is not False:
            flags.append(flag if value is True else f"{flag}={value}")
    return flags


def _position(recording: Recording, at: str | None, default: float) -> float:
    if at is None:
        return default
    if at in recording.moments:
        return recording.moments[at]
    try:
        seconds = float(at)
    except ValueError:
        seconds = inf
    if not isfinite(seconds):
        names = ", ".join(recording.moments) or "none"
        raise RecordingError(f"it has no moment {at}; its moments are: {names}")
    return seconds


def _summary(recording: Recording) -> list[str]:
    lines = [f"{time:10.1f} s  {name}" for name, time in recording.moments.items()]
    if recording.error:
        lines.append(f"The owner's attempt ended in the error {recording.error}")
    return lines


def _printable(text: str) -> str:
    """Spell out control characters, as the file comes from a stranger."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
