"""Run Home Assistant on 127.0.0.1 with simulated UPSes on a dashboard."""

import argparse
import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
import io
import signal
from subprocess import CalledProcessError
import sys
from threading import Thread

from simulator.profiles import PROFILES, USB_PROFILES
from simulator.server import Server
from simulator.unit import Unit

from .client import Client
from .home_assistant import NEWEST, USERNAME, Instance, run_home_assistant
from .process import HarnessError
from .ups import Ups, add_ups
from .usb import HAS_USB

DASHBOARD = "ups-demo"

# Name, simulator profile and protocol.
UNITS = (
    ("Desk UPS", "megatec", "megatec"),
    ("Server room UPS", "xcp-9355", "xcp"),
    ("Rack UPS", "apc-smt", "apc_modbus"),
    *([("Living room UPS", "hid-cyberpower", "usb_hid")] if HAS_USB else []),
)


def _drain(unit: Unit) -> None:
    unit.charge = min(unit.charge, 0.9 * unit.low_charge)


ORDERS: dict[str, Callable[[Unit], None]] = {
    "cut": lambda unit: unit.set_mains(False),
    "restore": lambda unit: unit.set_mains(True),
    "low": _drain,
}
HELP = "Type cut or restore (mains), low (battery) or quit, then Enter. Ctrl-C quits."


def _say(text: str) -> None:
    print(text, flush=True)


def _typed_words() -> asyncio.Queue[str]:
    """Read standard input, whether it is a terminal, a pipe, a file or nothing."""
    loop = asyncio.get_running_loop()
    words = asyncio.Queue[str]()

    def read() -> None:
        # Unbuffered, as Python cannot exit while a thread holds sys.stdin's lock.
        with suppress(OSError):
            for line in io.FileIO(0, closefd=False):
                for word in line.decode(errors="replace").split():
                    loop.call_soon_threadsafe(words.put_nowait, word)

    # As a background job, fail to read the terminal instead of being suspended.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    Thread(target=read, daemon=True).start()
    return words


async def _take_orders(units: list[Unit]) -> None:
    words = _typed_words()
    while (word := await words.get()) != "quit":
        if order := ORDERS.get(word):
            for unit in units:
                order(unit)
        else:
            _say(f"Unknown order {word!r}. {HELP}")


async def _show_dashboard(client: Client, added: list[Ups]) -> None:
    hint = "Type `cut`, `restore` or `low` in the terminal to play out an outage."
    view = {
        "type": "sections",
        "max_columns": len(added),
        "header": {"card": {"type": "markdown", "text_only": True, "content": hint}},
        "sections": [{"type": "grid", "cards": [await ups.card()]} for ups in added],
    }
    await client.save_dashboard(DASHBOARD, "UPS", {"views": [view]})
    await client.send(
        "frontend/set_system_data", key="core", value={"default_panel": DASHBOARD}
    )


async def _report_status(client: Client, added: list[Ups]) -> None:
    """Print each change of status that Home Assistant sees, until it hangs up."""
    sensors = {await ups.entity_id("status") for ups in added}
    async with client.events("state_changed") as changes:
        while True:
            change = (await changes.next(timeout=None))["data"]
            if change["entity_id"] in sensors and (state := change["new_state"]):
                _say(f"{change['entity_id']} is {state['state']}")


@asynccontextmanager
async def _serve(instance: Instance, profile: str) -> AsyncIterator[Server]:
    if profile in PROFILES:
        async with PROFILES[profile].serve() as server:
            yield server
    else:
        device = USB_PROFILES[profile].make()
        async with instance.usb.bus() as bus, bus.serve(device) as plugged:
            yield plugged


async def _run() -> None:
    async with AsyncExitStack() as stack:
        _say(f"==> Starting Home Assistant {NEWEST}")
        instance = await stack.enter_async_context(
            run_home_assistant(NEWEST, "history:\nlogbook:\n")
        )
        stack.callback(_say, "==> Stopping Home Assistant")
        client = await stack.enter_async_context(instance.connect())

        units, added = [], []
        for name, profile, protocol in UNITS:
            _say(
                f"==> Adding {name} ({(PROFILES | USB_PROFILES)[profile].description})"
            )
            server = await stack.enter_async_context(_serve(instance, profile))
            units.append(server.unit)
            added.append(
                await add_ups(
                    client,
                    server.address,
                    protocol,
                    name=name,
                    allow_power_control=True,
                )
            )
        await _show_dashboard(client, added)

        _say(f"\nAddress:  {instance.url}/{DASHBOARD}")
        _say(f"Username: {USERNAME}\nPassword: {instance.password}\n\n{HELP}")
        async with asyncio.TaskGroup() as tasks:
            reports = tasks.create_task(_report_status(client, added))
            await _take_orders(units)
            reports.cancel()


def main() -> None:
    """Run the demo until it is told to quit, or a signal comes."""
    argparse.ArgumentParser(
        "scripts/demo", description=__doc__, epilog=HELP
    ).parse_args()
    # asyncio answers SIGINT by unwinding, which stops and removes everything.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(_run())
    except* (HarnessError, CalledProcessError) as errors:
        sys.exit(f"The demo failed: {errors.exceptions[0]}")


if __name__ == "__main__":
    main()
