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
from typing import NoReturn

from simulator.profiles import PROFILES, USB_PROFILES
from simulator.server import Server
from simulator.unit import Unit

from .client import Client
from .home_assistant import NEWEST, USERNAME, Instance, run_home_assistant, start_again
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
_HOSTS_UNIT = 2
_HALT = "demo_host_shutdown"
"""The event that stands in for the host's action. It stops only this Home Assistant."""
_PROTECTION = {
    "protect": True,
    "protect_after": {"seconds": 45},
    "protect_delay": {"seconds": 45},
    "protect_host_action": [{"event": _HALT}],
}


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
    hint = (
        "Type `cut`, `restore` or `low` in the terminal to play out an outage. "
        f"{UNITS[_HOSTS_UNIT][0]} protects this Home Assistant."
    )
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
    keys = ("status", "protection")
    sensors = {await ups.entity_id(key) for ups in added for key in keys}
    async with client.events("state_changed") as changes:
        while True:
            change = (await changes.next(timeout=None))["data"]
            old, new = (
                (change[key] or {}).get("state") for key in ("old_state", "new_state")
            )
            if change["entity_id"] in sensors and new not in (None, old):
                _say(f"{change['entity_id']} is {new}")


@asynccontextmanager
async def _serve(instance: Instance, profile: str) -> AsyncIterator[Server]:
    if profile in PROFILES:
        async with PROFILES[profile].serve() as server:
            yield server
    else:
        device = USB_PROFILES[profile].make()
        async with instance.usb.bus() as bus, bus.serve(device) as plugged:
            yield plugged


async def _add_units(
    stack: AsyncExitStack, instance: Instance
) -> tuple[list[Unit], list[Ups]]:
    units, added = [], []
    async with instance.connect() as client:
        for name, profile, protocol in UNITS:
            about = (PROFILES | USB_PROFILES)[profile].description
            _say(f"==> Adding {name} ({about})")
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
        await added[_HOSTS_UNIT].set_options(protection=_PROTECTION)
        await added[_HOSTS_UNIT].wait_for("protection", "ready")
        await _show_dashboard(client, added)
    return units, added


async def _until_told_to_stop(instance: Instance, added: list[Ups]) -> None:
    async with (
        instance.connect() as client,
        client.events(_HALT) as halts,
        asyncio.TaskGroup() as tasks,
    ):
        watched = [Ups(client, ups.entry_id) for ups in added]
        reports = tasks.create_task(_report_status(client, watched))
        await halts.next(timeout=None)
        reports.cancel()


async def _output_is(unit: Unit, *, on: bool) -> None:
    while unit.output_on != on:  # noqa: ASYNC110
        await asyncio.sleep(0.5)


async def _play_host(
    stack: AsyncExitStack, instance: Instance, unit: Unit, added: list[Ups]
) -> NoReturn:
    """Stop Home Assistant when it asks, and start it when its power has returned."""
    while True:
        await _until_told_to_stop(instance, added)
        _say("The host was told to stop: Home Assistant is stopping.")
        instance.program.process.terminate()
        await instance.program.process.wait()
        _say("The host has stopped, and waits for its power to go.")
        await _output_is(unit, on=False)
        _say("The UPS has cut its output. It returns with mains: type restore.")
        await _output_is(unit, on=True)
        _say("The output is back: Home Assistant is starting.")
        instance = await stack.enter_async_context(start_again(instance))
        _say("The host is back. Its notifications say what happened.")


async def _run() -> None:
    async with AsyncExitStack() as stack:
        _say(f"==> Starting Home Assistant {NEWEST}")
        instance = await stack.enter_async_context(
            run_home_assistant(NEWEST, "history:\nlogbook:\n")
        )
        stack.callback(_say, "==> Stopping Home Assistant")
        units, added = await _add_units(stack, instance)

        _say(f"\nAddress:  {instance.url}/{DASHBOARD}")
        _say(f"Username: {USERNAME}\nPassword: {instance.password}\n\n{HELP}")
        async with asyncio.TaskGroup() as tasks:
            host = tasks.create_task(
                _play_host(stack, instance, units[_HOSTS_UNIT], added)
            )
            await _take_orders(units)
            host.cancel()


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
