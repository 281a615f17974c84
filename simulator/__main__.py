"""Run one simulated UPS, and take orders for it on standard input."""

import argparse
import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
import os
import shlex
import signal
import sys

from harness.process import HarnessError
from harness.usb import usb_bus

from .profiles import NETWORK_PROFILES, PROFILES, USB_PROFILES
from .replay import RecordingError, command
from .server import Server
from .unit import Unit


def _drain(unit: Unit) -> None:
    unit.charge = min(unit.charge, 0.9 * unit.low_charge)


_ORDERS: dict[str, tuple[Callable[[Unit], None], str]] = {
    "cut": (lambda unit: unit.set_mains(False), "Mains is cut"),
    "restore": (lambda unit: unit.set_mains(True), "Mains is back"),
    "low": (_drain, "The battery is low"),
}
_HELP = f"Type one of: {', '.join(_ORDERS)}, quit"


async def _read_stdin() -> bytes:
    # asyncio's pipe transport would leave the user's terminal non-blocking.
    loop = asyncio.get_running_loop()
    readable = asyncio.Event()
    # A file or /dev/null cannot be polled, but never blocks either.
    with suppress(PermissionError):
        loop.add_reader(sys.stdin, readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(sys.stdin)
    return os.read(sys.stdin.fileno(), 4096)


async def _words() -> AsyncIterator[str]:
    while data := await _read_stdin():
        for word in data.decode(errors="replace").split():
            yield word


@asynccontextmanager
async def _serve(profile: str, port: int | None) -> AsyncIterator[Server]:
    """Serve a profile, and print how to reach it."""
    if chosen := (PROFILES | NETWORK_PROFILES).get(profile):
        async with chosen.serve(port) as server:
            print(server.address, flush=True)
            yield server
        return
    async with usb_bus() as bus, bus.serve(USB_PROFILES[profile].make()) as server:
        settings = (f"{name}={value}" for name, value in bus.environment.items())
        print(server.address, shlex.join(["env", *settings]), sep="\n", flush=True)
        yield server


async def _run(profile: str, port: int | None) -> None:
    async with _serve(profile, port) as server:
        print(_HELP, file=sys.stderr)
        async for word in _words():
            if word == "quit":
                return
            if word in _ORDERS:
                carry_out, done = _ORDERS[word]
                carry_out(server.unit)
                print(done, flush=True)
            else:
                print(f"Unknown order {word!r}. {_HELP}", file=sys.stderr)
        # Started in the background, without input: serve until a signal comes.
        await asyncio.Event().wait()


def _parse_arguments() -> argparse.Namespace:
    profiles = PROFILES | USB_PROFILES | NETWORK_PROFILES
    parser = argparse.ArgumentParser(
        prog="python -m simulator",
        description=__doc__,
        epilog="\n".join(f"{name:26}{p.description}" for name, p in profiles.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "profile",
        choices=profiles,
        metavar="PROFILE",
        help="one of those below, or: replay FILE",
    )
    parser.add_argument(
        "--tcp",
        "--port",
        type=int,
        metavar="PORT",
        help="serve on 127.0.0.1 instead of a pty; 0 picks a free port. "
        "A card's port is UDP",
    )
    args = parser.parse_args()
    if args.tcp is not None and args.profile in USB_PROFILES:
        parser.error(f"{args.profile} has only a USB socket, so it cannot use --tcp")
    return args


def main() -> None:
    """Serve the profile or the recording named on the command line."""
    if sys.argv[1:2] == ["replay"]:
        serving = command.replay(command.parse_arguments(sys.argv[2:]))
    else:
        args = _parse_arguments()
        serving = _run(args.profile, args.tcp)
    # A shell starts a background job with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(serving)
    except RecordingError as error:
        sys.exit(str(error))
    except (OSError, OverflowError, HarnessError) as error:
        sys.exit(f"Cannot serve the unit: {error}")


if __name__ == "__main__":
    main()
